/* The desktop's half: fits in double precision, and writes the model in single precision for a
 * device: as C source and as saved bytes for the library, and as a forecaster that needs none.
 *
 *     train MODEL.c MODEL.nmfvar [STANDALONE.c]
 */

#include <stdio.h>
#include <stdlib.h>

#include "nmfvar.h"
#include "series.h" /* N_TIMES, N_VARS, RANK, LAGS and `values` */

static void require(nmfvar_status status) {
    if (status == NMFVAR_OK) return;
    fprintf(stderr, "train: %s\n", nmfvar_status_message(status));
    exit(EXIT_FAILURE);
}

static void write_file(const char *path, const void *contents, size_t bytes) {
    FILE *file = fopen(path, "wb");
    if (file && fwrite(contents, 1, bytes, file) == bytes && fclose(file) == 0) return;
    perror(path);
    exit(EXIT_FAILURE);
}

int main(int argc, char **argv) {
    if (argc != 3 && argc != 4) {
        fputs("usage: train MODEL.c MODEL.nmfvar [STANDALONE.c]\n", stderr);
        return EXIT_FAILURE;
    }
    static double data[N_TIMES * N_VARS], params[NMFVAR_PARAMS_LEN(N_VARS, RANK, LAGS)];
    for (size_t i = 0; i < N_TIMES * N_VARS; i++) data[i] = values[i];
    nmfvar_series series = {
        .data = data, .n_times = N_TIMES, .n_vars = N_VARS, .time_stride = N_VARS, .var_stride = 1};

    nmfvar_options options = nmfvar_default_options(RANK, LAGS);
    size_t bytes = nmfvar_fit_work_bytes(N_TIMES, N_VARS, &options);
    void *work = malloc(bytes);
    nmfvar_model model;
    require(nmfvar_fit(&series, &options, params, sizeof params / sizeof *params, work, bytes,
                       &model, NULL));
    free(work);

    bytes = nmfvar_c_source_bytes(&model, "trained", NMFVAR_WIDTH_F32);
    char *source = malloc(bytes);
    require(nmfvar_c_source(&model, "trained", NMFVAR_WIDTH_F32, source, bytes));
    write_file(argv[1], source, bytes - 1);
    free(source);

    bytes = nmfvar_save_bytes(&model, NMFVAR_WIDTH_F32);
    void *saved = malloc(bytes);
    require(nmfvar_save(&model, NMFVAR_WIDTH_F32, saved, bytes));
    write_file(argv[2], saved, bytes);
    free(saved);

    if (argc == 4) {
        bytes = nmfvar_standalone_source_bytes(&model, NULL, NULL, "pump", NMFVAR_WIDTH_F32);
        source = malloc(bytes);
        require(nmfvar_standalone_source(&model, NULL, NULL, "pump", NMFVAR_WIDTH_F32, source,
                                         bytes));
        write_file(argv[3], source, bytes - 1);
        free(source);
    }
    return EXIT_SUCCESS;
}
