//! The automatic model in C, in the notation of [`template`](crate::format::template). It follows
//! `units.rs`, `summaries.rs`, `terms.rs`, `lens.rs`, `bands.rs` and `running.rs`, one variable at a
//! time, and has their constants. `tests/suite/standalone` holds the two to the same results.

use crate::standalone::c::{factors, frame, math};

pub(super) const FILE: &[&str] = &[
    TITLE,
    frame::OPENING,
    STATE,
    factors::FIELDS,
    FIELDS,
    frame::CALLS,
    CALLS,
    frame::GROUNDWORK,
    math::FUNCTIONS,
    factors::CODE,
    UNITS,
    TERMS,
    PUSH,
    FORECAST,
    INTERVALS,
    frame::CLOSING,
];

const TITLE: &str = r#"/* $: a standalone forecaster of an automatic NMF-VAR model, written by nmfvar.
 *
 * Variables: @n_vars@. Covariates: @n_covariates@. Seasons: @seasons@. Fitted for a horizon of @horizon@.
 * A forecast is the variable's own smoothing rule, plus its trust times a weighted sum of terms.
"#;

const STATE: &str = r#"/* A variable's averages, from its last value to the slowest, which is its base. */
#define $_LEVELS 4
@if seasonal@
#define $_N_SEASONS @n_seasons@

/* One point of a season. */
typedef struct {
    REAL recalled[2]; /* its last value, and its usual one */
    REAL lag;         /* how many seasons old the usual value is; 0 until it has a value */
} $_point;

/* Averages over the values that had an earlier one at the same point of a season. */
typedef struct {
    REAL count;
    REAL lags[$_LEVELS];
    REAL anomalies[2][$_LEVELS]; /* the value less what was recalled for it */
} $_season;
@end@

/* What is remembered of one variable, in standard values. */
typedef struct {
    uint32_t gap;      /* the rows since its last value */
    uint32_t negative; /* 1 once it has had a negative value */
    REAL span, count; /* the rows since its first value, and its values */
    REAL lowest, highest;
    REAL movement;    /* the mean size of recent changes */
    REAL slope;       /* the trend, for each row */
    REAL recent[2];   /* the last rows with their gaps filled, newest first */
    REAL earlier[2];  /* the two rows before its last value, less the base at that time */
    REAL levels[$_LEVELS];
    REAL ages[$_LEVELS]; /* how many rows each level lags behind */
@if seasonal@
    $_season seasons[$_N_SEASONS];
    $_point points[@n_points@]; /* those of each season in turn */
@end@
} $_memory;

/* All that is remembered of the history. It holds no address, so it may be copied. */
typedef struct {
"#;

const FIELDS: &str = r#"@if seasonal_lags@
    REAL echoes[@n_far_groups@]; /* what the last row added through each seasonal lag */
@end@
@if seasonal@
    size_t next_point[$_N_SEASONS]; /* where the next row lies in each season */
@end@
    $_memory variables[$_N_VARS];
} $_state;
"#;

const CALLS: &str = r#"
/* The same, with intervals that should hold the outcome with probability `level`, such as 0.9. The
 * three outputs may not overlap. */
$_status $_intervals(const $_state *state, size_t horizon, @?covariates const REAL *covariates, @REAL level,
    REAL *out, REAL *lower, REAL *upper);

/* Appends a sample of $_N_VARS values@?covariates , with the covariates of the same time@.
 * NaN is a missing value, and a time with no sample is a row of NaN. */
$_status $_push($_state *state, const REAL *sample@?covariates , const REAL *covariates@);
"#;

const UNITS: &str = r#"
/* The user's units. The model works in standard values:
 * (root(y / unit) - offset) / scale@?covariates  - the covariates' effects@, where the root keeps the sign. */

/* The largest standard value that is accepted. Those that were fitted are near one. */
#define $_LARGEST 1e15~

typedef struct {
    REAL unit;
    REAL roots;     /* how many square roots are taken */
    REAL is_signed; /* 1 if a fitted value was negative */
    REAL offset, scale;
    REAL typical;   /* the mean root in the fit */
    REAL movement;  /* the mean size of a change in the fit */
    REAL trust;     /* the share of the weighted terms that it takes */
} $_variable;

static const $_variable $_variables[$_N_VARS] $_FLASH = @variables@;

static REAL $_size(REAL value) { return value < 0 ? -value : value; }

/* These two keep a NaN in `value`, so that it reaches the check of the result. */
static REAL $_at_least(REAL value, REAL least) { return value < least ? least : value; }
static REAL $_at_most(REAL value, REAL most) { return value > most ? most : value; }

static REAL $_over(REAL value, REAL divisor) { return divisor > 0 ? value / divisor : 0; }

static int $_is_modest(REAL value) { return $_size(value) <= $_LARGEST; }
@if covariates@

/* Each covariate's centre and spread, and what one spread of it adds to each variable. */
static const REAL $_covariates[$_N_COVARIATES][2] $_FLASH = @covariate_scales@;
static const REAL $_effects[$_N_VARS][$_N_COVARIATES] $_FLASH = @effects@;

static REAL $_deviation(const REAL *covariates, size_t at) {
    return (covariates[at] - $_VALUE($_covariates[at][0])) / $_VALUE($_covariates[at][1]);
}

static int $_accepts_covariates(const REAL *covariates, size_t rows) {
    for (; rows > 0; rows--, covariates += $_N_COVARIATES)
        for (size_t at = 0; at < $_N_COVARIATES; at++)
            if (!$_is_modest($_deviation(covariates, at))) return 0;
    return 1;
}

static REAL $_effect(size_t var, const REAL *covariates) {
    REAL sum = 0;
    for (size_t at = 0; at < $_N_COVARIATES; at++)
        sum += $_deviation(covariates, at) * $_VALUE($_effects[var][at]);
    return sum;
}
@end@

static REAL $_standardize(size_t var, REAL value) {
    const $_variable *units = &$_variables[var];
    REAL root = $_size(value) / $_VALUE(units->unit);
    if ($_VALUE(units->roots) > 0) root = $_sqrt(root);
    if ($_VALUE(units->roots) > 1) root = $_sqrt(root);
    return ((value < 0 ? -root : root) - $_VALUE(units->offset)) / $_VALUE(units->scale);
}

/* The inverse. A variable that has never been negative is not forecast below zero. */
static REAL $_restore(const $_state *state, size_t var, REAL standard) {
    const $_variable *units = &$_variables[var];
    const REAL root = standard * $_VALUE(units->scale) + $_VALUE(units->offset);
    const int is_signed = $_VALUE(units->is_signed) > 0 || state->variables[var].negative;
    if (root <= 0 && !is_signed) return 0;
    REAL size = $_size(root);
    if ($_VALUE(units->roots) > 0) size *= size;
    if ($_VALUE(units->roots) > 1) size *= size;
    return (root < 0 ? -size : size) * $_VALUE(units->unit);
}
"#;

const TERMS: &str = r#"
/* The terms of a variable's forecast. */

/* Where each kind of term starts. */
enum {
    $_DRIFTS = 0, /* what the trend adds to each level, slowest first */
    $_ABOVE_BASE = @above_base@, /* each other level, less the base */
    $_EARLIER = @earlier@, /* the two rows before the last value, less the base */
@if seasonal@
    $_LAST_SWINGS = @last_swings@, /* what each season's last values add to each level */
    $_USUAL_SWINGS = @usual_swings@, /* and its usual values */
    $_BLURS = @blurs@, /* what the neighbouring points add to the usual value */
    $_USUAL_VALUES = @usual_values@, /* each season's usual value, less the base */
    $_LAST_VALUES = @last_values@, /* and its last value */
@end@
    $_RULE = @rule@, /* the forecast of the variable's own rule, less the base */
@if projects@
    $_PROJECTED = @projected@, /* the terms from $_ABOVE_BASE on, as they look through X */
    $_N_PROJECTED = @n_projected@,
@end@
@if factors@
    $_THETA = @theta@, /* Theta's forecast, less the rule's */
@end@
    $_N_TERMS = @n_terms@
};

#define $_BASE ($_LEVELS - 1)

/* The rules' weights that are not zero, the term of each, and where each variable's start. */
static const REAL $_rule_weights[] $_FLASH = @rule_weights@;
static const $_index $_rule_terms[] $_FLASH = @rule_terms@;
static const $_index $_first_rule_weight[$_N_VARS + 1] $_FLASH = @first_rule_weight@;

/* How far the trend is followed: all the way at first, and never twice as far as that. */
static REAL $_trend_reach(unsigned long ahead) {
    const REAL trusted = @trusted_rows@, rows = (REAL)ahead;
    return rows <= trusted ? rows : trusted * (2 - trusted / rows);
}

/* Holds a forecast within a margin of the values seen, when the trend has run for `reach` rows. */
static REAL $_hold(const $_memory *now, REAL forecast, REAL roots, REAL reach) {
    const REAL margin = (now->highest - now->lowest) * (1 + 4 * $_over(reach, now->span));
    const REAL most = now->highest + margin / $_at_least(2 * roots, 1);
    return $_at_most($_at_least(forecast, now->lowest - margin), most);
}
@if seasonal@

#define $_LAST 0
#define $_USUAL 1

/* Where each season's points start, and where the last end. */
static const $_index $_first_point[$_N_SEASONS + 1] $_FLASH = @first_point@;

static size_t $_season_length(size_t season) {
    return $_INDEX($_first_point[season + 1]) - $_INDEX($_first_point[season]);
}

/* What averaging over the neighbouring points adds to the usual value at one. */
static REAL $_blur(const $_point *points, size_t length, size_t at) {
    const size_t reach = length < 16 ? 1 : length / 16, count = reach < 8 ? reach : 8;
    const REAL here = points[at].recalled[$_USUAL];
    REAL sum = 0;
    for (size_t index = 1; index <= count; index++) {
        const size_t offset = index * reach / count;
        sum += (points[(at + length - offset) % length].recalled[$_USUAL] - here) +
               (points[(at + offset) % length].recalled[$_USUAL] - here);
    }
    return sum / (REAL)(2 * count + 1);
}

static void $_write_season_terms(const $_state *state, size_t var, size_t season,
    size_t ahead, REAL *terms) {
    const $_memory *now = &state->variables[var];
    const $_season *means = &now->seasons[season];
    const $_point *points = now->points + $_INDEX($_first_point[season]);
    const size_t length = $_season_length(season), passed = (ahead - 1) % length + 1;
    const size_t at = (state->next_point[season] + passed - 1) % length;
    const int is_ready = now->span > (REAL)length;
    /* In a gap the base stands still, so the trend that the point has followed goes too. */
    const unsigned long missed = ((unsigned long)now->gap + passed - 1) / length * length;

    for (size_t recall = $_LAST; recall <= $_USUAL; recall++) {
        REAL *swings = terms + (recall == $_LAST ? $_LAST_SWINGS : $_USUAL_SWINGS);
        REAL *values = terms + (recall == $_LAST ? $_LAST_VALUES : $_USUAL_VALUES);
        const REAL recalled = points[at].recalled[recall];
        const REAL aging = recall == $_USUAL ? (REAL)length : 0;
        const REAL detrended =
            recalled - now->slope * ((REAL)passed - aging * $_at_least(points[at].lag, 1));
        for (size_t level = 0; level < $_LEVELS; level++) {
            const REAL behind = now->ages[level] + aging * $_at_least(means->lags[level], 1);
            const REAL anomaly = means->anomalies[recall][level];
            const REAL swing = (detrended - now->levels[level]) + anomaly - now->slope * behind;
            /* Until the variable has been through the longer season, the shorter stands in. */
            const REAL stand_in = season > 0 ? swings[level] : 0;
            swings[season * $_LEVELS + level] = is_ready ? swing : stand_in;
        }
        const REAL above_base = recalled - now->levels[$_BASE];
        values[season] = is_ready ? above_base - now->slope * (REAL)missed : 0;
    }
    terms[$_BLURS + season] = is_ready ? $_blur(points, length, at) : 0;
}
@end@

/* Writes the terms that rest on a variable's own history alone: all up to $_RULE. */
static void $_write_own_terms(const $_state *state, size_t var, size_t ahead, REAL *terms) {
    const $_memory *now = &state->variables[var];
    const REAL reach = $_trend_reach(ahead);
    for (size_t level = 0; level < $_LEVELS; level++)
        terms[$_DRIFTS + $_BASE - level] = now->slope * (now->ages[level] + reach);
    for (size_t level = 0; level < $_BASE; level++)
        terms[$_ABOVE_BASE + level] = now->levels[level] - now->levels[$_BASE];
    terms[$_EARLIER] = now->earlier[0];
    terms[$_EARLIER + 1] = now->earlier[1];
@if seasonal@
    for (size_t season = 0; season < $_N_SEASONS; season++)
        $_write_season_terms(state, var, season, ahead, terms);
@end@
    REAL rule = 0;
    const size_t end = $_INDEX($_first_rule_weight[var + 1]);
    for (size_t at = $_INDEX($_first_rule_weight[var]); at < end; at++)
        rule += $_VALUE($_rule_weights[at]) * terms[$_INDEX($_rule_terms[at])];
    terms[$_RULE] = rule;
}
@if factors@

/* Writes Theta's forecasts. They are bounded later, so they must not overflow here. */
static void $_run_theta(const $_state *state, size_t horizon, REAL *out) {
    for (size_t step = 0; step < horizon; step++) {
        REAL b[$_RANK];
        $_find_coefficients(state, step, out, b);
        for (size_t q = 0; q < $_RANK; q++)
            b[q] = b[q] < $_LARGEST ? $_at_least(b[q], -$_LARGEST) : $_LARGEST;
        $_spread(b, out + step * $_N_VARS);
    }
}

/* Keeps one of them from the lowest value seen to one range above the highest. */
static REAL $_bound_theta(const $_memory *now, REAL forecast) {
    const REAL most = now->highest + (now->highest - now->lowest);
    return $_at_least(forecast < most ? forecast : most, now->lowest);
}
@end@
"#;

const PUSH: &str = r#"
/* Pushing. An average with rate r is the plain mean of its first 1/r values, and from then on
 * forgets at that rate. It passes over a missing value, and so grows older. */

/* The rate of each level. */
static const REAL $_rates[$_LEVELS] $_FLASH = {1, 0.3~, 0.08~, 1.0~ / @base_rows@};

#define $_SLOPE_RATE (1.0~ / @slope_rows@)

/* Takes in the newest of `count` values, and returns the share that it got. */
static REAL $_average(REAL *average, REAL value, REAL count, REAL rate) {
    const REAL share = $_at_least(1 / count, rate);
    *average += share * (value - *average);
    return share;
}
@if seasonal@

/* `filled` is `value`, or the rule's forecast if that is missing. */
static void $_push_season($_memory *now, size_t season, size_t at, REAL value,
    REAL filled) {
    $_season *means = &now->seasons[season];
    $_point *point = &now->points[$_INDEX($_first_point[season]) + at];
    const REAL length = (REAL)$_season_length(season), lag = point->lag;
    const REAL usual_rate = $_at_least(1 / $_at_least(2 * lag, 1), 0.3~);
    if (!(lag > 0)) {
        point->recalled[$_LAST] = point->recalled[$_USUAL] = filled;
    } else if ($_is_nan(value)) {
        point->recalled[$_LAST] += now->slope * length;
        point->recalled[$_USUAL] += now->slope * length;
    } else {
        const REAL change = value - point->recalled[$_LAST];
        const REAL anomaly = value - point->recalled[$_USUAL];
        point->recalled[$_LAST] += change;
        point->recalled[$_USUAL] += usual_rate * anomaly;
        means->count += 1;
        for (size_t level = 0; level < $_LEVELS; level++) {
            const REAL rate = $_VALUE($_rates[level]);
            $_average(&means->anomalies[$_LAST][level], change, means->count, rate);
            $_average(&means->anomalies[$_USUAL][level], anomaly, means->count, rate);
            $_average(&means->lags[level], lag, means->count, rate);
        }
        /* The change over the longest season is free of every season. */
        if (season + 1 == $_N_SEASONS)
            $_average(&now->slope, change / length, means->count, $_SLOPE_RATE);
    }
    if (!$_is_nan(value)) point->lag += 1 - usual_rate * lag;
}
@end@

static void $_push_observed($_memory *now, REAL value) {
    if (now->count > 0) {
        $_average(&now->movement, $_size(value - now->levels[0]), now->count, 0.1~);
@if unseasonal@
        const REAL slope = (value - now->levels[1]) / (now->ages[1] + 1);
        $_average(&now->slope, slope, now->count, $_SLOPE_RATE);
@end@
        now->lowest = $_at_most(value, now->lowest);
        now->highest = $_at_least(value, now->highest);
    } else {
        now->lowest = now->highest = value;
    }
    now->count += 1;
    for (size_t level = 0; level < $_LEVELS; level++) {
        const REAL rate = $_VALUE($_rates[level]);
        const REAL share = $_average(&now->levels[level], value, now->count, rate);
        now->ages[level] = (now->ages[level] + 1) * (1 - share);
    }
    now->earlier[0] = now->recent[0] - now->levels[$_BASE];
    now->earlier[1] = now->recent[1] - now->levels[$_BASE];
    now->gap = 0;
}

/* Takes in one standard value. The variable's own rule stands in for NaN. */
static void $_push_value($_state *state, size_t var, REAL value) {
    $_memory *now = &state->variables[var];
    REAL filled = $_is_nan(value) ? 0 : value;
    if ($_is_nan(value) && now->count > 0) {
        REAL terms[$_RULE + 1];
        $_write_own_terms(state, var, 1, terms);
        filled = $_hold(now, now->levels[$_BASE] + terms[$_RULE], 0, (REAL)now->gap);
    }
@if seasonal@
    for (size_t season = 0; season < $_N_SEASONS; season++)
        $_push_season(now, season, state->next_point[season], value, filled);
@end@
    if ($_is_nan(value)) {
        for (size_t level = 0; level < $_LEVELS; level++) now->ages[level] += 1;
        if (now->gap < 0x7fffffff) now->gap++;
    } else {
        $_push_observed(now, value);
    }
    if (now->count > 0) now->span += 1;
    now->recent[1] = now->recent[0];
    now->recent[0] = filled;
}
@if factors@

/* Theta fills the gaps in its own inputs, so that skipping rows leaves its forecast as it was. */
static void $_push_theta($_state *state, const REAL *row) {
    if ($_are_finite(row, $_N_VARS)) {
        $_take_in(state, row);
        return;
    }
    REAL filled[$_N_VARS];
    $_run_theta(state, 1, filled);
    for (size_t var = 0; var < $_N_VARS; var++) {
        const REAL forecast = $_bound_theta(&state->variables[var], filled[var]);
        filled[var] = $_is_nan(row[var]) ? forecast : row[var];
    }
    $_take_in(state, filled);
}
@end@

$_status $_push($_state *state, const REAL *sample@?covariates , const REAL *covariates@) {
    if (!state || !sample@?covariates  || !covariates@) return $_BAD_ARGUMENT;
@if covariates@
    if (!$_accepts_covariates(covariates, 1)) return $_BAD_COVARIATE;
@end@
    REAL row[$_N_VARS];
    for (size_t var = 0; var < $_N_VARS; var++) {
        row[var] = $_standardize(var, sample[var])@?covariates  - $_effect(var, covariates)@;
        if (!$_is_modest(row[var]) && !$_is_nan(sample[var])) return $_BAD_SAMPLE;
    }

@if factors@
    $_push_theta(state, row);
@end@
    for (size_t var = 0; var < $_N_VARS; var++) {
        $_push_value(state, var, row[var]);
        if (sample[var] < 0) state->variables[var].negative = 1;
    }
@if seasonal@
    for (size_t season = 0; season < $_N_SEASONS; season++)
        if (++state->next_point[season] == $_season_length(season))
            state->next_point[season] = 0;
@end@
    if (state->rows < 0x1000000) state->rows++;
    return $_OK;
}
"#;

const FORECAST: &str = r#"
/* Forecasting. */

/* Weights are fitted at so many of the steps 1, 2, 3, 4, 6, 8, 12, 16, ... */
#define $_N_STEPS @n_steps@

/* The terms before this one are weighed only by the rules. */
#define $_FIRST_SHARED @first_weighed@

/* The weight of each other term at each of those steps. All variables share them. */
static const REAL $_term_weights[$_N_STEPS][$_N_TERMS - $_FIRST_SHARED] $_FLASH = @term_weights@;

static unsigned long $_fitted_step(size_t index) {
    return index == 0 ? 1 : (3ul - index % 2) << (index - 1) / 2;
}

/* Finds the fitted steps around `ahead`, and returns its share of the way from one to the other.
 * Past the last, it stays there. */
static REAL $_bracket(unsigned long ahead, size_t *below, size_t *above) {
    size_t at = 0;
    while (at + 1 != $_N_STEPS && $_fitted_step(at + 1) <= ahead) at++;
    *below = at;
    *above = at + 1 == $_N_STEPS ? at : at + 1;
    const unsigned long from = $_fitted_step(at);
    return $_over((REAL)(ahead - from), (REAL)($_fitted_step(*above) - from));
}

static REAL $_weigh_terms(const REAL *terms, size_t index) {
    REAL sum = 0;
    for (size_t term = $_FIRST_SHARED; term < $_N_TERMS; term++)
        sum += $_VALUE($_term_weights[index][term - $_FIRST_SHARED]) * terms[term];
    return sum;
}
@if projects@

#define $_N_AXES @rank@

/* Orthonormal axes that span the factors' loadings, with a row for each variable. */
static const REAL $_axes[$_N_VARS][$_N_AXES] $_FLASH = @axes@;

/* Each projected term's coordinates along them. */
typedef struct {
    REAL along[$_N_PROJECTED][$_N_AXES];
} $_coordinates;

/* `terms` is scratch. */
static void $_find_coordinates(const $_state *state, size_t ahead, REAL *terms,
    $_coordinates *found) {
    const REAL *seen = terms + $_ABOVE_BASE;
    $_clear(found, sizeof *found);
    for (size_t var = 0; var < $_N_VARS; var++) {
        $_write_own_terms(state, var, ahead, terms);
        for (size_t term = 0; term < $_N_PROJECTED; term++)
            for (size_t q = 0; q < $_N_AXES; q++)
                found->along[term][q] += seen[term] * $_VALUE($_axes[var][q]);
    }
}

/* A variable that moves 1.5 times as much as it did in the fit is seen only half through X. */
static void $_project(const $_state *state, size_t var, const $_coordinates *found,
    REAL *terms) {
    const REAL usual = $_VALUE($_variables[var].movement);
    const REAL clear = $_over(state->variables[var].movement, usual) / 1.5~;
    const REAL share = 1 / (1 + clear * clear);
    for (size_t term = 0; term < $_N_PROJECTED; term++) {
        const REAL own = terms[$_ABOVE_BASE + term];
        REAL projected = 0;
        for (size_t q = 0; q < $_N_AXES; q++)
            projected += found->along[term][q] * $_VALUE($_axes[var][q]);
        terms[$_PROJECTED + term] = own + share * (projected - own);
    }
}
@end@

/* A variable's standard forecast: its rule's, and a share of the weighted terms. */
static REAL $_combine(const $_state *state, size_t var, size_t ahead, const REAL *terms) {
    const $_memory *now = &state->variables[var];
    const unsigned long since = (unsigned long)now->gap + ahead;
    size_t below, above;
    const REAL share = $_bracket(since, &below, &above);
    REAL correction = $_weigh_terms(terms, below);
    if (share > 0) correction += share * ($_weigh_terms(terms, above) - correction);

    const REAL roots = $_VALUE($_variables[var].roots), reach = $_trend_reach(since);
    const REAL unheld = now->levels[$_BASE] + terms[$_RULE];
    const REAL rule = $_hold(now, unheld, roots, reach);
    const REAL corrected = $_hold(now, unheld + correction, roots, reach);
    return rule + $_VALUE($_variables[var].trust) * (corrected - rule);
}

/* Writes the standard forecasts@?covariates , with the covariates' effects@. */
static $_status $_run(const $_state *state, size_t horizon, @?covariates const REAL *covariates, @REAL *out) {
    if (!state || !out@?covariates  || !covariates@) return $_BAD_ARGUMENT;
@if covariates@
    if (!$_accepts_covariates(covariates, horizon)) return $_BAD_COVARIATE;
@end@
    if (state->rows < $_WARM_UP) return $_NOT_READY;
    for (size_t var = 0; var < $_N_VARS; var++)
        if (!(state->variables[var].count > 0)) return $_NOT_READY;

@if factors@
    $_run_theta(state, horizon, out);
@end@
    for (size_t step = 0; step < horizon; step++) {
        REAL terms[$_N_TERMS], *row = out + step * $_N_VARS;
@if projects@
        $_coordinates coordinates;
        $_find_coordinates(state, step + 1, terms, &coordinates);
@end@
        for (size_t var = 0; var < $_N_VARS; var++) {
            $_write_own_terms(state, var, step + 1, terms);
@if projects@
            $_project(state, var, &coordinates, terms);
@end@
@if factors@
            const $_memory *now = &state->variables[var];
            const REAL theta = $_bound_theta(now, row[var]);
            terms[$_THETA] = theta - now->levels[$_BASE] - terms[$_RULE];
@end@
            row[var] = $_combine(state, var, step + 1, terms);
@if covariates@
            row[var] += $_effect(var, covariates + step * $_N_COVARIATES);
@end@
        }
    }
    return $_OK;
}

$_status $_forecast(const $_state *state, size_t horizon, @?covariates const REAL *covariates,
    @REAL *out) {
    const $_status status = $_run(state, horizon, @?covariates covariates, @out);
    if (status != $_OK) return status;
    const size_t count = horizon * $_N_VARS;
    for (size_t at = 0; at < count; at++)
        out[at] = $_restore(state, at % $_N_VARS, out[at]);
    return $_are_finite(out, count) ? $_OK : $_spoil(out, count);
}
"#;

const INTERVALS: &str = r#"
/* Intervals: a quantile of the held-out errors, times a spread that follows the variable, the step
 * ahead, the forecast's level and the recent movement. */

#define $_N_QUANTILES @n_quantiles@

/* The mean size of each variable's errors at each fitted step. */
static const REAL $_errors[$_N_VARS][$_N_STEPS] $_FLASH = @errors@;

/* The weights of a constant, the level and the movement in the widening of that. */
static const REAL $_mix[3] $_FLASH = @mix@;

/* The lower and the upper quantiles, in spreads. Number k leaves 2^-(1 + k/2) of the errors
 * beyond it. */
static const REAL $_quantiles[2][$_N_QUANTILES] $_FLASH = @quantiles@;

/* How many spreads an interval reaches on one side. Past the last quantile the tail is
 * exponential. */
static REAL $_quantile(size_t side, REAL level) {
    const REAL position = $_log(1 - level) * -2.8853900817779268~; /* 2 / ln 2 */
    const size_t below = (size_t)$_at_most($_at_least(position, 0), $_N_QUANTILES - 2);
    const REAL from = $_VALUE($_quantiles[side][below]);
    const REAL to = $_VALUE($_quantiles[side][below + 1]);
    return $_at_least(from + (position - (REAL)below) * (to - from), 0);
}

static REAL $_widening(const $_memory *now, size_t var, REAL centre) {
    const $_variable *units = &$_variables[var];
    const REAL root = centre * $_VALUE(units->scale) + $_VALUE(units->offset);
    const REAL typical = $_VALUE(units->typical);
    /* A variable of either sign has no zero to measure its height from. */
    const int has_height = !($_VALUE(units->is_signed) > 0) && typical > 0;
    const REAL height = has_height ? $_at_most($_size(root) / typical, 8) : 1;
    const REAL movement = $_at_most($_over(now->movement, $_VALUE(units->movement)), 8);
    return $_VALUE($_mix[0]) + $_VALUE($_mix[1]) * height +
           $_VALUE($_mix[2]) * movement;
}

static REAL $_error_spread(const $_memory *now, size_t var, size_t ahead, REAL centre) {
    const unsigned long since = (unsigned long)now->gap + ahead;
    const unsigned long last = $_fitted_step($_N_STEPS - 1);
    size_t below, above;
    const REAL share = $_bracket(since, &below, &above);
    const REAL from = $_VALUE($_errors[var][below]);
    REAL spread = from + share * ($_VALUE($_errors[var][above]) - from);
    /* If the variable never varied in the fit, take it for a random walk. */
    if ($_size(spread) <= 0) return now->movement * $_sqrt((REAL)since);
    if (since > last) {
        /* The variance goes on growing as it did over the fitted steps. */
        const REAL first = $_VALUE($_errors[var][0]) / spread;
        const REAL grown = $_over(1 - first * first, (REAL)(last - 1));
        const REAL rate = $_at_least(grown, 0.1~ / (REAL)last);
        spread *= $_sqrt(1 + rate * (REAL)(since - last));
    }
    return spread * $_widening(now, var, centre);
}

$_status $_intervals(const $_state *state, size_t horizon, @?covariates const REAL *covariates, @REAL level,
    REAL *out, REAL *lower, REAL *upper) {
    if (!lower || !upper || !(level > 0 && level < 1)) return $_BAD_ARGUMENT;
    const $_status status = $_run(state, horizon, @?covariates covariates, @out);
    if (status != $_OK) return status;

    const REAL below = $_quantile(0, level), above = $_quantile(1, level);
    const size_t count = horizon * $_N_VARS;
    for (size_t at = 0; at < count; at++) {
        const size_t var = at % $_N_VARS, ahead = at / $_N_VARS + 1;
        const REAL centre = out[at];
        const REAL spread = $_error_spread(&state->variables[var], var, ahead, centre);
        out[at] = $_restore(state, var, centre);
        lower[at] = $_restore(state, var, centre - below * spread);
        upper[at] = $_restore(state, var, centre + above * spread);
    }
    const int has_ends = $_are_finite(lower, count) && $_are_finite(upper, count);
    if (has_ends && $_are_finite(out, count)) return $_OK;
    $_spoil(lower, count);
    $_spoil(upper, count);
    return $_spoil(out, count);
}
"#;
