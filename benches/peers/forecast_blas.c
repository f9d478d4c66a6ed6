/* A one-step forecast of covid's size through nmfvar_predict, checks included, against the same two
 * products through OpenBLAS's dgemv.
 *
 * OpenBLAS checks no values, and is handed its vector of lags ready made. The two take turns, and
 * each is credited with its best round, so a busy machine hinders neither more than the other. */

#define _POSIX_C_SOURCE 199309L

#include <cblas.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "nmfvar.h"

enum { P = 47, Q = 4, D = 7, WIDTH = P * D + 1, CALLS = 2000, ROUNDS = 1000 };

static double basis[Q * P], theta[Q * WIDTH], history[D * P], lagged[WIDTH];
static double ours[P], theirs[P];

static void through_nmfvar(void) {
    static const nmfvar_model model = {
        .n_vars = P, .rank = Q, .lags = D, .basis = basis, .theta = theta};
    static const nmfvar_series series = {
        .data = history, .n_times = D, .n_vars = P, .time_stride = P, .var_stride = 1};
    nmfvar_status status = nmfvar_predict(&model, &series, 1, ours, P);
    if (status != NMFVAR_OK) {
        fprintf(stderr, "%s\n", nmfvar_status_message(status));
        exit(EXIT_FAILURE);
    }
}

static void through_blas(void) {
    double coefficients[Q] = {0};
    cblas_dgemv(CblasRowMajor, CblasNoTrans, Q, WIDTH, 1, theta, WIDTH, lagged, 1, 0, coefficients,
                1);
    cblas_dgemv(CblasColMajor, CblasNoTrans, P, Q, 1, basis, P, coefficients, 1, 0, theirs, 1);
}

static double nanoseconds_per_call(void (*forecast)(void)) {
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    for (int call = 0; call < CALLS; call++) forecast();
    clock_gettime(CLOCK_MONOTONIC, &end);
    return (1e9 * (double)(end.tv_sec - start.tv_sec) + (double)(end.tv_nsec - start.tv_nsec)) /
           CALLS;
}

static void fill(double *values, int count, double largest) {
    for (int i = 0; i < count; i++) values[i] = largest * rand() / RAND_MAX;
}

int main(void) {
    fill(basis, Q * P, 2.0 / P);
    fill(theta, Q * WIDTH, 2.0 / (Q * D));
    fill(history, D * P, 10);
    for (int i = 0; i < D * P; i++) lagged[i] = history[(D - 1 - i / P) * P + i % P];
    lagged[D * P] = 1;

    double our_best = INFINITY, their_best = INFINITY;
    for (int round = 0; round < ROUNDS; round++) {
        our_best = fmin(our_best, nanoseconds_per_call(through_nmfvar));
        their_best = fmin(their_best, nanoseconds_per_call(through_blas));
    }
    for (int p = 0; p < P; p++) {
        if (!(fabs(ours[p] - theirs[p]) <= 1e-12 * theirs[p])) {
            fprintf(stderr, "the forecasts of variable %d differ\n", p);
            return EXIT_FAILURE;
        }
    }
    printf("one step at P = %d, Q = %d, D = %d\n", P, Q, D);
    printf("nmfvar_predict  %6.1f ns\n", our_best);
    printf("two dgemv calls %6.1f ns (OpenBLAS, %s kernels)\n", their_best,
           openblas_get_corename());
    printf("ratio           %6.2f\n", our_best / their_best);
    return EXIT_SUCCESS;
}
