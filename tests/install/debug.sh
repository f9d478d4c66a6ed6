#!/bin/sh
# Links the C layer's debug build, without `std`, into C programs, and runs them.
. tests/c/harness.sh

: "${CARGO:=cargo}" "${CARGO_TARGET_DIR:=$root/target}"
raw=$CARGO_TARGET_DIR/debug/libnmfvar_capi.a
sealed=$scratch/libnmfvar.a

forecasts_with() {
    $CC -Iinclude c_examples/minimal.c "$@" -o "$scratch/program"
    "$scratch/program" >"$scratch/output"
    grep forecast "$scratch/output"
}

cargos_own_archive_links() {
    # The dev profile optimises for the tests' sake. Without that the build is several times quicker.
    CARGO_PROFILE_DEV_OPT_LEVEL=${CARGO_PROFILE_DEV_OPT_LEVEL:-0} CARGO_INCREMENTAL=0 \
        $CARGO rustc -p nmfvar-capi --locked --no-default-features --crate-type staticlib
    forecasts_with "$raw"
    forecasts_with "$raw" -Wl,--gc-sections
}

a_programs_own_personality_routine_wins() {
    [ "$(uname -s)" = Linux ] || skip "the definition is weak only on Linux"
    echo 'void rust_eh_personality(void) {}' >"$scratch/own.c"
    forecasts_with "$scratch/own.c" "$raw"
    nm "$scratch/program" | grep -i ' t rust_eh_personality$'
}

the_sealed_archive_exports_only_our_calls() {
    scripts/seal-archive "$raw" "$sealed"
    nm -g --defined-only "$sealed" | awk 'NF == 3 { print $3 }' >"$scratch/exports"
    not grep -v '^_\?nmfvar_' "$scratch/exports"
    forecasts_with "$sealed"
}

another_rust_archive_still_unwinds() {
    other=$scratch/libneighbour.a
    rustc --edition 2024 --crate-type staticlib tests/install/neighbour/neighbour.rs -o "$other"
    forecasts_with tests/install/neighbour/neighbour.c "$sealed" "$other" -lpthread -ldl -lm
    forecasts_with tests/install/neighbour/neighbour.c "$other" "$sealed" -lpthread -ldl -lm
}

run cargos_own_archive_links
run a_programs_own_personality_routine_wins
run the_sealed_archive_exports_only_our_calls
run another_rust_archive_still_unwinds
finish
