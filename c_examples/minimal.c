/* Fits a model and forecasts, with no heap:  cc minimal.c -Iinclude build/libnmfvar.a */

#include <stdio.h>

#include "nmfvar.h"

enum { T = 12, P = 3, RANK = 1, LAGS = 1, HORIZON = 2 };

/* Drivers, front and rear passengers killed or seriously injured in Great Britain in 1984. */
static const double y[T * P] = {
    1357, 483, 296, 1165, 434, 319, 1282, 513, 349, 1110, 548, 375, 1297, 586, 441, 1185, 522, 465,
    1222, 601, 472, 1284, 644, 521, 1444, 643, 429, 1575, 641, 408, 1737, 711, 490, 1763, 721, 491,
};

int main(void) {
    static double params[NMFVAR_PARAMS_LEN(P, RANK, LAGS)], out[HORIZON * P];
    static unsigned char work[NMFVAR_FIT_MIN_WORK_BYTES(P, RANK, LAGS)];
    nmfvar_series series = {
        .data = y, .n_times = T, .n_vars = P, .time_stride = P, .var_stride = 1};
    nmfvar_options options = nmfvar_default_options(RANK, LAGS);
    nmfvar_model model;
    nmfvar_report report;

    nmfvar_status status = nmfvar_fit(&series, &options, params, sizeof params / sizeof *params,
                                      work, sizeof work, &model, &report);
    if (status == NMFVAR_OK) status = nmfvar_predict(&model, &series, HORIZON, out, HORIZON * P);
    if (status != NMFVAR_OK) {
        fprintf(stderr, "%s\n", nmfvar_status_message(status));
        return 1;
    }
    printf("R^2 %.3f\n", report.r_squared);
    for (int h = 0; h < HORIZON; h++)
        printf("forecast +%d: %.0f %.0f %.0f\n", h + 1, out[h * P], out[h * P + 1],
               out[h * P + 2]);
    return 0;
}
