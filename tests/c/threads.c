/* Several threads at once. They share one series, and race to detect the CPU's features. */

#include <pthread.h>

#include "precision.h"
#include "problem.h"

enum { THREADS = 4, ROUNDS = 5, T = 80, P = 9, Q = 3, D = 2, HORIZON = 4 };

typedef struct {
    problem p;
    real *forecast;
    nmfvar_stability stability;
    nmfvar_status status;
} job;

static job new_job(const real *shared, uint64_t seed) {
    job j = {.p = new_problem(T, P, Q, D), .forecast = NEW(real, HORIZON * P)};
    j.p.series.data = shared;
    j.p.options.seed = seed;
    return j;
}

static void *work(void *argument) {
    job *j = argument;
    const problem *p = &j->p;
    for (int round = 0; round < ROUNDS && j->status == NMFVAR_OK; round++) {
        j->status = fit(p);
        if (j->status == NMFVAR_OK)
            j->status =
                REAL(nmfvar_predict)(p->model, &p->series, HORIZON, j->forecast, HORIZON * P);
        if (j->status == NMFVAR_OK)
            j->status =
                REAL(nmfvar_spectral_radius)(p->model, p->work, p->work_bytes, &j->stability);
    }
    return NULL;
}

static void threads_get_the_bits_that_one_alone_gets(void) {
    const real *shared = new_cycles(T, P);
    job jobs[THREADS];
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) jobs[i] = new_job(shared, i);
    size_t started = 0;
    while (started < THREADS && !pthread_create(&threads[started], NULL, work, &jobs[started]))
        started++;
    for (size_t i = 0; i < started; i++) pthread_join(threads[i], NULL);
    REQUIRE(started == THREADS);

    for (size_t i = 0; i < THREADS; i++) {
        job alone = new_job(shared, i);
        work(&alone);
        REQUIRE(CHECK_OK(alone.status) && CHECK_OK(jobs[i].status));
        CHECK(same_params(&jobs[i].p, &alone.p));
        CHECK(!memcmp(jobs[i].forecast, alone.forecast, HORIZON * P * sizeof(real)));
        CHECK(jobs[i].stability.radius == alone.stability.radius);
    }
}

int main(void) {
    RUN(threads_get_the_bits_that_one_alone_gets);
    return finish();
}
