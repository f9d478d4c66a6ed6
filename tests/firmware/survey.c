/* Measures the stack of every family of calls, on a small and on a wide model. Each line of its
 * output is named after the export that it measured. */

#include <math.h>
#include <stdbool.h>

#include "board.h"
#include "nmfvar.h"
#include "series.h" /* N_TIMES, N_VARS and `values` */

#define MEASURE(call, ...) \
    do { \
        probe_begin(); \
        nmfvar_status status = nmfvar_##call(__VA_ARGS__); \
        probe_end(#call); \
        require(status); \
    } while (0)

#define COUNT(array) (sizeof(array) / sizeof *(array))
/* A buffer as the two arguments that describe it. */
#define ALL(array) array, COUNT(array)

enum { HORIZON = 3, WIDE = 8 };

static unsigned char work[64 * 1024], bytes[8 * 1024];
static float params[512], other_params[512], out[1024];
static float lower[HORIZON * WIDE], upper[HORIZON * WIDE];
static nmfvar_series_f32 series;
static nmfvar_options options;
static nmfvar_model_f32 model, other;
static nmfvar_report report;
static nmfvar_stability stability;

static void fit_and_forecast(void) {
    nmfvar_options paper = options;
    paper.solver = NMFVAR_SOLVER_MULTIPLICATIVE;
    size_t least = nmfvar_fit_min_work_bytes_f32(series.n_times, series.n_vars, &options);
    MEASURE(fit_f32, &series, &paper, ALL(params), ALL(work), &model, &report);
    MEASURE(fit_f32, &series, &options, ALL(params), work, least, &model, &report);
    MEASURE(fit_f32, &series, &options, ALL(params), ALL(work), &model, &report);
    MEASURE(refit_f32, &series, &options, &model, ALL(other_params), ALL(work), &other, &report);
    MEASURE(predict_f32, &model, &series, 100, ALL(out));
    MEASURE(residuals_f32, &model, &series, NULL, ALL(out), &report);
    MEASURE(spectral_radius_f32, &model, ALL(work), &stability);
}

static void analyse(void) {
    const nmfvar_preparation_f32 steps = {.transform = NMFVAR_TRANSFORM_LOG1P, .differences = 1};
    MEASURE(prepare_f32, &steps, &series, 0, ALL(out), &report);
    MEASURE(time_clusters_f32, &model, &series, NULL, ALL(out), NULL, 0, &report);
    MEASURE(impulse_response_f32, &model, values, series.n_vars, HORIZON, ALL(out), ALL(work));
    MEASURE(cross_correlations_f32, &series, 0, 2, 0, ALL(out), &report);
}

static void extend_and_infer(void) {
    static float holed[COUNT(values)];
    for (size_t i = 0; i < COUNT(values); i++) holed[i] = i % 23 == 7 ? NAN : values[i];
    nmfvar_series_f32 with_holes = series;
    with_holes.data = holed;
    nmfvar_extras_f32 extras = {.l2 = 1e-3, .missing = 1, .correct_residuals = 1, .noise = 1};
    const nmfvar_context_f32 context = {.missing = 1};
    MEASURE(fit_extended_f32, &with_holes, &options, &extras, ALL(other_params), NULL, 0, ALL(work),
            &other, &report, NULL);
    MEASURE(forecast_f32, &other, &with_holes, &context, HORIZON, 0.9, out, lower, ALL(upper),
            ALL(work), &report);
    MEASURE(simulate_f32, &other, &series, NULL, HORIZON, 1, 0, 2, ALL(out), ALL(work), &report);
    MEASURE(corrected_radius_f32, &other, ALL(work), &stability);

    nmfvar_backtest_score scores[HORIZON];
    const nmfvar_backtest_plan origins = {.first_origin = series.n_times - 6, .horizon = HORIZON};
    MEASURE(backtest_f32, &with_holes, &options, &extras, &origins, ALL(scores), ALL(work),
            &report);
    const nmfvar_bootstrap_plan replicates = {.count = 2};
    size_t n_done;
    MEASURE(bootstrap_f32, &model, &series, &options, NULL, &replicates, ALL(out), ALL(work),
            &n_done, &report);
}

static void select_and_factorise(void) {
    const nmfvar_validation grid = {
        .ranks = &options.rank, .n_ranks = 1, .lags = &options.lags, .n_lags = 1, .folds = 2};
    nmfvar_score score;
    nmfvar_selection selection;
    MEASURE(validate_f32, &series, &options, &grid, &score, 1, ALL(work), &selection, &report);
    MEASURE(nmf_f32, &series, &options, ALL(other_params), ALL(out), ALL(work), &report);
    const nmfvar_tri_options regimes = {.regimes = 2};
    MEASURE(tri_nmf_f32, &series, &options, &regimes, ALL(other_params), ALL(lower), ALL(out),
            ALL(work), &report);
}

static void store_and_stream(void) {
    MEASURE(c_source_f32, &model, "model", NMFVAR_WIDTH_SAME, (char *)bytes, sizeof bytes);
    MEASURE(save_f32, &model, NMFVAR_WIDTH_SAME, ALL(bytes));
    MEASURE(load_f32, ALL(bytes), ALL(other_params), &other);

    unsigned char *const first = work, *const second = work + sizeof work / 2;
    const size_t half = sizeof work / 2;
    MEASURE(stream_init_f32, first, half, series.n_vars, &options, NULL);
    MEASURE(stream_push_series_f32, first, half, &series, NULL, 0, &report);
    MEASURE(stream_refit_f32, first, half, 0, NULL, &report);
    MEASURE(stream_push_f32, first, half, values, series.n_vars, NULL);
    MEASURE(stream_predict_f32, first, half, HORIZON, ALL(out));
    MEASURE(stream_save_f32, first, half, ALL(bytes));
    MEASURE(stream_load_f32, ALL(bytes), second, half);
    MEASURE(stream_merge_f32, first, half, second, half);
}

static void survey(size_t n_vars, size_t rank, size_t lags) {
    series = (nmfvar_series_f32){.data = values,
                                 .n_times = COUNT(values) / n_vars,
                                 .n_vars = n_vars,
                                 .time_stride = n_vars,
                                 .var_stride = 1};
    options = nmfvar_default_options(rank, lags);
    options.max_iterations = 50;
    fit_and_forecast();
    analyse();
    extend_and_infer();
    select_and_factorise();
    store_and_stream();
}

/* The header's size macros count otherwise on a 32-bit chip than on the host. */
static void check_macros(size_t n_vars, size_t rank, size_t lags) {
    options = nmfvar_default_options(rank, lags);
    size_t least = nmfvar_fit_min_work_bytes_f32(1000, n_vars, &options);
    size_t macro = NMFVAR_FIT_MIN_WORK_BYTES_F32(n_vars, rank, lags);
    bool holds = 0 < least && least <= macro && macro < least + 512;
    least = nmfvar_fit_min_work_bytes(1000, n_vars, &options);
    macro = NMFVAR_FIT_MIN_WORK_BYTES(n_vars, rank, lags);
    holds = holds && 0 < least && least <= macro && macro < least + 512;
    least = nmfvar_fit_compact_min_work_bytes(1000, n_vars, &options);
    macro = NMFVAR_FIT_COMPACT_MIN_WORK_BYTES(n_vars, rank, lags);
    holds = holds && 0 < least && least <= macro && macro < least + 128;
    least = nmfvar_fit_compact_min_work_bytes_f32(1000, n_vars, &options);
    macro = NMFVAR_FIT_COMPACT_MIN_WORK_BYTES_F32(n_vars, rank, lags);
    holds = holds && 0 < least && least <= macro && macro < least + 128;
    holds = holds && nmfvar_stream_bytes_f32(n_vars, rank, lags) <=
                         NMFVAR_STREAM_BYTES_F32(n_vars, rank, lags);
    require(holds ? NMFVAR_OK : NMFVAR_ERROR_WORK_TOO_SMALL);
}

int main(void) {
    for (size_t n_vars = 1; n_vars <= 50; n_vars += 1 + n_vars / 4)
        for (size_t rank = 1; rank <= n_vars; rank += 1 + rank / 4)
            for (size_t lags = 1; lags <= 30; lags += 1 + lags / 2)
                check_macros(n_vars, rank, lags);
    survey(N_VARS, 2, 1);
    survey(WIDE, 5, 3);
    return 0;
}
