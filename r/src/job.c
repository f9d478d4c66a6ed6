/* R leaves a function by longjmp on an interrupt or an error, which must never cross the library's
 * frames or abandon running threads. So R is entered only in poll_r, which catches the jump and
 * cancels the job. run_job resumes the jump when everything has stopped. */

#include "job.h"

#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

static const double POLL_SECONDS = 0.05;
static const struct timespec NAP = {.tv_nsec = 1000000};

typedef struct {
    const job *job;
    atomic_size_t next_task, done, helpers_running;
    atomic_bool refused, cancelled;
    /* Only R's thread reads these. */
    SEXP progress, jump;
    double next_poll;
} team;

typedef struct {
    team *team;
    pthread_t thread;
    int is_r_thread;
    void *work;
    uint32_t start;
    /* Its latest task. */
    size_t number;
    nmfvar_status status;
    nmfvar_report report;
} worker;

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static SEXP enter_r(void *data) {
    team *team = data;
    R_CheckUserInterrupt();
    if (Rf_isFunction(team->progress)) {
        SEXP done = PROTECT(Rf_ScalarReal((double)atomic_load(&team->done)));
        Rf_eval(PROTECT(Rf_lang2(team->progress, done)), R_BaseEnv);
        UNPROTECT(2);
    }
    return R_NilValue;
}

static void catch_jump(void *landing, Rboolean jumped) {
    if (jumped) longjmp(*(jmp_buf *)landing, 1);
}

static void poll_r(team *team) {
    if (atomic_load(&team->cancelled) || seconds() < team->next_poll) return;
    jmp_buf landing;
    if (setjmp(landing)) {
        atomic_store(&team->cancelled, 1);
        return;
    }
    R_UnwindProtect(enter_r, team, catch_jump, &landing, team->jump);
    team->next_poll = seconds() + POLL_SECONDS;
}

static int32_t watch(const nmfvar_progress *progress, void *context) {
    worker *self = context;
    team *team = self->team;
    counting counts = team->job->counts;
    if (counts == COUNT_CALLBACKS || (counts == COUNT_STARTS && progress->start != self->start)) {
        atomic_fetch_add(&team->done, 1);
    }
    self->start = progress->start;
    if (self->is_r_thread) poll_r(team);
    return atomic_load(&team->cancelled);
}

/* Tasks are taken in order and finished once taken, so the first refusal is the same one on any
 * number of threads. */
static void take_tasks(worker *self) {
    team *team = self->team;
    const job *job = team->job;
    task task = {0, job->options, self->work, job->work_bytes, &self->report};
    task.options.progress = watch;
    task.options.progress_context = self;
    while (!atomic_load(&team->refused) && !atomic_load(&team->cancelled)) {
        task.number = atomic_fetch_add(&team->next_task, 1);
        if (task.number >= job->n_tasks) break;
        self->number = task.number;
        self->start = UINT32_MAX;
        self->report = blank_report();
        self->status = job->run(job->data, &task);
        if (self->status != NMFVAR_OK) atomic_store(&team->refused, 1);
        if (job->counts == COUNT_TASKS) atomic_fetch_add(&team->done, 1);
        if (self->is_r_thread) poll_r(team);
    }
}

static void *help(void *data) {
    worker *self = data;
    take_tasks(self);
    atomic_fetch_sub(&self->team->helpers_running, 1);
    return NULL;
}

/* Returns how many workers there are, with R's thread. Short of memory or threads there are fewer,
 * which only takes longer. */
static size_t start_helpers(team *team, worker *workers, size_t wanted) {
    /* Helpers inherit this mask, so that R's signal handlers run on R's thread. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    size_t count = 1;
    for (; count < wanted; count++) {
        worker *helper = &workers[count];
        *helper = (worker){.team = team, .work = malloc(team->job->work_bytes + 1)};
        atomic_fetch_add(&team->helpers_running, 1);
        if (!helper->work || pthread_create(&helper->thread, NULL, help, helper) != 0) {
            atomic_fetch_sub(&team->helpers_running, 1);
            free(helper->work);
            break;
        }
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return count;
}

static int speaks_before(const worker *a, const worker *b) {
    if ((a->status == NMFVAR_OK) != (b->status == NMFVAR_OK)) return a->status != NMFVAR_OK;
    return a->status == NMFVAR_OK ? a->number > b->number : a->number < b->number;
}

nmfvar_status run_job(const job *job, size_t cores, SEXP progress, nmfvar_report *report) {
    size_t wanted = cores < job->n_tasks ? cores : job->n_tasks;
    worker *workers = scratch(wanted + 1, sizeof *workers);
    team team = {.job = job, .progress = progress, .next_poll = seconds() + POLL_SECONDS};
    team.jump = PROTECT(R_MakeUnwindCont());

    /* Not R_alloc: memory that waits for a garbage collection makes each fit touch fresh pages. */
    workers[0] = (worker){.team = &team, .is_r_thread = 1, .work = malloc(job->work_bytes + 1)};
    if (!workers[0].work) {
        Rf_errorcall(R_NilValue, "cannot allocate %.0f MB of workspace", job->work_bytes / 1e6);
    }
    size_t count = start_helpers(&team, workers, wanted);
    take_tasks(&workers[0]);
    while (atomic_load(&team.helpers_running) > 0) {
        nanosleep(&NAP, NULL);
        poll_r(&team);
    }

    const worker *speaker = &workers[0];
    for (size_t i = 0; i < count; i++) {
        if (i > 0) pthread_join(workers[i].thread, NULL);
        free(workers[i].work);
        if (speaks_before(&workers[i], speaker)) speaker = &workers[i];
    }
    if (atomic_load(&team.cancelled)) R_ContinueUnwind(team.jump);
    UNPROTECT(1);
    *report = speaker->report;
    return speaker->status;
}
