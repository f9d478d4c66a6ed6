/* Choosing the lags and the rank from C. */

#include "problem.h"

enum { T = 120, P = 5, CANDIDATES = 6 };
static const size_t ranks[] = {1, 2}, lags[] = {1, 2, 4};

static nmfvar_status validate(const problem *p, const nmfvar_validation *grid, nmfvar_score *scores,
                              nmfvar_selection *selection) {
    size_t bytes = REAL(nmfvar_validate_work_bytes)(T, P, &p->options, grid);
    return REAL(nmfvar_validate)(&p->series, &p->options, grid, scores, CANDIDATES, new_work(bytes + 1),
                                 bytes, selection, p->report);
}

static nmfvar_validation new_grid(uint32_t scheme) {
    return (nmfvar_validation){
        .ranks = ranks, .n_ranks = 2, .lags = lags, .n_lags = 3, .folds = 4, .scheme = scheme};
}

static void two_cycles_need_two_factors(void) {
    problem p = new_problem(T, P, 1, 1);
    for (uint32_t scheme = NMFVAR_SCHEME_BLOCKS; scheme <= NMFVAR_SCHEME_ROLLING_ORIGIN; scheme++) {
        nmfvar_validation grid = new_grid(scheme);
        nmfvar_score *scores = NEW(nmfvar_score, CANDIDATES), *part = NEW(nmfvar_score, CANDIDATES);
        nmfvar_selection selection, again;
        REQUIRE(CHECK_OK(validate(&p, &grid, scores, &selection)));
        for (size_t i = 0; i < CANDIDATES; i++) {
            CHECK(scores[i].rank == ranks[i / 3] && scores[i].lags == lags[i % 3]);
            CHECK_SIZE(scores[i].parameters, NMFVAR_PARAMS_LEN(P, ranks[i / 3], lags[i % 3]));
            CHECK(scores[i].mse >= scores[selection.best].mse && scores[i].standard_error > 0);
        }
        CHECK_SIZE(scores[selection.simplest].rank, 2);
        CHECK_OK(nmfvar_choose(scores, CANDIDATES, &again));
        CHECK(again.best == selection.best && again.simplest == selection.simplest);

        grid.first_candidate = 4, grid.n_candidates = 2;
        CHECK_OK(validate(&p, &grid, part, NULL));
        CHECK(part[0].mse == scores[4].mse && part[1].mse == scores[5].mse);
        CHECK(REAL(nmfvar_validate_min_work_bytes)(T, P, &p.options, &grid) <
              REAL(nmfvar_validate_work_bytes)(T, P, &p.options, &grid));
    }
}

static void a_refusal_changes_no_score(void) {
    problem p = new_problem(T, P, 1, 1);
    nmfvar_score *scores = NEW(nmfvar_score, CANDIDATES);
    nmfvar_validation grid = new_grid(2);
    CHECK_STATUS(validate(&p, &grid, scores, NULL), NMFVAR_ERROR_INVALID_OPTION);
    grid = new_grid(NMFVAR_SCHEME_BLOCKS), grid.folds = 1;
    CHECK_STATUS(validate(&p, &grid, scores, NULL), NMFVAR_ERROR_INVALID_GRID);
    grid.folds = 0, p.values[7 * P + 3] = -1;
    CHECK_STATUS(validate(&p, &grid, scores, NULL), NMFVAR_ERROR_NEGATIVE_VALUE);
    CHECK(p.report->error_time == 7 && p.report->error_var == 3 && untouched(scores));
}

static void a_series_with_holes_is_validated(void) {
    problem p = new_problem(T, P, 1, 1);
    for (size_t at = 11; at < T * P; at += 17) p.values[at] = NAN;
    nmfvar_validation grid = new_grid(NMFVAR_SCHEME_BLOCKS);
    nmfvar_score *scores = NEW(nmfvar_score, CANDIDATES);
    nmfvar_selection selection;
    for (uint32_t missing = 0; missing <= 1; missing++) {
        REAL(nmfvar_extras) extras = {.missing = missing};
        size_t bytes = REAL(nmfvar_validate_extended_work_bytes)(T, P, &p.options, &extras, &grid);
        CHECK_STATUS(REAL(nmfvar_validate_extended)(&p.series, &p.options, &extras, &grid, scores,
                                                    CANDIDATES, new_work(bytes), bytes, &selection,
                                                    p.report),
                     missing ? NMFVAR_OK : NMFVAR_ERROR_NAN_VALUE);
        if (missing)
            CHECK_SIZE(scores[selection.simplest].rank, 2);
        else
            CHECK(p.report->error_time == 2 && p.report->error_var == 1 && untouched(scores));
    }
}

static void ic_p_adds_a_penalty_for_each_factor(void) {
    double *criteria = NEW(double, 3);
    CHECK_STATUS(nmfvar_ic_p(2000, 100, 20, 21, criteria), NMFVAR_ERROR_RANK_TOO_LARGE);
    CHECK(untouched(criteria));
    CHECK_OK(nmfvar_ic_p(2000, 100, 20, 2, criteria));
    CHECK_NEAR(criteria[2], 2 * log(20) / 20, 1e-15);
}

int main(void) {
    RUN(two_cycles_need_two_factors);
    RUN(a_refusal_changes_no_score);
    RUN(a_series_with_holes_is_validated);
    RUN(ic_p_adds_a_penalty_for_each_factor);
    return finish();
}
