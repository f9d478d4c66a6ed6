/* The rows' labels, and their order. */

#include "reader.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* A row's label is its time columns, joined by spaces. */
static bool copy_times(reader *r, size_t first) {
    csv_table *table = r->table;
    if (!(table->times = calloc(table->n_rows, sizeof *table->times)))
        return csv_out_of_memory(table);
    bool dated = csv_is_date(field(r->rows, first));
    for (size_t at = 0; at < table->n_rows; at++) {
        const record *row = r->rows + at;
        size_t size = 1;
        for (size_t column = first; column < row->used; column++)
            if (r->roles[column] == TIME) size += strlen(field(row, column)) + 1;
        char *label = table->times[at] = calloc(size, 1), *end = label;
        if (!label) return csv_out_of_memory(table);
        for (size_t column = first; column < row->used; column++) {
            const char *cell = field(row, column);
            if (r->roles[column] != TIME || !*cell) continue;
            if (strchr(cell, '\n'))
                return csv_fail(table, row->line, column + 1,
                                "this quote is not closed on its line");
            end += sprintf(end, "%s%s", end == label ? "" : " ", cell);
        }
        csv_make_printable(label);
        if (dated && *label && !has_digit(label) && !csv_month_at(label))
            return csv_fail(table, row->line, first + 1,
                            "\"%s\" is not a time like \"%s\": remove rows of totals and notes",
                            csv_shown(label).text, csv_shown(table->times[0]).text);
    }
    return true;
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

/* A label as a number that grows with time, or NaN if it is not shaped like `model`. Since
 * 01/02/2024 has two readings, `swapped` chooses which part beside the year is the larger unit. */
static double time_key(const char *label, date model, bool swapped) {
    double value;
    if (csv_any_number(label, &value)) return value;
    date when = csv_read_date(label);
    if (when.count != model.count || when.year_at != model.year_at) return NAN;
    if (when.year_at == SIZE_MAX) return when.count == 1 && has_digit(label) ? when.parts[0] : NAN;
    double larger = when.parts[when.year_at == 0], smaller = when.parts[when.year_at == 2 ? 1 : 2];
    return 1e6 * when.parts[when.year_at] +
           (swapped ? 1e3 * smaller + larger : 1e3 * larger + smaller);
}

static bool check_order(reader *r, size_t column) {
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

    date model = csv_read_date(table->times[0]);
    size_t latest_fall = 0;
    bool never_rises = false;
    for (int swapped = 0; swapped < 2; swapped++) {
        size_t first_fall = 0, rises = 0;
        double previous = time_key(table->times[0], model, swapped);
        for (size_t row = 1; row < table->n_rows; row++) {
            double key = time_key(table->times[row], model, swapped);
            if (isnan(key) || isnan(previous)) return true;
            if (key < previous && !first_fall) first_fall = row;
            rises += key > previous;
            previous = key;
        }
        if (!first_fall) return true;
        if (first_fall > latest_fall) latest_fall = first_fall;
        never_rises |= rises == 0;
    }
    if (never_rises) reverse_rows(table);
    /* Without a year, labels such as hours may start again. */
    if (never_rises || model.year_at == SIZE_MAX) return true;
    return csv_fail(table, table->lines[latest_fall], column + 1,
                    "\"%s\" follows \"%s\": sort the rows by time, with one row for each",
                    csv_shown(table->times[latest_fall]).text,
                    csv_shown(table->times[latest_fall - 1]).text);
}

bool csv_read_times(reader *r) {
    for (size_t column = 0; column < r->width; column++)
        if (r->roles[column] == TIME) return copy_times(r, column) && check_order(r, column);
    return true;
}
