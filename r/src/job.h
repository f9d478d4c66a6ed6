/* Long work: on several threads, with progress, and stopped cleanly by Ctrl-C. */

#ifndef NMFVAR_R_JOB_H
#define NMFVAR_R_JOB_H

#include "bridge.h"

/* One thread's share of a job. `options` has the callback that watches it. */
typedef struct {
    size_t number;
    nmfvar_options options;
    void *work;
    size_t work_bytes;
    nmfvar_report *report;
} task;

/* What the progress function is told the number of. */
typedef enum { COUNT_CALLBACKS, COUNT_STARTS, COUNT_TASKS } counting;

typedef struct {
    /* Must not call R. */
    nmfvar_status (*run)(void *data, const task *task);
    void *data;
    size_t n_tasks;
    size_t work_bytes;
    nmfvar_options options;
    counting counts;
} job;

/* Runs the tasks on up to `cores` threads, this one among them. `progress` is NULL or an R function
 * of one number. The status and the report are those of the first task that is refused, or else
 * of the last. An interrupt or an R error continues from here, once the library has returned. */
nmfvar_status run_job(const job *job, size_t cores, SEXP progress, nmfvar_report *report);

#endif
