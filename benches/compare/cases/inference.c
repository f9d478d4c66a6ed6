/* Validation, backtests and the bootstrap. */

#include "cases.h"

static void validate(panel *p, const char *name, uint32_t scheme, bool least,
                     const real_extras *x) {
    if (!begin(p, name)) return;
    size_t ranks[] = {p->Q, 1}, lags[] = {p->D, p->D + 1}, T = p->T, P = p->P;
    nmfvar_validation grid = {ranks, p->Q > 1 ? 2 : 1, lags, 2, .folds = 3, .scheme = scheme};
    size_t n = grid.n_ranks * grid.n_lags;
    const nmfvar_options *o = &p->options;
    workspace work = x       ? WORKSPACE(validate_extended_work_bytes, T, P, o, x, &grid)
                     : least ? WORKSPACE(validate_min_work_bytes, T, P, o, &grid)
                             : WORKSPACE(validate_work_bytes, T, P, o, &grid);
    nmfvar_score *scores = RECORDS(nmfvar_score, n);
    nmfvar_selection *best = RECORDS(nmfvar_selection, 1);
    COMPARE check(x ? CALL(validate_extended)(&p->with_gaps, o, x, &grid, scores, n, WORK(work),
                                              best, NULL)
                    : CALL(validate)(&p->series, o, &grid, scores, n, WORK(work), best, NULL));
}

static void backtests(panel *p) {
    nmfvar_backtest_plan plan = {.first_origin = p->T - 24, .horizon = 4, .season = 4,
                                 .refit_every = 8};
    if (begin(p, "backtest model")) {
        const real_model *model = full_model(p);
        REAL(nmfvar_context) context = {.covariates = &p->covariates};
        workspace work = WORKSPACE(backtest_model_work_bytes, model, plan.horizon);
        nmfvar_backtest_score *scores = RECORDS(nmfvar_backtest_score, plan.horizon);
        COMPARE check(CALL(backtest_model)(model, &p->series, &context, &plan, scores, plan.horizon,
                                           WORK(work), NULL));
    }
    if (!p->wide && begin(p, "backtest refits")) {
        real_extras extras = {.correct_residuals = 1};
        workspace work = WORKSPACE(backtest_work_bytes, p->T, p->P, &p->options, &extras,
                                   plan.horizon);
        nmfvar_backtest_score *scores = RECORDS(nmfvar_backtest_score, plan.horizon);
        COMPARE check(CALL(backtest)(&p->series, &p->options, &extras, &plan, scores, plan.horizon,
                                     WORK(work), NULL));
    }
}

static void bootstrap(panel *p, const char *name, uint32_t resampling) {
    if (!begin(p, name)) return;
    const real_model *model = plain_model(p);
    nmfvar_bootstrap_plan plan = {.count = 6, .seed = 3, .resampling = resampling};
    size_t len = plan.count * NMFVAR_PARAMS_LEN(p->P, p->Q, p->D), n_done;
    workspace work = WORKSPACE(bootstrap_work_bytes, p->T, p->P, &p->options, NULL, &plan);
    workspace summary = WORKSPACE(summarize_work_bytes, model, plan.count);
    real *draws = OUTPUT(real, len);
    nmfvar_estimate *estimates = RECORDS(nmfvar_estimate, 3);
    COMPARE {
        check(CALL(bootstrap)(model, &p->series, &p->options, NULL, &plan, draws, len, WORK(work),
                              &n_done, NULL));
        for (uint32_t statistic = 0; statistic < 3; statistic++)
            check(CALL(summarize)(model, draws, len, statistic, 0.9, 0, 1, estimates + statistic,
                                  WORK(summary)));
    }
}

void REAL(compare_inference)(panel *p) {
    backtests(p);
    if (p->wide) return;
    validate(p, "validate blocks", NMFVAR_SCHEME_BLOCKS, false, NULL);
    validate(p, "validate rolling", NMFVAR_SCHEME_ROLLING_ORIGIN, false, NULL);
    validate(p, "validate least", NMFVAR_SCHEME_BLOCKS, true, NULL);
    validate(p, "validate extended", NMFVAR_SCHEME_BLOCKS, false,
             &(real_extras){.l2 = 0.1, .missing = 1});
    bootstrap(p, "bootstrap rows", NMFVAR_RESAMPLING_ROWS);
    bootstrap(p, "bootstrap residuals", NMFVAR_RESAMPLING_RESIDUALS);
}
