#!/bin/sh
# The examples, run as a user runs them.
# shellcheck disable=SC2016 # Dollar signs in single quotes are the point.
. tests/c/harness.sh

: "${MAKE:=make}"
unset DATA RANK LAGS HORIZON MISSING CORRECT MAX_RADIUS MAKEFLAGS
out=$scratch/out

make_run() { $MAKE --silent run BUILD="$BUILD" "$@" >"$out" 2>&1; }
forecast() { "$BUILD/forecast" "$@" >"$out" 2>&1; }
says() { grep -e "$1" "$out" || { cat "$out" && false; }; }

# Writes $scratch/data.csv: 60 rows of two variables, given as awk expressions in t.
series() {
    awk "BEGIN { print \"day,north,south\"; for (t = 1; t <= 60; t++) print t \",\" ($1) \",\" ($2) }" \
        >"$scratch/data.csv"
}

the_minimal_example_forecasts_and_fits_on_a_screen() {
    "$BUILD/minimal" | grep 'forecast +2: [0-9]* [0-9]* [0-9]*$'
    [ "$(wc -l <c_examples/minimal.c)" -le 40 ]
}

make_run_shows_everything_about_the_shipped_series() {
    make_run
    says '192 rows of 5 variables, from 1969-01 to 1984-12'
    says '^  VanKilled  *0\.[0-9]*  *0'
    says ', lag 12 '
    says 'R^2  *0\.9'
    says 'spectral radius  0\.9'
    says 'Forecast, in steps after 1984-12'
    says '^  +8 '
    says 'beats repeating the last value'
}

a_known_recursion_is_continued() {
    series '1000 * 0.9 ^ t + 50' '3000 * 0.9 ^ t + 150'
    make_run DATA="$scratch/data.csv" RANK=1 LAGS=1 HORIZON=3
    says '^  north  *0\.25$'
    says 'spectral radius  0\.\(9000\|8999\)'
    says '^  +3  *51\.31  *153\.93$'
    not grep '+4' "$out"
}

a_file_name_stays_text() {
    for name in 'two words' "it's \"quoted\"" '$HOME $(shell false) `false`' 'a;b#c\d%e=f*'; do
        cp data/airpassengers.csv "$scratch/$name.csv"
        make_run DATA="$scratch/$name.csv"
        grep -F "$scratch/$name.csv: 144 rows of 1 variable," "$out"
    done
}

bad_settings_are_named() {
    for setting in RANK=0 RANK=two 'RANK=1 2' LAGS=-1 HORIZON=1e3 'HORIZON=$(LAGS)' CORRECT=2 MAX_RADIUS=0; do
        not make_run "$setting"
        grep -F "$setting: expected" "$out"
    done
    not make_run RANK=6
    says 'the rank exceeds'
    says '192 rows of 5 variables; RANK=6'
    not make_run LAGS=192
    says 'too few rows'
    not make_run DATA=nowhere.csv
    says '^nowhere.csv: No such file'
}

refused_values_are_found_in_the_file() {
    series 't % 7' 't == 9 ? -1 : t % 5'
    not forecast "$scratch/data.csv"
    says 'line 10, column 3 (south): a value is negative: subtract'
    series 't == 9 ? "n.a." : t % 7' 't % 5'
    not forecast "$scratch/data.csv"
    says 'line 10, column 2: "n.a." is not a number'
}

missing_values_are_offered() {
    series 't % 9 == 6 ? "" : t % 4' 't % 4 + 1'
    not forecast "$scratch/data.csv"
    says 'line 7, column 2 (north): .* MISSING=1'
    make_run DATA="$scratch/data.csv" MISSING=1 LAGS=4
    says 'The model helps'
    not grep -iw nan "$out"
}

growth_is_called_not_stationary_and_can_be_capped() {
    series '1.05 ^ t' '2 * 1.05 ^ t'
    forecast "$scratch/data.csv" RANK=1
    says 'not stationary: its long forecasts grow'
    forecast "$scratch/data.csv" RANK=1 MAX_RADIUS=0.99
    says 'The model is stationary'
    says 'cost of the cap'
}

a_useless_model_is_called_so_and_the_correction_is_offered() {
    series '100 + 30 * sin(t / 9)' '100 + 30 * cos(t / 7)'
    forecast "$scratch/data.csv" RANK=1 HORIZON=2
    says 'does not help'
    says 'CORRECT=1'
    plain=$(awk '$1 == "+1" { ratio = $4 } END { print ratio }' "$out")
    forecast "$scratch/data.csv" RANK=1 CORRECT=1
    awk -v plain="$plain" '$1 == "+1" { ratio = $4 } END { exit !(ratio < plain / 2) }' "$out"
}

a_series_too_short_to_backtest_is_still_forecast() {
    printf '4\n2\n' >"$scratch/short.csv"
    forecast "$scratch/short.csv"
    says '^  +8 '
    says 'not possible'
}

run the_minimal_example_forecasts_and_fits_on_a_screen
run make_run_shows_everything_about_the_shipped_series
run a_known_recursion_is_continued
run a_file_name_stays_text
run bad_settings_are_named
run refused_values_are_found_in_the_file
run missing_values_are_offered
run growth_is_called_not_stationary_and_can_be_capped
run a_useless_model_is_called_so_and_the_correction_is_offered
run a_series_too_short_to_backtest_is_still_forecast
finish
