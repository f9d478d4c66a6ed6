/* Forecasts with a model that train.c fitted on a desktop and wrote as C source. The model lies in
 * flash, and the only RAM is the result. */

#include "board.h"
#include "nmfvar.h"
#include "series.h" /* N_TIMES, N_VARS and `values` */

extern const nmfvar_model_f32 trained;

/* The timer counts in steps of up to 62.5 instructions. */
#define REPEATS 100

static const nmfvar_series_f32 history = {
    .data = values, .n_times = N_TIMES, .n_vars = N_VARS, .time_stride = N_VARS, .var_stride = 1};

static float next[N_VARS];

int main(void) {
    probe_begin();
    for (int i = 0; i < REPEATS; i++)
        require(nmfvar_predict_f32(&trained, &history, 1, next, N_VARS));
    probe_end("predict");

    print_count("repeats", REPEATS);
    print_values("forecast", next, N_VARS);
    return 0;
}
