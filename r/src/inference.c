/* Backtests and the bootstrap. */

#include "job.h"

enum { SCORE_COLUMNS = 7, ESTIMATE_COLUMNS = 5, ESTIMATES_AT_ONCE = 4096 };

static nmfvar_backtest_plan as_backtest_plan(SEXP plan) {
    return (nmfvar_backtest_plan){
        .first_origin = SIZE_FIELD(plan, "first_origin"),
        .horizon = SIZE_FIELD(plan, "horizon"),
        .step = SIZE_FIELD(plan, "step"),
        .season = SIZE_FIELD(plan, "season"),
        .refit_every = SIZE_FIELD(plan, "refit_every"),
    };
}

static SEXP from_scores(const nmfvar_backtest_score *scores, size_t horizon) {
    double *rows = doubles(horizon, SCORE_COLUMNS), *out = rows;
    for (const nmfvar_backtest_score *score = scores; score < scores + horizon; score++) {
        *out++ = (double)score->count;
        *out++ = score->rmse;
        *out++ = score->last_value_rmse;
        *out++ = score->seasonal_rmse;
        *out++ = score->mae;
        *out++ = score->last_value_mae;
        *out++ = score->seasonal_mae;
    }
    return from_rows(rows, horizon, SCORE_COLUMNS);
}

typedef struct {
    nmfvar_series series;
    nmfvar_extras extras;
    nmfvar_backtest_plan plan;
    nmfvar_backtest_score *scores;
} backtesting;

static nmfvar_status run_backtest(void *data, const task *task) {
    backtesting *b = data;
    return nmfvar_backtest(&b->series, &task->options, &b->extras, &b->plan, b->scores,
                           b->plan.horizon, task->work, task->work_bytes, task->report);
}

SEXP r_backtest(SEXP y, SEXP settings, SEXP plan, SEXP progress) {
    backtesting b = {.series = as_series(y, "y"), .plan = as_backtest_plan(plan)};
    job job = {.run = run_backtest, .data = &b, .n_tasks = 1, .options = as_options(settings)};
    b.extras = as_extras(settings, b.series.n_vars, &job.options);
    b.scores = scratch(b.plan.horizon, sizeof *b.scores);
    job.work_bytes = nmfvar_backtest_work_bytes(b.series.n_times, b.series.n_vars, &job.options,
                                                &b.extras, b.plan.horizon);
    nmfvar_report report;
    nmfvar_status status = run_job(&job, 1, progress, &report);
    return status == NMFVAR_OK ? from_scores(b.scores, b.plan.horizon) : refusal(status, &report);
}

SEXP r_backtest_model(SEXP r_model, SEXP y, SEXP r_context, SEXP r_plan) {
    nmfvar_model model = as_model(r_model);
    nmfvar_series series = as_series(y, "y");
    nmfvar_context context = as_context(r_context);
    nmfvar_backtest_plan plan = as_backtest_plan(r_plan);
    nmfvar_backtest_score *scores = scratch(plan.horizon, sizeof *scores);
    size_t work_bytes = nmfvar_backtest_model_work_bytes(&model, plan.horizon);

    nmfvar_report report = blank_report();
    nmfvar_status status =
        nmfvar_backtest_model(&model, &series, &context, &plan, scores, plan.horizon,
                              workspace(work_bytes), work_bytes, &report);
    return status == NMFVAR_OK ? from_scores(scores, plan.horizon) : refusal(status, &report);
}

SEXP r_auto_backtest(SEXP bytes, SEXP y, SEXP r_covariates, SEXP r_plan) {
    nmfvar_series series = as_series(y, "y");
    const nmfvar_series *covariates = as_optional_series(r_covariates, "covariates");
    nmfvar_backtest_plan plan = as_backtest_plan(r_plan);
    nmfvar_auto_model model;
    nmfvar_status status = load_auto(bytes, &model);
    if (status != NMFVAR_OK) return refusal(status, NULL);
    nmfvar_backtest_score *scores = scratch(plan.horizon, sizeof *scores);
    size_t work_bytes = nmfvar_auto_backtest_work_bytes(&model, plan.horizon);

    nmfvar_report report = blank_report();
    status = nmfvar_auto_backtest(&model, &series, covariates, &plan, scores, plan.horizon,
                                  workspace(work_bytes), work_bytes, &report);
    return status == NMFVAR_OK ? from_scores(scores, plan.horizon) : refusal(status, &report);
}

typedef struct {
    nmfvar_model model;
    nmfvar_series series;
    nmfvar_extras extras;
    nmfvar_bootstrap_plan plan;
    double *draws;
    size_t draw_len;
} resampling;

static nmfvar_status run_replicate(void *data, const task *task) {
    const resampling *r = data;
    nmfvar_bootstrap_plan plan = r->plan;
    plan.first = (uint32_t)task->number;
    size_t n_done;
    return nmfvar_bootstrap(&r->model, &r->series, &task->options, &r->extras, &plan,
                            r->draws + task->number * r->draw_len, r->draw_len, task->work,
                            task->work_bytes, &n_done, task->report);
}

/* Returns each replicate in a column. */
SEXP r_bootstrap(SEXP model, SEXP y, SEXP settings, SEXP plan, SEXP progress) {
    resampling r = {.model = as_model(model), .series = as_series(y, "y")};
    job job = {.run = run_replicate, .data = &r, .options = as_options(settings)};
    job.counts = COUNT_TASKS;
    job.n_tasks = SIZE_FIELD(plan, "replicates");
    r.extras = as_extras(settings, r.series.n_vars, &job.options);
    r.plan = (nmfvar_bootstrap_plan){
        .count = 1,
        .seed = as_seed(field(plan, "seed")),
        .block_len = SIZE_FIELD(plan, "block_length"),
        .resampling = U32_FIELD(plan, "resampling"),
    };
    job.work_bytes = nmfvar_bootstrap_work_bytes(r.series.n_times, r.series.n_vars, &job.options,
                                                 &r.extras, &r.plan);
    r.draw_len = product(r.model.rank, r.model.n_vars + n_inputs(&r.model));
    SEXP draws = PROTECT(new_matrix(r.draw_len, job.n_tasks));
    r.draws = REAL(draws);

    nmfvar_report report;
    nmfvar_status status = run_job(&job, SIZE_FIELD(plan, "cores"), progress, &report);
    UNPROTECT(1);
    return status == NMFVAR_OK ? draws : refusal(status, &report);
}

SEXP r_summarize(SEXP r_model, SEXP r_draws, SEXP r_statistic, SEXP r_level) {
    nmfvar_model model = as_model(r_model);
    nmfvar_series draws = as_series(r_draws, "draws");
    uint32_t statistic = as_u32(r_statistic, "statistic");
    double level = as_number(r_level, "level");
    size_t count = statistic == NMFVAR_STATISTIC_RADIUS ? 1 : model.n_vars;
    if (statistic == NMFVAR_STATISTIC_VAR_MATRICES) count = product(count, n_inputs(&model));
    size_t work_bytes = nmfvar_summarize_work_bytes(&model, draws.n_vars);
    void *work = workspace(work_bytes);
    nmfvar_estimate *estimates = scratch(ESTIMATES_AT_ONCE, sizeof *estimates);
    double *rows = doubles(count, ESTIMATE_COLUMNS), *out = rows;

    for (size_t first = 0; first < count; first += ESTIMATES_AT_ONCE) {
        size_t part = count - first < ESTIMATES_AT_ONCE ? count - first : ESTIMATES_AT_ONCE;
        nmfvar_status status =
            nmfvar_summarize(&model, draws.data, draws.n_times * draws.n_vars, statistic, level,
                             first, part, estimates, work, work_bytes);
        if (status != NMFVAR_OK) return refusal(status, NULL);
        for (const nmfvar_estimate *estimate = estimates; estimate < estimates + part; estimate++) {
            *out++ = estimate->value;
            *out++ = estimate->standard_error;
            *out++ = estimate->lower;
            *out++ = estimate->upper;
            *out++ = (double)estimate->n_finite;
        }
        R_CheckUserInterrupt();
    }
    return from_rows(rows, count, ESTIMATE_COLUMNS);
}
