/* Turns a fuzzer's bytes into the arguments of a call, and judges what the call did to them.
 *
 * Zero bytes give valid arguments, and each argument rarely goes wrong, so most calls get past the
 * checks. The caller's own contract is never broken: a buffer is as long as its length says, unless
 * the dimensions are past the limits, where the library promises to read nothing.
 */

#ifndef ARGUMENTS_H
#define ARGUMENTS_H

#include "fuzz.h"

#include "../tests/c/precision.h"

typedef REAL(nmfvar_model) real_model;

enum { MOST_ELEMENTS = 1 << 16, MOST_WORK_BYTES = 1 << 22, MOST_WATCHED = 256 };

/* What a call may do to a buffer when it succeeds. A refusal may change none of them. */
typedef enum { INPUT, ANY_BYTES, FINITE, FINITE_OR_NAN, NON_NEGATIVE, REPORT } promise;

typedef struct {
    void *start, *before;
    size_t bytes;
    promise promised;
} watched;

static struct {
    const uint8_t *next, *end;
    watched buffers[MOST_WATCHED];
    size_t n_buffers;
} source;

/* The dimensions that the arguments of one input agree on, and whether it has missing values. */
static size_t T, P, Q, D, E;
static uint32_t missing;

/* Choices */

static inline unsigned byte(void) { return source.next < source.end ? *source.next++ : 0; }
static inline size_t below(size_t bound) { return bound ? byte() % bound : 0; }
static inline bool sometimes(void) { return byte() >= 176; }
static inline bool rarely(void) { return byte() >= 254; }
#define ONE_OF(array) (array)[below(COUNT(array))]

static inline size_t huge(void) {
    static const size_t sizes[] = {SIZE_MAX, SIZE_MAX / 2 + 1, SIZE_MAX / 4 + 2, SIZE_MAX / 8 + 2,
                                   (size_t)NMFVAR_MAX_TIMES + 1};
    return ONE_OF(sizes);
}

/* A dimension that is `usual`, or rarely a neighbour or zero. */
static inline size_t about(size_t usual) { return rarely() ? below(usual + 3) : usual; }

/* A count that no buffer's length depends on, so it may be anything. */
static inline size_t any_count(size_t bound) { return rarely() ? huge() : below(bound); }

static inline uint32_t any_code(uint32_t bound) {
    return (uint32_t)(rarely() ? UINT32_MAX - below(2) * 0xFF : below(bound));
}

static inline double special(void) {
    const double values[] = {0,
                             -0.0,
                             -1,
                             NAN,
                             INFINITY,
                             -INFINITY,
                             REAL_MAX,
                             REAL_MAX / 1e3,
                             1,
                             REAL_EPSILON,
                             -REAL_MAX,
                             BY_PRECISION(5e-324, 1e-45),
                             1e12,
                             BY_PRECISION(DBL_MIN, FLT_MIN),
                             sqrt(REAL_MAX)};
    return ONE_OF(values);
}

static inline double any_double(double usual) { return rarely() ? special() : usual; }

static inline void begin(const uint8_t *bytes, size_t size) {
    source.next = bytes;
    source.end = bytes + size;
    source.n_buffers = 0;
    P = 1 + below(sometimes() ? 19 : 4);
    Q = 1 + below(P < 5 ? P : 5);
    E = sometimes() ? below(3) : 0;
    D = E > 0 && sometimes() ? 0 : 1 + below(sometimes() ? 9 : 2);
    T = D + Q + below(40);
    missing = sometimes();
}

/* Buffers */

static inline void *watch(void *start, size_t bytes, promise promised) {
    if (CHECK(source.n_buffers < MOST_WATCHED))
        source.buffers[source.n_buffers++] =
            (watched){start, new_copy(start, bytes), bytes, promised};
    return start;
}

/* Rarely NULL, or misaligned, in place of a pointer to something wider than a byte. */
static inline void *spoiled(void *pointer) {
    return !rarely() || !sometimes() ? pointer : below(2) ? NULL : (char *)pointer + 1;
}

static inline size_t product(size_t a, size_t b) {
    return b && a > SIZE_MAX / b ? SIZE_MAX : a * b;
}

/* The length to give a buffer that needs `needed`. */
static inline size_t length_for(size_t needed) {
    return needed > MOST_ELEMENTS ? 16 : !rarely() ? needed : needed + 1 - below(needed + 2);
}

static inline real *output(size_t len, promise promised) {
    return spoiled(watch(NEW(real, len), len * sizeof(real), promised));
}

/* Two arguments: a pointer and its length. */
#define OUT(len, promised) output(len, promised), len
#define WORK(work) (work).at, (work).bytes

#define RESULTS(type, len) ((type *)spoiled(watch(NEW(type, len), (len) * sizeof(type), ANY_BYTES)))
#define RESULT(type) RESULTS(type, 1)

static inline nmfvar_report *any_report(void) {
    return sometimes() ? NULL
                       : spoiled(watch(NEW(nmfvar_report, 1), sizeof(nmfvar_report), REPORT));
}

typedef struct {
    void *at;
    size_t bytes;
} workspace;

/* Any size from `least` to `best`, at any alignment, and rarely too small. */
static inline workspace any_work(size_t least, size_t best) {
    size_t bytes = best > least && sometimes() ? least + (best - least) / 255 * byte() : best;
    if (best > least && sometimes()) bytes = least;
    if (bytes > MOST_WORK_BYTES || rarely())
        bytes = least > MOST_WORK_BYTES ? 64 : least / 8 * below(8);
    size_t offset = below(32);
    void *at = new_buffer_at(bytes, offset, (unsigned char)~byte());
    (void)VALGRIND_MAKE_MEM_UNDEFINED(at, bytes);
    return (workspace){at, bytes};
}

static inline workspace work_of(size_t bytes) { return any_work(bytes, bytes); }

/* Values */

static inline double any_unit(void) {
    static const double powers[] = {1, -1, 0.5, -0.5, 0.47, -0.47, 0.33, -0.33, 0.1, -0.1, -1.03};
    return sometimes() && sometimes() ? pow(REAL_MAX / 4, ONE_OF(powers)) : 1;
}

/* Values up to about `unit`, in one of the shapes that trouble solvers, and a few special ones. */
static inline real *any_values(size_t len, size_t period, double unit, bool gaps) {
    real *values = NEW(real, len);
    uint64_t random = byte();
    size_t shape = below(12), gap_odds = gaps ? 2 + below(12) : 0;
    for (size_t i = 0; i < len; i++) {
        double value = random_unit(&random);
        switch (shape) {
            case 1: value = value < 0.8 ? 0 : value; break;
            case 2: value = floor(3 * value) / 2; break;
            case 3: value = 1 + 1e-5 * value; break;
            case 4: value = pow(value, 40); break;
            case 5: value = i < len / 2 ? 0 : value; break;
            case 6: value = (double)(i % period) / (double)period; break;
            case 7: value = pow(1e-4, (double)(i % period)) * value; break;
            case 8: value = pow(0.5, (double)((len - i) / period)); break;
            case 9: value = i == len - 1 - len / 3; break;
        }
        values[i] = gap_odds && random_bits(&random) % gap_odds == 0 ? NAN : (real)(unit * value);
    }
    for (size_t pokes = byte() >= 240 ? 1 + below(3) : 0; pokes > 0 && len > 0; pokes--) {
        size_t at = (size_t)byte() * len / 256;
        values[at] = (real)special();
    }
    return watch(values, len * sizeof(real), INPUT);
}

static inline const real_series *series_of(size_t n_times, size_t n_vars, bool gaps) {
    real_series *series = NEW(real_series, 1);
    n_times = about(n_times);
    n_vars = about(n_vars);
    *series = row_major(NULL, n_times, n_vars);
    if (sometimes()) {
        series->time_stride = below(2) ? 1 : below(2 * n_vars + 2);
        series->var_stride = series->time_stride == 1 ? n_times + below(2) : 1 + below(2);
    }
    size_t span = n_times && n_vars
                      ? (n_times - 1) * series->time_stride + (n_vars - 1) * series->var_stride + 1
                      : 0;
    series->data = spoiled(any_values(span, n_vars + !n_vars, any_unit(), gaps));
    if (rarely()) {
        size_t *fields[] = {&series->n_times, &series->n_vars, &series->reserved[1]};
        size_t *field = ONE_OF(fields);
        *field = huge();
    } else if (rarely()) {
        size_t *field = below(2) ? &series->time_stride : &series->var_stride;
        *field = SIZE_MAX >> below(3);
    }
    return watch(series, sizeof *series, INPUT);
}

static inline const real_series *any_series(void) { return series_of(T, P, missing); }

static inline const real_series *any_covariates(size_t n_times) {
    return (E > 0) != rarely() ? series_of(n_times, E, false) : NULL;
}

/* `extras` adds, each sometimes, the parts that only the full forecast accepts. */
static inline const real_model *any_model(bool extras) {
    real_model *model = NEW(real_model, 1);
    *model = (real_model){.n_covariates = E};
    size_t n_vars = model->n_vars = about(P), rank = model->rank = about(Q);
    size_t width = n_vars * (model->lags = about(D)) + E + 1, period = n_vars + !n_vars;
    model->basis = spoiled(any_values(n_vars * rank, period, any_unit() / (double)period, false));
    double gain = any_unit() * (double)(1 + below(8)) / (double)width;
    model->theta = spoiled(any_values(rank * width, width, gain, false));
    if (extras || rarely()) {
        if (sometimes()) {
            real *correction = NEW(real, 4 * n_vars);
            const real *sizes = any_values(4 * n_vars, 4, any_unit(), false);
            for (size_t i = 0; i < 4 * n_vars; i++)
                correction[i] = i % 4 == 1 ? -sizes[i] : sizes[i];
            model->correction = watch(correction, 4 * n_vars * sizeof(real), INPUT);
        }
        model->noise_rank = below(3);
        if (!sometimes())
            model->noise = any_values((model->noise_rank + 1) * n_vars, period, any_unit(), false);
        if (sometimes()) model->scaling = any_values(2 * n_vars, period, any_unit(), false);
        if (sometimes()) model->transform = any_code(3);
        if (sometimes()) model->differences = any_code(5);
    }
    if (rarely()) {
        size_t *fields[] = {&model->n_vars,       &model->rank,       &model->lags,
                            &model->n_covariates, &model->noise_rank, &model->reserved[3]};
        size_t *field = ONE_OF(fields);
        *field = huge();
    }
    return watch(model, sizeof *model, INPUT);
}

static inline int32_t cancel_at(const nmfvar_progress *progress, void *iterations) {
    return progress->iterations >= *(const uint32_t *)iterations;
}

/* The caps on iterations and starts stay small, since more is only slower. */
static inline const nmfvar_options *any_options(void) {
    nmfvar_options *options = NEW(nmfvar_options, 1);
    *options = nmfvar_default_options(Q, D);
    options->rank = rarely() ? any_count(Q + 3) : Q;
    options->lags = rarely() ? any_count(D + 3) : D;
    options->seed = byte();
    options->solver = sometimes() ? any_code(2) : NMFVAR_SOLVER_AUTO;
    options->intercept = sometimes() ? any_code(2) : 1;
    options->tolerance = any_double(sometimes() ? pow(0.1, (double)below(20)) : 0);
    options->n_starts = (uint32_t)(rarely() ? 0 : 1 + below(2));
    options->max_iterations = (uint32_t)(rarely() && !options->solver ? 0 : 1 + below(30));
    if (sometimes()) {
        uint32_t *iterations = NEW(uint32_t, 1);
        *iterations = byte();
        options->progress = cancel_at;
        options->progress_context = iterations;
    }
    options->reserved[0] = rarely();
    return watch(options, sizeof *options, INPUT);
}

/* Verdicts */

static inline bool keeps_promise(const watched *buffer) {
    const real *values = buffer->start;
    for (size_t i = 0; i < buffer->bytes / sizeof(real); i++) {
        bool written = memcmp(values + i, (const real *)buffer->before + i, sizeof(real));
        if (written &&
            (isinf(values[i]) || (isnan(values[i]) && buffer->promised != FINITE_OR_NAN) ||
             (values[i] < 0 && buffer->promised == NON_NEGATIVE))) {
            printf("    element %zu of %zu is %g\n", i, buffer->bytes / sizeof(real), values[i]);
            return false;
        }
    }
    return true;
}

static inline bool judge(nmfvar_status status, const char *call) {
    harness.test = call;
    if (getenv("TRACE"))
        printf("%d %.50s: T %zu P %zu Q %zu D %zu E %zu\n", status, call, T, P, Q, D, E);
    if (status == NMFVAR_ERROR_INTERNAL) { /* no input may lead to it */
        printf("%s: %s\n", call, nmfvar_status_message(status));
        fflush(stdout);
        abort();
    }
    CHECK(strcmp(nmfvar_status_message(status), nmfvar_status_message(-1)));
    for (watched *buffer = source.buffers; buffer < source.buffers + source.n_buffers; buffer++) {
        if (buffer->promised == REPORT) {
            nmfvar_report *now = buffer->start, *before = buffer->before;
            before->error_time = now->error_time;
            before->error_var = now->error_var;
        }
        if (status != NMFVAR_OK || buffer->promised == INPUT) {
            CHECK(!memcmp(buffer->start, buffer->before, buffer->bytes));
        } else if (buffer->promised == REPORT) {
            const nmfvar_report *report = buffer->start;
            CHECK(isfinite(report->sse) && isfinite(report->r_squared) &&
                  isfinite(report->r_squared_centered) && isfinite(report->kkt_violation));
        } else if (buffer->promised != ANY_BYTES) {
            CHECK(keeps_promise(buffer));
        }
        memcpy(buffer->before, buffer->start, buffer->bytes);
    }
    return status == NMFVAR_OK;
}

/* Makes a call, checks every buffer handed out so far, and says whether the call succeeded. */
#define CALL(name, ...) judge(REAL(nmfvar_##name)(__VA_ARGS__), "nmfvar_" #name)

#endif
