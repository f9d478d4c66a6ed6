/* Compares two builds of the shared library: `make bench-compare OLD=path/to/libnmfvar.so`.
 *
 *     compare OLD NEW CASES ROUNDS
 *
 * CASES is a regular expression for the names of the cases to run. A case's time is the best of at
 * least ROUNDS turns of each build, in CPU time of the thread; 0 leaves the timing out. The exit
 * status is 1 if any output differs. The real series are used too if NMFVAR_DATA is set. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "../../c_examples/csv/csv.h"
#include "compare.h"

static const table SIMULATED[] = {
    {"tiny", 80, 3, 2, 1, false, NULL},
    {"small", 300, 12, 3, 3, false, NULL},
    {"long", 6000, 24, 4, 4, true, NULL},
    {"wide", 120, 400, 5, 2, true, NULL},
};

static const struct {
    const char *file;
    table shape;
} REAL_SERIES[] = {
    {"prepared/airpassengers_log10", {"air", 0, 0, 1, 12, false, NULL}},
    {"prepared/canada_diff_minmax", {"canada", 0, 0, 2, 1, false, NULL}},
    {"raw/chickenpox_hungary", {"pox", 0, 0, 3, 4, false, NULL}},
    {"prepared/covid_japan_ma7_log1p", {"covid", 0, 0, 4, 7, true, NULL}},
    {"raw/metro_hangzhou", {"metro", 0, 0, 6, 6, true, NULL}},
    {"raw/exchange_rate", {"fx", 0, 0, 4, 2, true, NULL}},
    {"raw/taxi_nyc", {"taxi", 0, 0, 8, 2, true, NULL}},
};

static double random_unit(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (double)(*state >> 11) / 9007199254740992.0;
}

/* Each factor is a cycle with persistent noise, and each variable a noisy mix of the factors. */
static void simulate(table *t) {
    uint64_t random = t->n_times;
    size_t P = t->n_vars, Q = t->rank;
    double *basis = allocate((P + 1) * Q * sizeof *basis), *factors = basis + P * Q;
    for (size_t i = 0; i < (P + 1) * Q; i++) basis[i] = pow(random_unit(&random), 3);
    t->values = allocate(t->n_times * P * sizeof *t->values);
    for (size_t time = 0; time < t->n_times; time++) {
        for (size_t q = 0; q < Q; q++)
            factors[q] = 0.6 * factors[q] + 1 + sin(0.5236 * (double)(time * (q + 1)) + (double)q) +
                         random_unit(&random);
        for (size_t p = 0; p < P; p++) {
            double value = random_unit(&random);
            for (size_t q = 0; q < Q; q++) value += basis[q * P + p] * factors[q];
            t->values[time * P + p] = value;
        }
    }
    free(basis);
}

static void compare_both_precisions(const table *t) {
    compare_table(t);
    compare_table_f32(t);
}

int main(int argc, char **argv) {
    require(argc == 5, "usage", "compare OLD NEW CASES ROUNDS");
    char *end;
    long rounds = strtol(argv[4], &end, 10);
    require(end > argv[4] && !*end && rounds >= 0 && rounds <= 10000,
            "ROUNDS must be from 0 to 10000", argv[4]);
    open_builds(argv[1], argv[2], argv[3], (int)rounds);

    for (size_t i = 0; i < sizeof SIMULATED / sizeof *SIMULATED; i++) {
        table t = SIMULATED[i];
        simulate(&t);
        compare_both_precisions(&t);
        free(t.values);
    }
    const char *folder = getenv("NMFVAR_DATA");
    for (size_t i = 0; folder && *folder && i < sizeof REAL_SERIES / sizeof *REAL_SERIES; i++) {
        char path[4096];
        csv_table csv;
        snprintf(path, sizeof path, "%s/%s.csv", folder, REAL_SERIES[i].file);
        require(csv_read(path, &csv), path, csv.error);
        table t = REAL_SERIES[i].shape;
        t.n_times = csv.n_rows, t.n_vars = csv.n_vars, t.values = csv.values;
        compare_both_precisions(&t);
        csv_free(&csv);
    }
    return !summarize();
}
