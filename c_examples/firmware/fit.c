/* Fits a model on the chip, checks that it is stable, and forecasts. The series stays in flash and
 * every buffer is static. */

#include "board.h"
#include "nmfvar.h"
#include "series.h" /* N_TIMES, N_VARS, RANK, LAGS and `values` */

#define HORIZON 4
#define LARGER(a, b) ((a) > (b) ? (a) : (b))

/* This is the least that the fit accepts. More is quicker. */
#ifndef WORK_BYTES
#define WORK_BYTES NMFVAR_FIT_COMPACT_MIN_WORK_BYTES_F32(N_VARS, RANK, LAGS)
#endif

static const nmfvar_series_f32 series = {
    .data = values, .n_times = N_TIMES, .n_vars = N_VARS, .time_stride = N_VARS, .var_stride = 1};

static float params[NMFVAR_PARAMS_LEN(N_VARS, RANK, LAGS)];
static float forecast[HORIZON * N_VARS];
/* A workspace is free again when its call returns, so one serves both calls. */
static unsigned char work[LARGER(WORK_BYTES, NMFVAR_SPECTRAL_RADIUS_WORK_BYTES_F32(RANK, LAGS))];

int main(void) {
    nmfvar_options options = nmfvar_default_options(RANK, LAGS);
    nmfvar_model_f32 model;
    nmfvar_report report;
    probe_begin();
    require(nmfvar_fit_compact_f32(&series, &options, params, sizeof params / sizeof *params, work,
                                   sizeof work, &model, &report));
    probe_end("fit");

    nmfvar_stability stability;
    probe_begin();
    require(nmfvar_spectral_radius_f32(&model, work, sizeof work, &stability));
    probe_end("radius");

    probe_begin();
    require(nmfvar_predict_f32(&model, &series, HORIZON, forecast, HORIZON * N_VARS));
    probe_end("predict");

    float radius = (float)stability.radius;
    print_count("iterations", report.iterations);
    print_count("converged", report.converged);
    print_values("basis", model.basis, RANK * N_VARS);
    print_values("theta", model.theta, RANK * (N_VARS * LAGS + 1));
    print_values("radius", &radius, 1);
    print_count("stationary", stability.stationary);
    print_values("forecast", forecast, HORIZON * N_VARS);
    return 0;
}
