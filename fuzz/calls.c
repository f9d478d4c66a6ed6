/* Every call of the C interface, with arbitrary dimensions, strides, options and values. No call
 * may crash, hang, touch a guard or an input, change an output when it refuses, or return a value
 * that is not finite. Built in each precision, as "precision.h" describes. */

#include "arguments.h"

static size_t rows_after(const real_series *series, size_t first) {
    return series->n_times > first ? series->n_times - first : 0;
}

static promise finite_unless_missing(void) { return missing ? FINITE_OR_NAN : FINITE; }

/* Fitting */

static void fit(void) {
    const real_series *series = any_series();
    const nmfvar_options *options = any_options();
    size_t len = length_for(nmfvar_params_len(series->n_vars, options));
    real *params = output(len, NON_NEGATIVE);
    real_model *model = RESULT(real_model);
    workspace work =
        any_work(REAL(nmfvar_fit_min_work_bytes)(series->n_times, series->n_vars, options),
                 REAL(nmfvar_fit_work_bytes)(series->n_times, series->n_vars, options));
    bool fitted = sometimes()
                      ? CALL(refit, series, options, any_model(false), params, len, WORK(work),
                             model, any_report())
                      : CALL(fit, series, options, params, len, WORK(work), model, any_report());
    if (fitted && sometimes())
        CALL(refit, any_series(), options, model, params, len, WORK(work), model, any_report());
}

static void fit_compact(void) {
    const real_series *series = any_series();
    const nmfvar_options *options = any_options();
    size_t len = length_for(nmfvar_params_len(series->n_vars, options));
    real *params = output(len, NON_NEGATIVE);
    real_model *model = RESULT(real_model);
    size_t least = REAL(nmfvar_fit_compact_min_work_bytes)(series->n_times, series->n_vars, options);
    workspace work = any_work(least, product(4, least));
    bool fitted =
        sometimes()
            ? CALL(refit_compact, series, options, any_model(false), params, len, WORK(work), model,
                   any_report())
            : CALL(fit_compact, series, options, params, len, WORK(work), model, any_report());
    if (fitted && sometimes())
        CALL(refit_compact, any_series(), options, model, params, len, WORK(work), model,
             any_report());
}

static const REAL(nmfvar_extras) * any_extras(void) {
    if (E == 0 && !missing && sometimes()) return NULL;
    REAL(nmfvar_extras) *extras = NEW(REAL(nmfvar_extras), 1);
    *extras = (REAL(nmfvar_extras)){.covariates = any_covariates(T), .missing = missing};
    /* Enough for any dimensions that `about` makes; those past the limits read nothing. */
    size_t n_vars = P + 2, rank = Q + 2, width = n_vars * (D + 2) + E + 3;
    if (sometimes() && sometimes())
        extras->basis = any_values(n_vars * rank, n_vars, any_unit(), false);
    if (sometimes()) {
        uint8_t *mask = NEW(uint8_t, rank *width);
        uint64_t random = byte();
        for (size_t i = 0, odds = 1 + below(4); i < rank * width; i++)
            mask[i] = (uint8_t)(random_bits(&random) % odds);
        extras->mask = mask;
    }
    if (sometimes()) {
        size_t *lags = NEW(size_t, D + 1);
        for (size_t lag = 1; lag <= D; lag++)
            if (below(3) == 0) lags[extras->n_use_lags++] = lag;
        if (rarely() || extras->n_use_lags == 0) lags[extras->n_use_lags++] = any_count(D + 2);
        extras->use_lags = lags;
    }
    if (sometimes() && sometimes()) extras->start = any_model(false);
    if (sometimes()) extras->l1 = any_double(any_unit() * byte() / 64);
    if (sometimes()) extras->l2 = any_double(any_unit() * byte() / 64);
    if (sometimes()) extras->max_radius = any_double(any_unit() * byte() / 200);
    extras->correct_residuals = sometimes() ? any_code(2) : 0;
    extras->noise = any_code(2);
    extras->reserved[0] = rarely();
    return extras;
}

static void fit_extended(void) {
    const real_series *series = any_series();
    const nmfvar_options *options = any_options();
    const REAL(nmfvar_extras) *extras = any_extras();
    size_t n_times = series->n_times, n_vars = series->n_vars, cells = length_for(T * P);
    size_t len = length_for(REAL(nmfvar_extended_params_len)(n_vars, options, extras));
    workspace work =
        any_work(REAL(nmfvar_fit_extended_min_work_bytes)(n_times, n_vars, options, extras),
                 REAL(nmfvar_fit_extended_work_bytes)(n_times, n_vars, options, extras));
    real_model *model = RESULT(real_model);
    if (!CALL(fit_extended, series, options, extras, OUT(len, FINITE),
              sometimes() ? output(cells, NON_NEGATIVE) : NULL, cells, WORK(work), model,
              any_report(), RESULT(nmfvar_extended_report)))
        return;

    /* Whatever a fit returns is a valid model, and keeps its cap. */
    nmfvar_stability stability;
    size_t bytes =
        REAL(nmfvar_corrected_radius_work_bytes)(model->n_vars, model->rank, model->lags);
    CHECK(REAL(nmfvar_save_bytes)(model, NMFVAR_WIDTH_SAME) > 0);
    if (extras && extras->max_radius > 0 &&
        CALL(corrected_radius, model, new_work(bytes), bytes, &stability))
        CHECK(stability.lower <= extras->max_radius);
}

/* Forecasting */

static void basics(void) {
    CALL(check_series, any_series(), any_code(2), any_report());
    CHECK(*nmfvar_status_message((nmfvar_status)any_code(256)) && *nmfvar_version());
    size_t count = nmfvar_parameter_count(any_count(9), any_count(9), any_count(9), any_count(9));
    CHECK(count <= 8 * 8 + 8 * (8 * 8 + 8 + 1));
}

static void predict(void) {
    const real_model *model = any_model(false);
    size_t horizon = any_count(sometimes() ? 256 : 4);
    size_t len = length_for(product(horizon, model->n_vars));
    CALL(predict, model, any_series(), horizon, OUT(len, NON_NEGATIVE));
}

static void fitted_values(void) {
    const real_model *model = any_model(false);
    const real_series *series = any_series(), *covariates = any_covariates(T);
    size_t rows = rows_after(series, model->lags), len = length_for(product(rows, P));
    CALL(fitted, model, series, covariates, OUT(len, NON_NEGATIVE), any_report());
    CALL(residuals, model, series, covariates, OUT(len, FINITE), any_report());
    len = length_for(product(rows, Q));
    CALL(coefficients, model, series, covariates, OUT(len, NON_NEGATIVE), any_report());
    len = length_for(P * (P * D + E + 1));
    CALL(var_matrices, model, OUT(len, NON_NEGATIVE));
}

static void check_bracket(const nmfvar_stability *s) {
    CHECK(0 <= s->lower && s->lower <= s->radius && s->radius <= s->upper && isfinite(s->radius));
    CHECK(s->stationary == (s->upper < 1));
}

static void radius(void) {
    const real_model *model = any_model(sometimes());
    nmfvar_stability *stability = RESULT(nmfvar_stability);
    workspace work = work_of(REAL(nmfvar_spectral_radius_work_bytes)(model->rank, model->lags));
    if (CALL(spectral_radius, model, WORK(work), stability)) check_bracket(stability);
    work =
        work_of(REAL(nmfvar_corrected_radius_work_bytes)(model->n_vars, model->rank, model->lags));
    if (CALL(corrected_radius, model, WORK(work), stability)) check_bracket(stability);
}

static const REAL(nmfvar_context) * any_context(size_t horizon) {
    if (E == 0 && !missing && !sometimes()) return NULL;
    REAL(nmfvar_context) *context = NEW(REAL(nmfvar_context), 1);
    *context = (REAL(nmfvar_context)){.missing = rarely() ? any_code(2) : missing};
    context->covariates = any_covariates(T);
    context->future_covariates = any_covariates(horizon % 256);
    context->reserved[0] = rarely();
    return context;
}

static void forecast(void) {
    const real_model *model = any_model(true);
    const real_series *history = any_series();
    size_t horizon = any_count(sometimes() ? 100 : 4), len = length_for(product(horizon, P));
    const REAL(nmfvar_context) *context = any_context(horizon);
    workspace work = work_of(REAL(nmfvar_forecast_work_bytes)(model, horizon));
    bool bands = !sometimes();
    real *mean = output(len, FINITE);
    real *lower = bands ? output(len, FINITE) : NULL, *upper = bands ? output(len, FINITE) : NULL;
    if (CALL(forecast, model, history, context, horizon, any_double((1 + byte()) / 257.0), mean,
             lower, upper, len, WORK(work), any_report()) &&
        lower && upper)
        for (size_t i = 0; i < horizon * model->n_vars; i++) REQUIRE(lower[i] <= upper[i]);

    uint32_t paths = any_code(4);
    len = length_for(product(product(horizon, paths), P));
    CALL(simulate, model, history, context, horizon, byte(), any_code(9), paths, OUT(len, FINITE),
         WORK(work), any_report());
    len = length_for(product(rows_after(history, model->lags + model->differences), P));
    CALL(one_step, model, history, context, OUT(len, FINITE), WORK(work), any_report());
}

/* Judging a fit */

static void backtest(void) {
    const real_series *series = any_series();
    nmfvar_backtest_plan plan = {.first_origin = rarely() ? huge() : T - below(T / 2 + 1)};
    plan.horizon = rarely() ? huge() : 1 + below(3);
    plan.step = any_count(4);
    plan.season = any_count(5);
    plan.refit_every = sometimes() ? any_count(9) : 0;
    plan.reserved[0] = rarely();
    size_t len = length_for(plan.horizon);
    nmfvar_backtest_score *scores = RESULTS(nmfvar_backtest_score, len);
    bool scored;
    if (sometimes()) {
        const nmfvar_options *options = any_options();
        const REAL(nmfvar_extras) *extras = any_extras();
        workspace work = work_of(REAL(nmfvar_backtest_work_bytes)(series->n_times, series->n_vars,
                                                                  options, extras, plan.horizon));
        scored =
            CALL(backtest, series, options, extras, &plan, scores, len, WORK(work), any_report());
    } else {
        const real_model *model = any_model(true);
        workspace work = work_of(REAL(nmfvar_backtest_model_work_bytes)(model, plan.horizon));
        scored = CALL(backtest_model, model, series, any_context(0), &plan, scores, len, WORK(work),
                      any_report());
    }
    for (const nmfvar_backtest_score *s = scores; scored && s < scores + plan.horizon; s++)
        if (s->count > 0)
            CHECK(isfinite(s->rmse) && isfinite(s->mae) && isfinite(s->last_value_rmse) &&
                  isfinite(s->seasonal_rmse));
}

static void bootstrap(void) {
    const real_model *model = any_model(sometimes());
    const real_series *series = any_series();
    const nmfvar_options *options = any_options();
    const REAL(nmfvar_extras) *extras = any_extras();
    nmfvar_bootstrap_plan plan = {.first = any_code(9), .seed = byte()};
    plan.count = any_code(4);
    plan.block_len = any_count(6);
    plan.resampling = any_code(2);
    size_t each = nmfvar_parameter_count(P, Q, D, E), len = length_for(product(plan.count, each));
    workspace work = work_of(
        REAL(nmfvar_bootstrap_work_bytes)(series->n_times, series->n_vars, options, extras, &plan));
    CALL(bootstrap, model, series, options, extras, &plan, OUT(len, FINITE_OR_NAN), WORK(work),
         RESULT(size_t), any_report());

    size_t n_draws = below(6), count = sometimes() ? below(P + 1) : 1;
    len = length_for(n_draws * each);
    const real *draws = any_values(len, each, any_unit() / (double)(P * (D + 1)), false);
    nmfvar_estimate *estimates = RESULTS(nmfvar_estimate, count);
    work = work_of(REAL(nmfvar_summarize_work_bytes)(model, n_draws));
    if (CALL(summarize, model, draws, len, any_code(4), any_double(0.9),
             sometimes() ? any_count(P) : 0, count, estimates, WORK(work)))
        for (const nmfvar_estimate *e = estimates; e < estimates + count; e++)
            CHECK(!isnan(e->value) && e->lower <= e->upper &&
                  (e->n_finite < 2 || isfinite(e->standard_error)));
}

/* Choosing a model */

static void validate(void) {
    const real_series *series = any_series();
    const nmfvar_options *options = any_options();
    size_t ranks[2], lags[3];
    for (size_t i = 0; i < COUNT(ranks); i++) ranks[i] = rarely() ? any_count(P + 2) : 1 + below(Q);
    for (size_t i = 0; i < COUNT(lags); i++) lags[i] = rarely() ? any_count(T + 2) : 1 + below(D);
    nmfvar_validation grid = {.ranks = spoiled(ranks), .lags = lags};
    grid.n_ranks = rarely() ? 0 : 1 + below(COUNT(ranks));
    grid.n_lags = rarely() ? SIZE_MAX : 1 + below(COUNT(lags));
    grid.folds = any_count(6);
    grid.scheme = any_code(2);
    if (sometimes()) grid.first_candidate = any_count(3), grid.n_candidates = any_count(3);
    size_t n_times = series->n_times, n_vars = series->n_vars;
    size_t count = grid.n_candidates ? grid.n_candidates : grid.n_ranks * grid.n_lags,
           len = length_for(count);
    nmfvar_score *scores = RESULTS(nmfvar_score, len);
    bool scored;
    if (sometimes()) {
        /* Within the dimensions that any_extras has room for. */
        for (size_t i = 0; i < COUNT(lags); i++) lags[i] = sometimes() ? below(D + 1) : D;
        for (size_t i = 0; i < COUNT(ranks); i++) ranks[i] = 1 + below(Q);
        const REAL(nmfvar_extras) *extras = any_extras();
        workspace work = work_of(
            REAL(nmfvar_validate_extended_work_bytes)(n_times, n_vars, options, extras, &grid));
        scored = CALL(validate_extended, series, options, extras, &grid, scores, len, WORK(work),
                      RESULT(nmfvar_selection), any_report());
    } else {
        workspace work =
            any_work(REAL(nmfvar_validate_min_work_bytes)(n_times, n_vars, options, &grid),
                     REAL(nmfvar_validate_work_bytes)(n_times, n_vars, options, &grid));
        scored = CALL(validate, series, options, &grid, scores, len, WORK(work),
                      RESULT(nmfvar_selection), any_report());
    }
    for (size_t i = 0; scored && i < count; i++)
        CHECK(isfinite(scores[i].mse) && isfinite(scores[i].standard_error));
}

static void choose(void) {
    size_t len = below(5);
    nmfvar_score *scores = NEW(nmfvar_score, len);
    for (size_t i = 0; i < len; i++) {
        scores[i] = (nmfvar_score){.parameters = any_count(9)};
        scores[i].mse = sometimes() ? special() : byte();
        scores[i].standard_error = sometimes() ? special() : byte();
    }
    nmfvar_selection *selection = RESULT(nmfvar_selection);
    if (judge(nmfvar_choose(scores, len, selection), "nmfvar_choose"))
        CHECK(selection->best < len && selection->simplest < len);
    double *criteria = RESULTS(double, 3), sse = sometimes() ? special() : 1 + byte();
    if (judge(nmfvar_ic_p(sse, any_count(99), any_count(9), any_count(4), criteria), "nmfvar_ic_p"))
        for (int i = 0; i < 3; i++) CHECK(isfinite(criteria[i]) || (sse == 0 && criteria[i] < 0));
}

/* Related models */

static void factorise(void) {
    const real_series *series = any_series();
    const nmfvar_options *options = any_options();
    nmfvar_tri_options tri = {.regimes = rarely() ? any_count(T + 2) : 1 + below(4)};
    tri.orthogonal = any_code(2);
    size_t n_times = series->n_times, n_vars = series->n_vars, basis_len = length_for(P * Q);
    if (sometimes()) {
        size_t len = length_for(T * Q);
        workspace work = work_of(REAL(nmfvar_nmf_work_bytes)(n_times, n_vars, options));
        CALL(nmf, series, options, OUT(basis_len, NON_NEGATIVE), OUT(len, NON_NEGATIVE), WORK(work),
             any_report());
    } else {
        size_t theta_len = length_for(product(Q, tri.regimes)),
               len = length_for(product(T, tri.regimes));
        workspace work = work_of(REAL(nmfvar_tri_nmf_work_bytes)(n_times, n_vars, options, &tri));
        CALL(tri_nmf, series, options, &tri, OUT(basis_len, NON_NEGATIVE),
             OUT(theta_len, NON_NEGATIVE), OUT(len, NON_NEGATIVE), WORK(work), any_report());
    }
}

static void kernel(void) {
    size_t len = length_for(T * Q);
    CALL(gaussian_kernel, any_series(), series_of(Q, P, false), any_double(any_unit()),
         OUT(len, NON_NEGATIVE));
}

/* Preparing */

static void prepare(void) {
    const real_series *series = any_series();
    REAL(nmfvar_preparation) steps = {.transform = any_code(3), .differences = any_code(5)};
    size_t len = length_for(2 * P);
    real *scaling = output(len, FINITE);
    if (CALL(min_max, series, steps.transform, steps.differences, missing, scaling, len,
             any_report()))
        steps.scaling = scaling;
    if (series->n_vars <= P && sometimes()) steps.scaling = any_values(2 * P, P, any_unit(), false);
    steps.reserved[0] = rarely();

    len = length_for(product(rows_after(series, steps.differences), P));
    CALL(prepare, &steps, series, missing, OUT(len, finite_unless_missing()), any_report());
    for (int fitted = 0; fitted < 2; fitted++) {
        len = length_for(below(T + 1) * P);
        real *values = new_copy(any_values(len, P, any_unit(), missing), len * sizeof(real));
        watch(values, len * sizeof(real), finite_unless_missing());
        if (fitted)
            CALL(undo_fitted, &steps, series, missing, values, len, any_report());
        else
            CALL(undo_forecast, &steps, series, missing, values, len, any_report());
    }
    size_t window = any_count(T + 2);
    len = length_for(product(rows_after(series, window / 2 * 2), P));
    CALL(moving_average, series, window, missing, OUT(len, finite_unless_missing()), any_report());
}

/* Reading a fit */

static void clusters(void) {
    const real_model *model = any_model(sometimes());
    size_t len = length_for(T * P), n_labels = length_for(T);
    uint32_t *labels = sometimes() ? NULL : RESULTS(uint32_t, n_labels);
    CALL(clusters, any_series(), OUT(len, NON_NEGATIVE), labels, n_labels, any_report());
    len = length_for((T - D) * Q);
    CALL(time_clusters, model, any_series(), any_covariates(T), OUT(len, NON_NEGATIVE), labels,
         n_labels, any_report());
    len = length_for(P * Q);
    n_labels = length_for(P);
    CALL(variable_clusters, model, OUT(len, NON_NEGATIVE), RESULTS(uint32_t, n_labels), n_labels);
}

static void dynamics(void) {
    const real_model *model = any_model(sometimes());
    size_t len = length_for(D * Q * Q), horizon = any_count(60), given = length_for(P);
    CALL(transitions, model, OUT(len, NON_NEGATIVE));
    workspace work = work_of(REAL(nmfvar_impulse_response_work_bytes)(model));
    len = length_for(product(horizon + 1, P));
    CALL(impulse_response, model, any_values(given, P, any_unit(), false), given, horizon,
         OUT(len, FINITE), WORK(work));
    work = work_of(REAL(nmfvar_long_run_mean_work_bytes)(model));
    len = length_for(P);
    given = length_for(E);
    CALL(long_run_mean, model, any_values(given, 1, any_unit(), false), given, OUT(len, FINITE),
         WORK(work));
}

static void correlations(void) {
    size_t max_lag = any_count(T), len = length_for(product(2 * max_lag + 1, P));
    real *out = output(len, FINITE);
    const real_series *series = any_series();
    if (CALL(cross_correlations, series, any_count(P), max_lag, missing, out, len, any_report()))
        for (size_t i = 0; i < (2 * max_lag + 1) * series->n_vars; i++) REQUIRE(fabs(out[i]) <= 1);
}

/* Saving */

static void *output_bytes(size_t bytes) { return watch(new_buffer(bytes), bytes, ANY_BYTES); }

static void save(void) {
    const real_model *model = any_model(true);
    uint32_t width = 4 * any_code(3);
    size_t bytes = length_for(REAL(nmfvar_save_bytes)(model, width));
    void *saved = output_bytes(bytes);
    if (CALL(save, model, width, saved, bytes)) {
        nmfvar_saved_info info;
        REQUIRE(CHECK_OK(nmfvar_inspect(saved, bytes, &info)));
        size_t len = length_for(info.params_len);
        CALL(load, saved, bytes, OUT(len, FINITE), RESULT(real_model));
    }

    char name[80] = "model";
    if (sometimes())
        for (size_t i = below(6), end = below(sizeof name); i < end; i++)
            name[i] = (char)(sometimes() ? byte() : 'a');
    bytes = length_for(REAL(nmfvar_c_source_bytes)(model, name, width));
    char *text = output_bytes(bytes);
    if (CALL(c_source, model, rarely() ? NULL : name, width, text, bytes))
        CHECK(memchr(text, 0, bytes) && strstr(text, name));

    const real_series *history = sometimes() ? NULL : any_series();
    const real_series *known = history || rarely() ? any_covariates(T) : NULL;
    bytes = length_for(REAL(nmfvar_standalone_source_bytes)(model, history, known, name, width));
    text = output_bytes(bytes);
    if (CALL(standalone_source, model, history, known, name, width, text, bytes))
        CHECK(memchr(text, 0, bytes) && strstr(text, name) && !strchr(text, '@'));
}

/* Streams */

static workspace new_stream(double forgetting) {
    nmfvar_stream_options settings = nmfvar_default_stream_options();
    settings.forgetting = forgetting;
    settings.allow_missing = rarely() ? any_code(2) : missing;
    size_t n_vars = rarely() ? any_count(P + 2) : P;
    size_t bytes = REAL(nmfvar_stream_bytes)(n_vars, Q, D) - rarely();
    if (bytes > MOST_WORK_BYTES) bytes = 64;
    workspace stream = {watch(new_buffer_at(bytes, below(8), 0xFF), bytes, ANY_BYTES), bytes};
    CALL(stream_init, WORK(stream), n_vars, any_options(), &settings);
    return stream;
}

static void push_one(workspace stream) {
    size_t len = length_for(P);
    const real *sample = any_values(len, P, any_unit(), missing);
    REAL(nmfvar_anomaly) score;
    if (sometimes() ? CALL(stream_score, WORK(stream), sample, len, &score)
                    : CALL(stream_push, WORK(stream), sample, len, &score))
        CHECK(isfinite(score.overall) && isfinite(score.worst) && score.worst_var < P + 2);
}

static void push_series(workspace stream) {
    size_t len = length_for(T);
    CALL(stream_push_series, WORK(stream), any_series(),
         sometimes() ? output(len, FINITE_OR_NAN) : NULL, len, any_report());
}

static void use_stream(workspace stream) {
    size_t horizon = any_count(9), len = length_for(product(horizon, P));
    CALL(stream_predict, WORK(stream), horizon, OUT(len, NON_NEGATIVE));
    nmfvar_stream_info info;
    if (CALL(stream_describe, WORK(stream), &info))
        CHECK(isfinite(info.weight) && info.learned <= info.pushed);
    real_model model;
    if (CALL(stream_model, WORK(stream), &model)) CHECK(REAL(nmfvar_save_bytes)(&model, 0) > 0);
    real_series history;
    if (CALL(stream_history, WORK(stream), &history))
        CHECK_OK(REAL(nmfvar_check_series)(&history, 1, NULL));
}

/* Whatever state a stream gets into can be saved, and then loads. */
static void reload(workspace stream) {
    size_t bytes = length_for(REAL(nmfvar_stream_save_bytes)(WORK(stream)));
    void *saved = output_bytes(bytes);
    if (CALL(stream_save, WORK(stream), saved, bytes))
        CHECK(CALL(stream_load, saved, bytes, WORK(stream)));
}

static void streams(void) {
    double forgetting = any_double(sometimes() ? (1 + byte()) / 256.0 : 1);
    workspace stream = new_stream(forgetting), other;
    if (!sometimes()) push_series(stream);
    for (size_t steps = below(16); steps > 0; steps--) switch (below(12)) {
            case 0: push_series(stream); break;
            case 1: CALL(stream_mark_gap, WORK(stream)); break;
            case 2: CALL(stream_restart, WORK(stream)); break;
            case 3: CALL(stream_set_model, WORK(stream), any_model(false)); break;
            case 4: reload(stream); break;
            case 5: use_stream(stream); break;
            case 6:
                other = rarely() ? stream : new_stream(forgetting);
                push_series(other);
                CALL(stream_merge, WORK(stream), WORK(other));
                break;
            case 7:
            case 8:
                CALL(stream_refit, WORK(stream), any_code(3), RESULT(uint32_t), any_report());
                break;
            default: push_one(stream);
        }
    use_stream(stream);
}

static void fuzz(const uint8_t *bytes, size_t size) {
    static void (*const topics[])(void) = {
        basics, fit, fit, fit_compact, fit_compact, fit_extended, predict, fitted_values, radius, forecast,
        backtest, bootstrap, validate, choose, factorise, kernel, prepare, clusters, dynamics, correlations,
        save, streams};
    begin(bytes, size);
    ONE_OF(topics)();
}
