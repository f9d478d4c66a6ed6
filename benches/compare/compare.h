/* Runs one piece of code through two builds of the library, and compares what it wrote, the sizes
 * that it asked for and the time that it took:
 *
 *     if (begin(panel, "name")) {
 *         workspace work = WORKSPACE(fit_work_bytes, T, P, &options);
 *         real *params = OUTPUT(real, len);
 *         COMPARE check(CALL(fit)(..., params, len, WORK(work), ...));
 *     }
 *
 * Both builds get the same buffers, so neither is favoured by alignment or by the cache. Outside
 * COMPARE, calls go to the old build. */

#ifndef COMPARE_H
#define COMPARE_H

#include <stdbool.h>

#include "nmfvar.h"

enum { OLD, NEW };

/* The build whose turn it is. */
extern int side;

/* Loads both builds. Only cases whose name matches the regular expression `cases` run, and each is
 * timed in at least `rounds` turns a build, or not at all if that is 0. */
void open_builds(const char *old_path, const char *new_path, const char *cases, int rounds);

/* Prints the totals, and returns whether any case ran and every output was equal. */
bool summarize(void);

void require(bool condition, const char *cause, const char *detail);

/* Touched, so that no call pays for its first use. */
void *allocate(size_t bytes);

typedef void (*function)(void);
function find_function(const char *name);
bool both_export(const char *name);

/* The function of the build whose turn it is. Each place looks it up once, outside the timing. */
#define QUOTE(text) #text
#define FUNCTION(name)                                              \
    __extension__({                                                 \
        static function found[2];                                   \
        if (!found[side]) found[side] = find_function(QUOTE(name)); \
        (__typeof__(&name))found[side];                             \
    })

/* Starts a case, unless it is filtered out. */
bool begin_case(const char *precision, const char *panel, const char *name);

/* Memory that lasts until the case ends. */
void *scratch(size_t bytes);

/* Scratch whose contents are compared. OUTPUT is an array of floats, doubles or bytes, and its
 * differences are relative to its largest value. RECORDS are structs of 8-byte fields, each
 * relative to itself. */
void *output(size_t count, size_t width, bool each_by_itself);
#define OUTPUT(type, count) ((type *)output(count, sizeof(type), false))
#define RECORDS(type, count) ((type *)output((count) * sizeof(type) / 8, 8, true))

/* Scratch of the size that each build asks for. */
typedef struct {
    void *data;
    size_t size[2];
} workspace;
workspace new_workspace(size_t old_size, size_t new_size, size_t width);
#define WORK(work) (work).data, (work).size[side]

/* Evaluates a size in each build, as two arguments. */
#define ON(build, size)  \
    __extension__({      \
        side = build;    \
        size_t n = size; \
        side = OLD;      \
        n;               \
    })
#define EACH(size) ON(OLD, size), ON(NEW, size)

/* Counts a size towards the case's ratio, and returns the larger. */
size_t note_size(size_t old_size, size_t new_size);

/* Runs the statement that follows in each build, prints the case's line and ends the case. */
extern size_t calls_left;
bool next_turn(void);
#define COMPARE while (calls_left ? (calls_left--, true) : next_turn())

/* A refusal fails the case, for it would leave nothing to compare. */
extern nmfvar_status refusal;
static inline void check(nmfvar_status status) {
    if (status != NMFVAR_OK) refusal = status;
}

/* A series with the rank and lags to fit. A wide one runs only the cheaper cases. */
typedef struct {
    const char *name;
    size_t n_times, n_vars, rank, lags;
    bool wide;
    double *values;
} table;

void compare_table(const table *source);
void compare_table_f32(const table *source);

#endif
