/* The desktop's half of automatic.c: fits an automatic model to the first three quarters of a
 * series, and writes it as C source in single precision. The source is included and not linked,
 * because it also gives the size of the running state.
 *
 *     train_auto MODEL.h
 */

#include <stdio.h>
#include <stdlib.h>

#include "nmfvar.h"
#include "series.h" /* N_TIMES, N_VARS and `values` */

#define TRAINING_ROWS (N_TIMES * 3 / 4)

static void require(nmfvar_status status) {
    if (status == NMFVAR_OK) return;
    fprintf(stderr, "train_auto: %s\n", nmfvar_status_message(status));
    exit(EXIT_FAILURE);
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("usage: train_auto MODEL.h\n", stderr);
        return EXIT_FAILURE;
    }
    static double data[TRAINING_ROWS * N_VARS];
    for (size_t i = 0; i < TRAINING_ROWS * N_VARS; i++) data[i] = values[i];
    nmfvar_series series = {.data = data, .n_times = TRAINING_ROWS, .n_vars = N_VARS,
                            .time_stride = N_VARS, .var_stride = 1};

    size_t len = nmfvar_auto_params_len(TRAINING_ROWS, N_VARS, 0, NULL);
    size_t bytes = nmfvar_auto_fit_work_bytes(TRAINING_ROWS, N_VARS, 0, NULL);
    double *params = malloc(len * sizeof *params);
    void *work = malloc(bytes);
    nmfvar_auto_model model;
    require(nmfvar_auto_fit(&series, NULL, NULL, params, len, work, bytes, &model, NULL));

    bytes = nmfvar_auto_c_source_bytes(&model, "trained", NMFVAR_WIDTH_F32);
    char *source = malloc(bytes);
    require(nmfvar_auto_c_source(&model, "trained", NMFVAR_WIDTH_F32, source, bytes));
    FILE *file = fopen(argv[1], "w");
    if (!file || fputs(source, file) == EOF || fclose(file) != 0) {
        perror(argv[1]);
        return EXIT_FAILURE;
    }
    free(source), free(work), free(params);
    return EXIT_SUCCESS;
}
