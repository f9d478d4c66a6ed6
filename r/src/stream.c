/* Streams. R holds one as its saved bytes, and each routine works on a copy loaded from them.
 * So a stream is an ordinary value: it survives saveRDS, any damage fails its checksum, and a call
 * that is refused or interrupted leaves it as it was. */

#include "job.h"

enum { SCORE_COLUMNS = 3 };

typedef struct {
    void *memory;
    size_t bytes;
} stream;

static stream allocate(size_t n_vars, size_t rank, size_t lags) {
    size_t bytes = nmfvar_stream_bytes(n_vars, rank, lags);
    return (stream){workspace(bytes), bytes};
}

static nmfvar_status load(SEXP state, stream *s) {
    const void *saved = as_bytes(state, "state");
    nmfvar_saved_info info;
    nmfvar_status status = nmfvar_inspect(saved, (size_t)XLENGTH(state), &info);
    if (status != NMFVAR_OK) return status;
    *s = allocate(info.n_vars, info.rank, info.lags);
    return nmfvar_stream_load(saved, info.bytes, s->memory, s->bytes);
}

static SEXP save(stream s) {
    size_t bytes = nmfvar_stream_save_bytes(s.memory, s.bytes);
    SEXP state = PROTECT(Rf_allocVector(RAWSXP, (R_xlen_t)bytes));
    nmfvar_status status = nmfvar_stream_save(s.memory, s.bytes, RAW(state), bytes);
    UNPROTECT(1);
    return status == NMFVAR_OK ? state : refusal(status, NULL);
}

static SEXP save_with(stream s, SEXP result) {
    PROTECT(result);
    const char *names[] = {"state", "result", ""};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    SET_VECTOR_ELT(out, 0, save(s));
    SET_VECTOR_ELT(out, 1, result);
    UNPROTECT(2);
    return out;
}

SEXP r_stream_new(SEXP r_n_vars, SEXP settings, SEXP start) {
    size_t n_vars = as_size(r_n_vars, "n_vars");
    nmfvar_options options = as_options(settings);
    nmfvar_stream_options stream_options = nmfvar_default_stream_options();
    stream_options.forgetting = NUMBER_FIELD(settings, "forgetting");
    stream_options.allow_missing = 1;
    stream s = allocate(n_vars, options.rank, options.lags);
    nmfvar_status status = nmfvar_stream_init(s.memory, s.bytes, n_vars, &options, &stream_options);
    if (status == NMFVAR_OK && !Rf_isNull(start)) {
        nmfvar_model model = as_model(start);
        status = nmfvar_stream_set_model(s.memory, s.bytes, &model);
    }
    return status == NMFVAR_OK ? save(s) : refusal(status, NULL);
}

/* The result has a row for each sample: its score, its worst ratio, and the variable of that. */
SEXP r_stream_push(SEXP state, SEXP y) {
    nmfvar_series series = as_series(y, "y");
    stream s;
    nmfvar_status status = load(state, &s);
    if (status != NMFVAR_OK) return refusal(status, NULL);

    double *sample = doubles(series.n_vars, 1);
    double *scores = doubles(series.n_times, SCORE_COLUMNS), *out = scores;
    for (size_t t = 0; t < series.n_times; t++) {
        for (size_t p = 0; p < series.n_vars; p++) sample[p] = series.data[p * series.n_times + t];
        nmfvar_anomaly score = {.error_var = NMFVAR_NO_POSITION};
        status = nmfvar_stream_push(s.memory, s.bytes, sample, series.n_vars, &score);
        if (status != NMFVAR_OK) {
            nmfvar_report report = {.error_time = t, .error_var = score.error_var};
            return refusal(status, &report);
        }
        *out++ = score.scored ? score.overall : NA_REAL;
        *out++ = score.scored ? score.worst : NA_REAL;
        *out++ = score.scored ? (double)score.worst_var + 1 : NA_REAL;
        R_CheckUserInterrupt();
    }
    return save_with(s, from_rows(scores, series.n_times, SCORE_COLUMNS));
}

SEXP r_stream_gap(SEXP state) {
    stream s;
    nmfvar_status status = load(state, &s);
    if (status == NMFVAR_OK) status = nmfvar_stream_mark_gap(s.memory, s.bytes);
    return status == NMFVAR_OK ? save(s) : refusal(status, NULL);
}

SEXP r_stream_merge(SEXP state, SEXP other_state) {
    stream s, other;
    nmfvar_status status = load(state, &s);
    if (status == NMFVAR_OK) status = load(other_state, &other);
    if (status == NMFVAR_OK) {
        status = nmfvar_stream_merge(s.memory, s.bytes, other.memory, other.bytes);
    }
    return status == NMFVAR_OK ? save(s) : refusal(status, NULL);
}

/* A stream has no callback of its own, so the job's is called between slices. */
static nmfvar_status run_refit(void *data, const task *task) {
    const stream *s = data;
    const nmfvar_progress progress = {0};
    for (;;) {
        uint32_t done = 0;
        nmfvar_status status = nmfvar_stream_refit(s->memory, s->bytes, 1, &done, task->report);
        if (status != NMFVAR_OK || done) return status;
        if (task->options.progress(&progress, task->options.progress_context)) {
            return NMFVAR_ERROR_CANCELLED;
        }
    }
}

SEXP r_stream_refit(SEXP state, SEXP restart, SEXP progress) {
    stream s;
    nmfvar_report report = blank_report();
    nmfvar_status status = load(state, &s);
    if (status == NMFVAR_OK && as_u32(restart, "restart")) {
        status = nmfvar_stream_restart(s.memory, s.bytes);
    }
    job job = {.run = run_refit, .data = &s, .n_tasks = 1};
    if (status == NMFVAR_OK) status = run_job(&job, 1, progress, &report);
    return status == NMFVAR_OK ? save_with(s, from_report(&report)) : refusal(status, &report);
}

SEXP r_stream_describe(SEXP state) {
    stream s;
    nmfvar_stream_info info;
    nmfvar_series history;
    nmfvar_model model;
    nmfvar_status status = load(state, &s);
    if (status == NMFVAR_OK) status = nmfvar_stream_describe(s.memory, s.bytes, &info);
    if (status == NMFVAR_OK) status = nmfvar_stream_history(s.memory, s.bytes, &history);
    if (status == NMFVAR_OK && info.has_model) {
        status = nmfvar_stream_model(s.memory, s.bytes, &model);
    }
    if (status != NMFVAR_OK) return refusal(status, NULL);

    const char *names[] = {"pushed", "learned", "forgetting", "n_vars", "rank",
                           "lags",   "history", "model",      ""};
    const double numbers[] = {(double)info.pushed, (double)info.learned, info.forgetting,
                              (double)info.n_vars, (double)info.rank,    (double)info.lags};
    SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
    for (int i = 0; i < 6; i++) SET_VECTOR_ELT(out, i, Rf_ScalarReal(numbers[i]));
    double *rows = REAL(SET_VECTOR_ELT(out, 6, new_matrix(history.n_times, history.n_vars)));
    for (size_t p = 0; p < history.n_vars; p++) {
        for (size_t t = 0; t < history.n_times; t++) {
            *rows++ = history.data[t * history.time_stride + p * history.var_stride];
        }
    }
    if (info.has_model) SET_VECTOR_ELT(out, 7, from_model(&model));
    UNPROTECT(1);
    return out;
}
