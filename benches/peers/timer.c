/* Times one job through the C library, for the scripts that time its peers.
 *
 *     timer JOB FILE P RANK LAGS SEEDS [SSE]
 *
 * FILE holds the series as row-major doubles. The job runs once for each of SEEDS seeds from 0, and
 * prints a line with its CPU seconds and its result:
 *
 *     fit       the default options; the SSE
 *     start     one start; the SSE
 *     validate  ten folds over lags 1 to LAGS; the best lag
 *     nmf       plain NMF until it reaches SSE, or else to the end; the SSE
 */

#define _POSIX_C_SOURCE 199309L

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "nmfvar.h"

static void require(int condition, const char *message) {
    if (condition) return;
    fprintf(stderr, "timer: %s\n", message);
    exit(1);
}

static void check(nmfvar_status status) { require(status == NMFVAR_OK, nmfvar_status_message(status)); }

/* Touched, so that no run pays for its first use. */
static void *allocate(size_t bytes) {
    void *memory = malloc(bytes);
    require(memory != NULL, "out of memory");
    return memset(memory, 1, bytes);
}

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static nmfvar_series read_series(const char *path, size_t n_vars) {
    FILE *file = fopen(path, "rb");
    require(file && n_vars > 0 && fseek(file, 0, SEEK_END) == 0, "cannot read the series");
    size_t n_times = (size_t)ftell(file) / sizeof(double) / n_vars;
    double *values = allocate(n_times * n_vars * sizeof *values);
    rewind(file);
    require(fread(values, n_vars * sizeof *values, n_times, file) == n_times, "the series is cut short");
    fclose(file);
    return (nmfvar_series){
        .data = values, .n_times = n_times, .n_vars = n_vars, .time_stride = n_vars, .var_stride = 1};
}

static int32_t has_reached(const nmfvar_progress *progress, void *sse) {
    return progress->sse <= *(double *)sse;
}

int main(int argc, char **argv) {
    require(argc >= 7, "usage: timer JOB FILE P RANK LAGS SEEDS [SSE]");
    int validating = !strcmp(argv[1], "validate"), plain = !strcmp(argv[1], "nmf");
    nmfvar_series series = read_series(argv[2], strtoul(argv[3], NULL, 10));
    nmfvar_options options = nmfvar_default_options(strtoul(argv[4], NULL, 10), strtoul(argv[5], NULL, 10));
    size_t T = series.n_times, P = series.n_vars, Q = options.rank, D = options.lags;
    double target = argc > 7 ? strtod(argv[7], NULL) : 0;
    if (!strcmp(argv[1], "start")) options.n_starts = 1;
    if (plain) options.progress = has_reached, options.progress_context = &target;

    size_t *lags = allocate((D + 1) * sizeof *lags);
    for (size_t d = 0; d < D; d++) lags[d] = d + 1;
    nmfvar_validation grid = {.ranks = &Q, .n_ranks = 1, .lags = lags, .n_lags = D};
    size_t bytes = validating ? nmfvar_validate_work_bytes(T, P, &options, &grid)
                   : plain    ? nmfvar_nmf_work_bytes(T, P, &options)
                              : nmfvar_fit_work_bytes(T, P, &options);
    size_t len = NMFVAR_PARAMS_LEN(P, Q, D) + T * Q;
    void *work = allocate(bytes);
    double *params = allocate(len * sizeof *params);
    nmfvar_score *scores = allocate((D + 1) * sizeof *scores);

    for (options.seed = 0; options.seed < strtoul(argv[6], NULL, 10); options.seed++) {
        nmfvar_model model;
        nmfvar_report report;
        nmfvar_selection selection;
        double start = cpu_seconds();
        if (validating)
            check(nmfvar_validate(&series, &options, &grid, scores, D, work, bytes, &selection, NULL));
        else if (plain)
            check(nmfvar_nmf(&series, &options, params, P * Q, params + P * Q, T * Q, work, bytes, &report));
        else
            check(nmfvar_fit(&series, &options, params, len, work, bytes, &model, &report));
        double seconds = cpu_seconds() - start;
        printf("%.9f %.17g\n", seconds, validating ? (double)lags[selection.best] : report.sse);
    }
    return 0;
}
