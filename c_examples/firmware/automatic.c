/* Follows a series with an automatic model that train_auto.c fitted on a desktop, and forecasts it
 * with intervals. The model lies in flash. The RAM holds a state, whose size no sample changes. */

#include <math.h> /* NAN */

#include "board.h"
#include "nmfvar.h"
#include "series.h"       /* N_TIMES, N_VARS and `values`, which stand for the sensors */
#include "trained_auto.h" /* `trained` and trained_STATE_LEN */

enum { HORIZON = 4, FORECAST_LEN = HORIZON * N_VARS, DROPOUT_EVERY = 20 };

static float state[trained_STATE_LEN];
static float mean[FORECAST_LEN], lower[FORECAST_LEN], upper[FORECAST_LEN];

/* Now and then a sensor gives no reading. */
static void read_sensors(size_t time, float *sample) {
    for (size_t i = 0; i < N_VARS; i++) sample[i] = values[time * N_VARS + i];
    if (time % DROPOUT_EVERY == DROPOUT_EVERY - 1) sample[time % N_VARS] = NAN;
}

int main(void) {
    require(nmfvar_auto_start_f32(&trained, state, trained_STATE_LEN));

    for (size_t time = 0; time < N_TIMES; time++) {
        float sample[N_VARS];
        read_sensors(time, sample);
        probe_begin();
        require(nmfvar_auto_push_f32(&trained, state, trained_STATE_LEN, sample, NULL));
        probe_end("auto_push");
    }

    probe_begin();
    require(nmfvar_auto_predict_f32(&trained, state, trained_STATE_LEN, NULL, HORIZON, 0.9, mean,
                                    lower, upper, FORECAST_LEN));
    probe_end("auto_predict");

    print_count("state_bytes", sizeof state);
    print_count("model_bytes", trained.params_len * sizeof *trained.params);
    print_count("season", trained.seasons[0]);
    print_count("factors", trained.factors);
    print_values("forecast", mean, FORECAST_LEN);
    print_values("lower", lower, FORECAST_LEN);
    print_values("upper", upper, FORECAST_LEN);
    return 0;
}
