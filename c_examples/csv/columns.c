/* Which columns are the time, and which are variables. */

#include "reader.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

/* How a column of numbers moves from row to row. All false if it has anything else. */
typedef struct {
    bool rises, falls; /* on every row */
    bool ticks;        /* by even steps: of one, or from a year, or in a file without names */
    bool counts;       /* whole numbers that seldom fall, like the months of several years */
} trend;

static trend find_trend(const reader *r, size_t column) {
    size_t n = r->table->n_rows, ups = 0, downs = 0;
    double value, previous = 0, first = 0, step = 0;
    trend out = {false, false, n >= 4, true}, none = {false, false, false, false};
    for (size_t row = 0; row < n; row++, previous = value) {
        if (!csv_any_number(field(r->rows + row, column), &value)) return none;
        out.counts &= value == floor(value);
        if (row == 0) continue;
        if (row == 1) step = value - (first = previous);
        ups += value > previous;
        downs += value < previous;
        out.ticks &= fabs(value - previous - step) < 0.02 * fabs(step);
    }
    out.rises = ups == n - 1;
    out.falls = downs == n - 1;
    out.ticks &= !r->header || (out.counts && fabs(step) == 1) || is_year(first);
    out.counts &= 4 * downs <= n;
    return out;
}

static role find_role(reader *r, size_t column, bool has_time) {
    size_t filled = 0, quantities = 0, texts = 0, dates = 0;
    for (size_t row = 0; row < r->table->n_rows; row++) {
        const char *cell = field(r->rows + row, column);
        if (csv_is_missing(cell)) continue;
        bool number = csv_is_number(cell);
        filled++;
        texts += !number;
        quantities += number || csv_is_quantity(cell);
        dates += !number && csv_is_date(cell);
    }
    const char *name = field(r->header, column);
    excerpt label = csv_shown(name);
    if (filled == 0) {
        if (*name || column < r->least_width)
            csv_note(r->table, "column %zu (\"%s\") has no values and is left out", column + 1,
                     label.text);
        return LEFT_OUT;
    }

    if (2 * texts > filled) {
        if (csv_names_time(name, column) || (quantities == 0 && (column == 0 || dates == filled)))
            return TIME;
        if (quantities > 0) return VARIABLE; /* so that its first bad value is named */
        csv_note(r->table, "column %zu (\"%s\") holds text and is left out", column + 1,
                 label.text);
        r->has_text_column = true;
        return LEFT_OUT;
    }

    if (r->least_width == 1) return VARIABLE;
    trend moves = find_trend(r, column);
    if (csv_names_time(name, column) || (column == 0 && r->header && !*name)) {
        if (moves.rises || moves.falls || moves.counts) return TIME;
        csv_note(r->table, "column %zu (\"%s\") does not advance like time, so it is a variable",
                 column + 1, label.text);
    } else if (column == 0 && !has_time && moves.ticks) {
        csv_note(r->table,
                 "column 1 moves in even steps; if it is a variable, move it to the right");
        return TIME;
    } else if (column == 0 && !has_time && moves.rises && r->table->n_rows >= 4) {
        csv_note(r->table,
                 "column 1 only rises, but is read as a variable; if not, name it \"time\"");
    }
    return VARIABLE;
}

bool csv_assign_roles(reader *r) {
    csv_table *table = r->table;
    r->roles = calloc(r->width, sizeof *r->roles);
    table->columns = calloc(r->width, sizeof *table->columns);
    if (!r->roles || !table->columns) return csv_out_of_memory(table);

    /* The first column comes last: it is guessed to be the time only if no other is. */
    bool has_time = false;
    for (size_t column = r->width; column-- > 0; has_time |= r->roles[column] == TIME)
        r->roles[column] = find_role(r, column, has_time);

    size_t named_by_date = 0;
    for (size_t column = 0; column < r->width; column++) {
        const char *name = field(r->header, column);
        if (r->roles[column] == TIME)
            csv_note(table, "column %zu gives the time%s%s", column + 1, *name ? ": " : "",
                     csv_shown(name).text);
        if (r->roles[column] != VARIABLE) continue;
        table->columns[table->n_vars++] = column + 1;
        date when = csv_read_date(name);
        named_by_date += when.year_at != SIZE_MAX && (is_digit(*name) || csv_month_at(name)) &&
                         is_year(when.parts[when.year_at]);
    }
    if (table->n_vars == 0)
        return csv_fail(table, r->rows->line, 0, "no column but the time holds numbers");
    if (table->n_vars >= 3 && named_by_date == table->n_vars && csv_is_text(field(r->rows, 0)) &&
        !has_digit(field(r->rows, 0)) && !csv_month_at(field(r->rows, 0)))
        return csv_fail(
            table, r->header->line, table->columns[0],
            "time seems to run across the columns: transpose the table, so that each row is "
            "one time");
    return true;
}
