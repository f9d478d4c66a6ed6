/* The harness of the C tests. Each .c file in this folder is one program:
 *
 *     #include "harness.h"
 *
 *     static void a_short_buffer_is_refused(void) {
 *         double *out = NEW(double, 3);
 *         CHECK_STATUS(nmfvar_predict(&model, &history, 4, out, 3), NMFVAR_ERROR_OUTPUT_TOO_SHORT);
 *         CHECK(untouched(out));
 *     }
 *
 *     int main(void) {
 *         RUN(a_short_buffer_is_refused);
 *         return finish();
 *     }
 *
 * Buffers lie between guard bytes, which are checked, and the buffers freed, after each test.
 * A program that includes precision.h is run once in each precision. Only the main thread may use
 * the harness.
 */

#ifndef HARNESS_H
#define HARNESS_H

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "nmfvar.h"

/* Valgrind also sees reads of the guards, and of workspace that was never written. */
#if defined __has_include
#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#endif
#endif
#ifndef VALGRIND_MAKE_MEM_NOACCESS
#define VALGRIND_MAKE_MEM_NOACCESS(start, bytes) 0
#define VALGRIND_MAKE_MEM_UNDEFINED(start, bytes) 0
#define VALGRIND_MAKE_MEM_DEFINED(start, bytes) 0
#endif

/* Each check reports a failure, lets the test go on, and returns whether it held. */
#define CHECK(condition) check_true((condition), #condition, __FILE__, __LINE__)
#define CHECK_OK(call) CHECK_STATUS(call, NMFVAR_OK)
#define CHECK_STATUS(call, expected) check_status((call), (expected), #call, __FILE__, __LINE__)
#define CHECK_SIZE(actual, expected) check_size((actual), (expected), #actual, __FILE__, __LINE__)
/* |actual - expected| <= tolerance. NaN fails. */
#define CHECK_NEAR(actual, expected, tolerance) \
    check_near((actual), (expected), (tolerance), #actual, __FILE__, __LINE__)

/* Ends the test unless a check, or any condition, holds. */
#define REQUIRE(condition) \
    do { \
        if (!CHECK(condition)) return; \
    } while (0)

#define RUN(test) run_test(test, #test)
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* A guarded array, filled with a pattern that `untouched` recognises. */
#define NEW(type, count) ((type *)new_buffer((count) * sizeof(type)))

enum { GUARD_BYTES = 64, GUARD_FILL = 0xC3, BUFFER_FILL = 0xFB };

typedef struct guarded {
    struct guarded *next;
    unsigned char *block, *start;
    size_t bytes;
} guarded;

static struct {
    guarded *buffers;
    const char *test;
    bool test_failed;
    int passed, failed;
} harness;

static inline bool check_true(bool holds, const char *text, const char *file, int line) {
    if (!holds) {
        printf("%s:%d: in %s: failed: %s\n", file, line, harness.test, text);
        fflush(stdout);
        harness.test_failed = true;
    }
    return holds;
}

static inline bool check_status(nmfvar_status actual, nmfvar_status expected, const char *text,
                                const char *file, int line) {
    if (check_true(actual == expected, text, file, line)) return true;
    printf("    gave %d (%s)\n", (int)actual, nmfvar_status_message(actual));
    printf("    not  %d (%s)\n", (int)expected, nmfvar_status_message(expected));
    return false;
}

static inline bool check_size(size_t actual, size_t expected, const char *text, const char *file,
                              int line) {
    if (check_true(actual == expected, text, file, line)) return true;
    printf("    is %zu, not %zu\n", actual, expected);
    return false;
}

static inline bool check_near(double actual, double expected, double tolerance, const char *text,
                              const char *file, int line) {
    if (check_true(fabs(actual - expected) <= tolerance, text, file, line)) return true;
    printf("    is %.17g, not within %g of %.17g\n", actual, tolerance, expected);
    return false;
}

static inline bool all_bytes_are(const void *start, size_t bytes, unsigned char value) {
    const unsigned char *at = (const unsigned char *)start;
    for (size_t i = 0; i < bytes; i++)
        if (at[i] != value) return false;
    return true;
}

/* `bytes` of `fill` that start `offset` bytes past an address aligned for any type. */
static inline void *new_buffer_at(size_t bytes, size_t offset, unsigned char fill) {
    size_t before = GUARD_BYTES + offset;
    guarded *buffer = (guarded *)malloc(sizeof *buffer);
    unsigned char *block = (unsigned char *)malloc(before + bytes + GUARD_BYTES);
    if (!buffer || !block) {
        printf("in %s: no memory for %zu bytes\n", harness.test, bytes);
        exit(EXIT_FAILURE);
    }
    memset(block, GUARD_FILL, before + bytes + GUARD_BYTES);
    memset(block + before, fill, bytes);
    (void)VALGRIND_MAKE_MEM_NOACCESS(block, before);
    (void)VALGRIND_MAKE_MEM_NOACCESS(block + before + bytes, GUARD_BYTES);
    buffer->next = harness.buffers;
    buffer->block = block;
    buffer->start = block + before;
    buffer->bytes = bytes;
    harness.buffers = buffer;
    return buffer->start;
}

static inline void *new_buffer(size_t bytes) { return new_buffer_at(bytes, 0, BUFFER_FILL); }

/* A guarded copy. */
static inline void *new_copy(const void *source, size_t bytes) {
    return memcpy(new_buffer(bytes), source, bytes);
}

/* A guarded copy of a small file. */
static inline unsigned char *read_fixture(const char *path, size_t *bytes) {
    unsigned char contents[4096];
    FILE *file = fopen(path, "rb");
    *bytes = file ? fread(contents, 1, sizeof contents, file) : 0;
    if (CHECK(file)) fclose(file);
    return (unsigned char *)new_copy(contents, *bytes);
}

/* The worst workspace: at an odd address, full of NaNs, and uninitialised to Valgrind. */
static inline void *new_work(size_t bytes) {
    void *work = new_buffer_at(bytes, 1, 0xFF);
    (void)VALGRIND_MAKE_MEM_UNDEFINED(work, bytes);
    return work;
}

/* Whether a buffer from NEW or new_buffer is as it was handed out. */
static inline bool untouched(const void *start) {
    for (const guarded *buffer = harness.buffers; buffer; buffer = buffer->next)
        if (buffer->start == start) return all_bytes_are(start, buffer->bytes, BUFFER_FILL);
    return false;
}

/* Checks every guard and frees every buffer. RUN does this; a long loop may do it sooner. */
static inline void release_buffers(void) {
    while (harness.buffers) {
        guarded *buffer = harness.buffers;
        size_t before = (size_t)(buffer->start - buffer->block);
        unsigned char *after = buffer->start + buffer->bytes;
        (void)VALGRIND_MAKE_MEM_DEFINED(buffer->block, before);
        (void)VALGRIND_MAKE_MEM_DEFINED(after, GUARD_BYTES);
        if (!CHECK(all_bytes_are(buffer->block, before, GUARD_FILL) &&
                   all_bytes_are(after, GUARD_BYTES, GUARD_FILL)))
            printf("    something wrote outside a buffer of %zu bytes\n", buffer->bytes);
        harness.buffers = buffer->next;
        free(buffer->block);
        free(buffer);
    }
}

/* The next of a repeatable sequence of 64 random bits (SplitMix64). */
static inline uint64_t random_bits(uint64_t *state) {
    uint64_t z = *state += UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return z ^ (z >> 31);
}

/* Uniform on [0, 1). */
static inline double random_unit(uint64_t *state) {
    return ldexp((double)(random_bits(state) >> 11), -53);
}

static inline void run_test(void (*test)(void), const char *name) {
    harness.test = name;
    harness.test_failed = false;
    test();
    release_buffers();
    if (harness.test_failed)
        harness.failed++;
    else
        harness.passed++;
}

/* Prints the tally, and returns the program's exit status. */
static inline int finish(void) {
    printf("%d passed, %d failed\n", harness.passed, harness.failed);
    return harness.failed == 0 && harness.passed > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

#endif
