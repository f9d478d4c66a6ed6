/* The turns that the two builds take, and the line that each case prints. */

#define _POSIX_C_SOURCE 199309L

#include "compare.h"

#include <dlfcn.h>
#include <math.h>
#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* A turn repeats a short call for this long, which hides the cost of reading the clock. */
static const double SHORTEST_TURN = 2e-4;
/* Short turns are disturbed most, so a round holds as many as fit in this time. */
static const double SHORTEST_ROUND = 4e-3;

enum { MAX_BUFFERS = 32, NAME_BYTES = 96 };

typedef struct {
    unsigned char *data, *old;
    size_t count, width;
    bool each_by_itself;
} watched;

typedef struct {
    double ratio;
    char name[NAME_BYTES];
} worst;

int side = OLD;
size_t calls_left;
nmfvar_status refusal;

static void *builds[2];
static regex_t filter;
static int rounds;

static struct {
    char name[NAME_BYTES];
    void *buffers[MAX_BUFFERS];
    watched outputs[MAX_BUFFERS];
    size_t n_buffers, n_outputs, turn, n_turns, calls_a_turn;
    nmfvar_status refusals[2];
    bool differs;
    double difference, size_ratio, started, seconds[2];
} current;

static struct {
    size_t cases, failed;
    worst size, time;
    double log_time;
} totals;

void require(bool condition, const char *cause, const char *detail) {
    if (condition) return;
    fprintf(stderr, "compare: %s: %s\n", cause, detail);
    exit(2);
}

void *allocate(size_t bytes) {
    void *memory = malloc(bytes + 1);
    require(memory, "out of memory", current.name);
    return memset(memory, 0xA5, bytes);
}

void open_builds(const char *old_path, const char *new_path, const char *cases, int n_rounds) {
    const char *paths[2] = {old_path, new_path};
    for (int build = OLD; build <= NEW; build++) {
        /* A bare name would be searched for among the installed libraries. */
        char path[4096];
        snprintf(path, sizeof path, "%s%s", strchr(paths[build], '/') ? "" : "./", paths[build]);
        builds[build] = dlopen(path, RTLD_NOW | RTLD_LOCAL);
        require(builds[build], "cannot load a library", dlerror());
    }
    if (builds[OLD] == builds[NEW]) puts("Both are one file, so the times show only the noise.");
    require(!regcomp(&filter, cases, REG_EXTENDED | REG_NOSUB), "not a regular expression", cases);
    rounds = n_rounds;
    printf("%-44s %-10s %12s%s\n", "case", "outputs", "size new/old",
           rounds ? " time new/old   old time/us" : "");
}

function find_function(const char *name) {
    void *symbol = dlsym(builds[side], name);
    require(symbol, side == OLD ? "the old library lacks" : "the new library lacks", name);
    function found;
    memcpy(&found, &symbol, sizeof found);
    return found;
}

bool both_export(const char *name) { return dlsym(builds[OLD], name) && dlsym(builds[NEW], name); }

bool begin_case(const char *precision, const char *panel, const char *name) {
    memset(&current, 0, sizeof current);
    snprintf(current.name, NAME_BYTES, "%s %s %s", precision, panel, name);
    return regexec(&filter, current.name, 0, NULL, 0) == 0;
}

void *scratch(size_t bytes) {
    require(current.n_buffers < MAX_BUFFERS, "too many buffers", current.name);
    return current.buffers[current.n_buffers++] = allocate(bytes);
}

void *output(size_t count, size_t width, bool each_by_itself) {
    watched out = {scratch(count * width), scratch(count * width), count, width, each_by_itself};
    current.outputs[current.n_outputs++] = out;
    return out.data;
}

size_t note_size(size_t old_size, size_t new_size) {
    double ratio = old_size == new_size ? 1 : (double)new_size / (double)old_size;
    current.size_ratio = fmax(current.size_ratio, ratio);
    return old_size > new_size ? old_size : new_size;
}

workspace new_workspace(size_t old_size, size_t new_size, size_t width) {
    return (workspace){scratch(note_size(old_size, new_size) * width), {old_size, new_size}};
}

static double value_at(const unsigned char *data, size_t width, size_t i) {
    if (width == sizeof(double)) return ((const double *)data)[i];
    return width == sizeof(float) ? ((const float *)data)[i] : data[i];
}

static double relative_difference(const watched *out) {
    double scale = 0, largest = 0;
    for (size_t i = 0; i < out->count; i++)
        scale = fmax(scale, fabs(value_at(out->old, out->width, i)));
    for (size_t i = 0; i < out->count; i++) {
        double a = value_at(out->old, out->width, i), b = value_at(out->data, out->width, i);
        if (a == b || (isnan(a) && isnan(b))) continue;
        double difference = fabs(a - b) / (out->each_by_itself ? fmax(fabs(a), fabs(b)) : scale);
        largest = fmax(largest, isnan(difference) ? INFINITY : difference);
    }
    return largest;
}

/* Keeps the old build's outputs, or compares the new one's with them. Either way they are then
 * spoiled, so that one left unwritten shows. */
static void collect_outputs(void) {
    current.refusals[side] = refusal;
    for (watched *out = current.outputs; out < current.outputs + current.n_outputs; out++) {
        size_t bytes = out->count * out->width;
        if (side == OLD) {
            memcpy(out->old, out->data, bytes);
        } else if (memcmp(out->old, out->data, bytes)) {
            current.differs = true;
            current.difference = fmax(current.difference, relative_difference(out));
        }
        memset(out->data, 0xA5, bytes);
    }
}

static void keep_worst(worst *so_far, double ratio) {
    if (ratio <= so_far->ratio) return;
    so_far->ratio = ratio;
    strcpy(so_far->name, current.name);
}

static void end_case(void) {
    bool refused = current.refusals[OLD] || current.refusals[NEW];
    char outputs[48] = "equal", size[16] = "-";
    if (current.differs) snprintf(outputs, sizeof outputs, "DIFF %.0e", current.difference);
    if (refused)
        snprintf(outputs, sizeof outputs, "STATUS old %d, new %d", (int)current.refusals[OLD],
                 (int)current.refusals[NEW]);
    if (current.size_ratio > 0) snprintf(size, sizeof size, "%.4f", current.size_ratio);
    printf("%-44s %-10s %12s", current.name, outputs, size);
    keep_worst(&totals.size, current.size_ratio);
    if (rounds) {
        double ratio = current.seconds[NEW] / current.seconds[OLD];
        printf(" %12.3f %13.3f", ratio, 1e6 * current.seconds[OLD]);
        keep_worst(&totals.time, ratio);
        totals.log_time += log(ratio);
    }
    putchar('\n');
    fflush(stdout);
    totals.cases++;
    totals.failed += current.differs || refused;
    while (current.n_buffers) free(current.buffers[--current.n_buffers]);
    side = OLD;
}

static double thread_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Turns 1 and 2 give the outputs and warm the caches. Turn 3 measures how long a call is. */
enum { UNTIMED_TURNS = 2, GAUGING_TURN = 3 };

static void end_turn(double seconds) {
    if (current.turn <= UNTIMED_TURNS) {
        collect_outputs();
    } else if (current.turn == GAUGING_TURN) {
        seconds = fmax(seconds, 1e-7);
        current.calls_a_turn = (size_t)ceil(SHORTEST_TURN / seconds);
        size_t pairs = (size_t)ceil(SHORTEST_ROUND / fmax(seconds, SHORTEST_TURN));
        current.n_turns += 2 * pairs * (size_t)rounds;
        current.seconds[OLD] = current.seconds[NEW] = INFINITY;
    } else {
        current.seconds[side] = fmin(current.seconds[side], seconds / (double)current.calls_a_turn);
    }
}

bool next_turn(void) {
    if (current.turn == 0) {
        current.n_turns = rounds ? GAUGING_TURN : UNTIMED_TURNS;
        current.calls_a_turn = 1;
    } else {
        end_turn(thread_seconds() - current.started);
    }
    if (current.turn == current.n_turns) {
        end_case();
        return false;
    }
    side = current.turn++ % 2 ? NEW : OLD;
    refusal = NMFVAR_OK;
    calls_left = current.calls_a_turn - 1;
    current.started = thread_seconds();
    return true;
}

bool summarize(void) {
    require(totals.cases > 0, "nothing to compare", "no case has such a name");
    printf("\n%zu of %zu cases are equal to the bit.\n", totals.cases - totals.failed,
           totals.cases);
    if (totals.size.ratio > 0)
        printf("Size: at most %.4f, in %s.\n", totals.size.ratio, totals.size.name);
    if (rounds)
        printf("Time: %.3f as a geometric mean, and at most %.3f, in %s.\n",
               exp(totals.log_time / (double)totals.cases), totals.time.ratio, totals.time.name);
    return totals.failed == 0;
}
