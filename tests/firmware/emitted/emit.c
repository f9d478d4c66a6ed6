/* `emit KIND FOLDER` fits a model in double precision, and writes what run.c needs to the folder:
 *
 *     model.c    its standalone forecaster in single precision, which can resume some rows back
 *     samples.h  those rows
 *
 * It prints the library's forecast from all the rows, which every board must match. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "nmfvar.h"
#include "series.h" /* N_TIMES, N_VARS, RANK, LAGS and `values` */

enum { N_SAMPLES = 20, HORIZON = 2, LEN = HORIZON * N_VARS };
#define LEVEL 0.875
#define SINGLE NMFVAR_WIDTH_F32
#define ALL(array) array, sizeof array / sizeof *array

static double data[N_TIMES * N_VARS], params[1 << 18], out[3][LEN];
static unsigned char work[1 << 25];
static char source[1 << 21];

static nmfvar_series first_rows(size_t n_times) {
    return (nmfvar_series){
        .data = data, .n_times = n_times, .n_vars = N_VARS, .time_stride = N_VARS, .var_stride = 1};
}

static void require(nmfvar_status status) {
    if (status == NMFVAR_OK) return;
    fprintf(stderr, "emit: %s\n", nmfvar_status_message(status));
    exit(EXIT_FAILURE);
}

static void punch_holes(void) {
    for (size_t i = (N_TIMES - N_SAMPLES / 2) * N_VARS; i < N_TIMES * N_VARS; i += 5) data[i] = NAN;
}

static void forecast(const nmfvar_model *model) {
    const nmfvar_series series = first_rows(N_TIMES);
    const nmfvar_context context = {.missing = 1};
    require(nmfvar_forecast(model, &series, &context, HORIZON, 0, out[0], NULL, NULL, LEN,
                            ALL(work), NULL));
}

/* The paper's model. */
static void plain(void) {
    const nmfvar_series series = first_rows(N_TIMES);
    const nmfvar_options options = nmfvar_default_options(RANK, LAGS);
    nmfvar_model model;
    require(nmfvar_fit(&series, &options, ALL(params), ALL(work), &model, NULL));
    require(nmfvar_standalone_source(&model, NULL, NULL, "model", SINGLE, ALL(source)));
    forecast(&model);
}

/* The same with every step of a preparation, a correction and missing values. */
static void prepared(void) {
    static double scaling[2 * N_VARS], seen[N_TIMES * N_VARS];
    const nmfvar_series series = first_rows(N_TIMES), history = first_rows(N_TIMES - N_SAMPLES);
    nmfvar_preparation steps = {.transform = NMFVAR_TRANSFORM_LOG1P, .differences = 1};
    require(nmfvar_min_max(&series, steps.transform, steps.differences, 0, ALL(scaling), NULL));
    steps.scaling = scaling;
    require(nmfvar_prepare(&steps, &series, 0, ALL(seen), NULL));

    nmfvar_series fitted = first_rows(N_TIMES - 1);
    fitted.data = seen;
    const nmfvar_options options = nmfvar_default_options(RANK, LAGS + 1);
    const nmfvar_extras extras = {.correct_residuals = 1};
    nmfvar_model model;
    require(nmfvar_fit_extended(&fitted, &options, &extras, ALL(params), NULL, 0, ALL(work), &model,
                                NULL, NULL));
    model.transform = steps.transform;
    model.differences = steps.differences;
    model.scaling = scaling;
    require(nmfvar_standalone_source(&model, &history, NULL, "model", SINGLE, ALL(source)));
    punch_holes();
    forecast(&model);
}

static void automatic(size_t season) {
    static double state[1 << 16];
    const nmfvar_series series = first_rows(N_TIMES), history = first_rows(N_TIMES - N_SAMPLES);
    const nmfvar_auto_options options = {.horizon = 4, .seasons = {season}};
    nmfvar_auto_model model;
    require(nmfvar_auto_fit(&series, NULL, &options, ALL(params), ALL(work), &model, NULL));
    require(nmfvar_auto_start(&model, ALL(state)));
    require(nmfvar_auto_extend(&model, ALL(state), &history, NULL, NULL));
    require(nmfvar_auto_standalone_source(&model, ALL(state), "model", SINGLE, ALL(source)));
    punch_holes();
    require(nmfvar_auto_forecast(&model, &series, NULL, HORIZON, LEVEL, out[0], out[1], out[2], LEN,
                                 ALL(work), NULL));
}

/* Replaces the series by one in which each variable follows the one before, beside a season. An
 * automatic model of it uses its factors, so every table is read. */
static void make_leading(size_t season) {
    for (size_t time = N_TIMES; time-- > 0;)
        for (size_t var = 0; var < N_VARS; var++) {
            const double wave = sin((double)((time + N_VARS - var) * (time + N_VARS - var)));
            data[time * N_VARS + var] = (float)(9 + 4 * wave + (double)(time % season));
        }
}

static FILE *create(const char *folder, const char *name) {
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "w");
    if (file) return file;
    perror(path);
    exit(EXIT_FAILURE);
}

int main(int argc, char **argv) {
    if (argc != 3) return EXIT_FAILURE;
    const int is_plain = !strcmp(argv[1], "plain"), is_prepared = !strcmp(argv[1], "prepared");
    const int is_automatic = !is_plain && !is_prepared, is_leading = !strcmp(argv[1], "leading");
    for (size_t i = 0; i < N_TIMES * N_VARS; i++) data[i] = values[i];
    if (is_plain) plain();
    if (is_prepared) prepared();
    if (is_leading) make_leading(3);
    if (is_automatic) automatic(is_leading ? 3 : 7);

    FILE *model = create(argv[2], "model.c"), *samples = create(argv[2], "samples.h");
    fputs(source, model);
    fprintf(samples, "#define RESUMES %d\n#define AUTOMATIC %d\n", !is_plain, is_automatic);
    fprintf(samples, "#define N_SAMPLES %d\n#define HORIZON %d\n", N_SAMPLES, HORIZON);
    fprintf(samples, "#define LEVEL %gf\nstatic const float samples[] FLASH = {\n", LEVEL);
    for (size_t i = (N_TIMES - N_SAMPLES) * N_VARS; i < N_TIMES * N_VARS; i++)
        fprintf(samples, isnan(data[i]) ? "NAN,\n" : "%.9ef,\n", data[i]);
    fputs("};\n", samples);

    static const char *const names[] = {"forecast", "lower", "upper"};
    for (int part = 0; part < (is_automatic ? 3 : 1); part++)
        for (size_t i = 0; i < LEN; i++) printf("%s %.17g\n", names[part], out[part][i]);
    return fclose(model) || fclose(samples) ? EXIT_FAILURE : EXIT_SUCCESS;
}
