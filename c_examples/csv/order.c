/* Whether the rows come oldest first, and at even steps. */

#include "reader.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

/* Which of a date's parts is which. 01/02/2024 has two readings, and 01/02/24 three. Beside a year,
 * a lone part may be a month, a quarter or a week. */
typedef struct {
    size_t count, year, month, day;
} reading;

static const reading READINGS[] = {{1, 0, 0, 0}, {2, 0, 1, 0}, {2, 1, 0, 0},
                                   {3, 0, 1, 2}, {3, 2, 1, 0}, {3, 2, 0, 1}};

/* How the rows move under one reading. The rows named are those at which a step ends. */
typedef struct {
    bool known, newest_first;
    size_t first_disorder; /* 0 if there is none */
    size_t first_uneven, n_uneven;
} course;

/* Also takes 202401 and 20240131 apart. */
static date date_of(const char *label) {
    date when = csv_read_date(label);
    size_t digits = strspn(label, "0123456789");
    double whole = when.parts[0], year = floor(whole / (digits == 8 ? 1e4 : 1e2));
    if (label[digits] || (digits != 6 && digits != 8) || !is_year(year)) return when;
    if (digits == 6) return (date){{year, fmod(whole, 100), 0}, 2, 0};
    return (date){{year, fmod(floor(whole / 100), 100), fmod(whole, 100)}, 3, 0};
}

/* The time of day in a label, as a fraction of the day. */
static double clock_of(const char *label) {
    const char *at = strchr(label, ':');
    if (!at) return 0;
    while (at > label && is_digit(at[-1])) at--;
    char *end;
    double hours = (double)strtol(at, &end, 10), minutes = (double)strtol(end + 1, &end, 10);
    double seconds = *end == ':' ? strtod(end + 1, &end) : 0;
    end += strspn(end, " ");
    if (csv_starts_with(end, "am|pm|"))
        hours = fmod(hours, 12) + (csv_starts_with(end, "p|") ? 12 : 0);
    double fraction = (hours + (minutes + seconds / 60) / 60) / 24;
    return fraction >= 0 && fraction <= 1 ? fraction : NAN;
}

/* Days since a fixed one. Years are counted from March, so that a leap day comes last. */
static double day_number(double year, double month, double day) {
    if (month < 1 || month > 12 || day < 1 || day > 31) return NAN;
    if (year < 100) year += year < 69 ? 2000 : 1900;
    if (month < 3) year--, month += 12;
    return floor(365.25 * year) - floor(year / 100) + floor(year / 400) +
           floor(30.6 * (month - 3) + 0.5) + day;
}

/* How many of the lone parts a year has, given the highest. */
static double parts_in_a_year(double highest) {
    return highest <= 4 ? highest : highest <= 12 ? 12 : highest <= 53 ? fmax(highest, 52) : 366;
}

/* Writes a number for each row that grows evenly with time. False if a label is not read so. */
static bool locate(const csv_table *table, reading how, double *times) {
    double highest = 1;
    for (size_t row = 0; how.count == 2 && row < table->n_rows; row++)
        highest = fmax(highest, date_of(table->times[row]).parts[how.month]);
    for (size_t row = 0; row < table->n_rows; row++) {
        const char *label = table->times[row];
        date when = date_of(label);
        bool short_year = when.year_at == SIZE_MAX && when.count == 3 &&
                          label[strspn(label, "0123456789")] != ':';
        if (how.count == 1) {
            if (!csv_any_number(label, times + row))
                times[row] = when.count == 1 && has_digit(label) ? when.parts[0] : NAN;
        } else if (when.count != how.count || (when.year_at != how.year && !short_year)) {
            return false;
        } else if (how.count == 2) {
            times[row] = when.parts[how.year] * parts_in_a_year(highest) + when.parts[how.month];
        } else {
            times[row] = clock_of(label) + day_number(when.parts[how.year], when.parts[how.month],
                                                      when.parts[how.day]);
        }
        if (!isfinite(times[row])) return false;
    }
    return true;
}

static int compare(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* `scratch` holds two values for each row. */
static course follow(const csv_table *table, reading how, double *scratch) {
    size_t n = table->n_rows;
    double *times = scratch, *steps = scratch + n;
    course out = {.known = locate(table, how, times)};
    if (!out.known) return out;
    for (size_t row = 1; row < n; row++) steps[row - 1] = times[row] - times[row - 1];
    qsort(steps, n - 1, sizeof *steps, compare);
    /* Of two middle steps, the shorter is the usual one. */
    out.newest_first = steps[(n - 1) / 2] <= 0 && times[n - 1] < times[0];
    double usual = steps[out.newest_first ? (n - 1) / 2 : (n - 2) / 2];

    for (size_t row = 1; row < n; row++) {
        double step = times[row] - times[row - 1];
        /* A clock may be put back, so only the day must not go the wrong way. */
        double move = how.count == 3 ? floor(times[row]) - floor(times[row - 1]) : step;
        if ((out.newest_first ? move > 0 : move < 0) && !out.first_disorder)
            out.first_disorder = row;
        /* Months differ in length, and only some years have a week 53 or a day 366. */
        bool new_year = how.count == 2 && fabs(step - usual) == 1 &&
                        fmax(date_of(table->times[row]).parts[how.month],
                             date_of(table->times[row - 1]).parts[how.month]) >= 52;
        if (usual == 0 || step == 0 || new_year || fabs(step / usual - 1) < 0.25) continue;
        if (out.n_uneven++ == 0) out.first_uneven = row;
    }
    return out;
}

/* The likelier reading stays in order for longer, or else is more even, or else runs forwards. */
static bool is_likelier(course a, course b) {
    if (!a.known || !b.known) return a.known;
    if (a.first_disorder != b.first_disorder)
        return !a.first_disorder || (b.first_disorder && a.first_disorder > b.first_disorder);
    return a.n_uneven != b.n_uneven ? a.n_uneven < b.n_uneven : a.newest_first < b.newest_first;
}

static void swap_bytes(void *a, void *b, size_t size) {
    for (unsigned char *x = a, *y = b, held; size > 0; size--, x++, y++)
        held = *x, *x = *y, *y = held;
}

static void reverse_rows(csv_table *table) {
    for (size_t a = 0, b = table->n_rows - 1; a < b; a++, b--) {
        swap_bytes(table->values + a * table->n_vars, table->values + b * table->n_vars,
                   table->n_vars * sizeof *table->values);
        swap_bytes(table->times + a, table->times + b, sizeof *table->times);
        swap_bytes(table->lines + a, table->lines + b, sizeof *table->lines);
    }
    csv_note(table, "the newest row comes first, so the rows are reversed");
}

static bool check_repeats(const reader *r, size_t column) {
    csv_table *table = r->table;
    for (size_t row = 1; row < table->n_rows; row++) {
        if (!*table->times[row] || strcmp(table->times[row], table->times[row - 1])) continue;
        if (r->has_text_column)
            return csv_fail(table, table->lines[row], column + 1,
                            "the time \"%s\" repeats: give each variable a column of its own",
                            csv_shown(table->times[row]).text);
        csv_note(table, "the time repeats on line %zu; each row is still one step",
                 table->lines[row]);
        break;
    }
    return true;
}

bool csv_check_order(reader *r) {
    csv_table *table = r->table;
    if (!table->times || table->n_rows < 2) return true;
    size_t column = first_time_column(r);
    if (!check_repeats(r, column)) return false;

    double *scratch = calloc(table->n_rows, 2 * sizeof *scratch);
    if (!scratch) return csv_out_of_memory(table);
    course best = {0};
    for (size_t i = 0; i < sizeof READINGS / sizeof *READINGS; i++) {
        course next = follow(table, READINGS[i], scratch);
        if (is_likelier(next, best)) best = next;
    }
    free(scratch);

    /* Without a year, labels such as hours may start again. */
    size_t row = best.first_disorder;
    if (row && csv_read_date(table->times[0]).year_at != SIZE_MAX)
        return csv_fail(table, table->lines[row], column + 1,
                        "\"%s\" follows \"%s\": sort the rows by time, with one row for each",
                        csv_shown(table->times[row]).text, csv_shown(table->times[row - 1]).text);
    if (row || !best.known) {
        csv_note(table, "the times do not show an order, so the first row is taken as the oldest");
        return true;
    }
    if ((row = best.first_uneven))
        csv_note(table,
                 "the time moves unevenly %zu time%s, first from \"%s\" to \"%s\" on line %zu; "
                 "each row is still one step, so if a row is missing, add it with empty values",
                 best.n_uneven, best.n_uneven == 1 ? "" : "s",
                 csv_shown(table->times[row - 1]).text, csv_shown(table->times[row]).text,
                 table->lines[row]);
    if (best.newest_first) reverse_rows(table);
    return true;
}
