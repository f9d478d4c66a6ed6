//! X and Θ in C, for both kinds of model.

/// The fields of the state.
pub(crate) const FIELDS: &str = r#"    uint32_t rows; /* the samples so far, up to a limit */
@if factors@
    /* What those samples add to each factor's coefficient at the steps to come, as a ring. */
    size_t now;
    REAL pending[@n_pending@];
@end@
"#;

pub(crate) const CODE: &str = r#"@if factors@

/* The factors. A row is forecast as X b, with the coefficients b = Theta (earlier rows, @?weighs_covariates covariates, @1).
 *
 * No row is kept for that. Each is weighed once, when it is pushed, and what it adds to later
 * coefficients waits in `pending`. Only a forecast of several steps weighs its own rows again. */

#define $_N_PENDING @n_pending@
#define $_N_GROUPS @n_groups@
@if seasonal_lags@
/* The groups from this one on have a seasonal lag. */
#define $_FIRST_SEASONAL @n_near_groups@
@end@

/* The weights that one factor has at one lag are entries `first` to `end` - 1 of the next two
 * tables.@?weighs_covariates  Those of lag 0 weigh the covariates.@ */
typedef struct {
    $_index lag, factor, first, end;
} $_group;

static const $_group $_groups[$_N_GROUPS] $_FLASH = @groups@;

/* The weights of Theta that are not zero, a group at a time, and the variable that each weighs. */
static const REAL $_weights[] $_FLASH = @weights@;
static const $_index $_weighed[] $_FLASH = @weighed@;

static const REAL $_intercepts[$_RANK] $_FLASH = @intercepts@;

/* Where each factor's part of `pending` starts. It has a place for each step up to its
 * longest lag. */
static const $_index $_parts[$_RANK + 1] $_FLASH = @parts@;

@if whole_basis@
/* X: each variable's loading on each factor. */
static const REAL $_basis[$_N_VARS][$_RANK] $_FLASH = @basis@;
@else@
/* The loadings of X that are not zero, the factor of each, and where each variable's start. */
static const REAL $_loadings[] $_FLASH = @loadings@;
static const $_index $_loaded[] $_FLASH = @loaded@;
static const $_index $_first_loading[$_N_VARS + 1] $_FLASH = @first_loading@;
@end@

/* What a row adds to a coefficient through one group of weights. */
static REAL $_weigh(const $_group *group, const REAL *row) {
    const REAL *weight = $_weights + $_INDEX(group->first);
    const $_index *var = $_weighed + $_INDEX(group->first);
    const $_index *const end = $_weighed + $_INDEX(group->end);
    REAL sum = 0;
    do {
        sum += $_VALUE(*weight) * row[$_INDEX(*var)];
        weight++;
    } while (++var != end);
    return sum;
}

/* The place in `pending` that lies `offset` after `now`. */
static size_t $_place(size_t now, size_t offset) {
    return now + offset < $_N_PENDING ? now + offset : now + offset - $_N_PENDING;
}

/* Moves on by one row. Each factor's first place is spent, and becomes another's last. */
static void $_take_in($_state *state, const REAL *row) {
    for (size_t q = 0; q < $_RANK; q++)
        state->pending[$_place(state->now, $_INDEX($_parts[q]))] = 0;
    const size_t now = state->now = $_place(state->now, 1);
    for (const $_group *group = $_groups; group != $_groups + $_N_GROUPS; group++) {
        const size_t lag = $_INDEX(group->lag), q = $_INDEX(group->factor);
@if weighs_covariates@
        if (lag == 0) continue;
@end@
        const REAL sum = $_weigh(group, row);
        state->pending[$_place(now, $_INDEX($_parts[q]) + lag - 1)] += sum;
@if seasonal_lags@
        if (group - $_groups >= $_FIRST_SEASONAL)
            state->echoes[group - $_groups - $_FIRST_SEASONAL] = sum;
@end@
    }
}

/* Writes the coefficients of a step, counted from zero. `rows` holds the steps before it. */
static void $_find_coefficients(const $_state *state, size_t step, const REAL *rows,
    @?weighs_covariates const REAL *covariates, @REAL *b) {
    for (size_t q = 0; q < $_RANK; q++) {
        const size_t at = $_INDEX($_parts[q]) + step;
        b[q] = $_VALUE($_intercepts[q]);
        if (at < $_INDEX($_parts[q + 1]))
            b[q] += state->pending[$_place(state->now, at)];
    }
    for (const $_group *group = $_groups; group != $_groups + $_N_GROUPS; group++) {
        const size_t lag = $_INDEX(group->lag);
        if (lag > step) break;
@if weighs_covariates@
        const REAL *row = lag > 0 ? rows + (step - lag) * $_N_VARS : covariates;
@else@
        const REAL *row = rows + (step - lag) * $_N_VARS;
@end@
        b[$_INDEX(group->factor)] += $_weigh(group, row);
    }
@if seasonal_lags@
    /* The last row stands in for those before the first. */
    for (size_t at = $_FIRST_SEASONAL; at < $_N_GROUPS; at++)
        if (state->rows + step < $_INDEX($_groups[at].lag))
            b[$_INDEX($_groups[at].factor)] += state->echoes[at - $_FIRST_SEASONAL];
@end@
}

/* Writes X b to `row`. Returns its sum, which is not finite if any of its values is not. */
static REAL $_spread(const REAL *b, REAL *row) {
    REAL total = 0;
@if whole_basis@
    const REAL @coefficients@;
    const REAL(*x)[$_RANK] = $_basis;
    do {
        const REAL value = @products@;
        *row++ = value;
        total += value;
    } while (++x != $_basis + $_N_VARS);
@else@
    for (size_t var = 0, at = 0; var < $_N_VARS; var++) {
        REAL value = 0;
        for (const size_t end = $_INDEX($_first_loading[var + 1]); at < end; at++)
            value += $_VALUE($_loadings[at]) * b[$_INDEX($_loaded[at])];
        row[var] = value;
        total += value;
    }
@end@
    return total;
}
@end@
"#;
