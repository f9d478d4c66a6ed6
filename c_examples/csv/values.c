/* The variables' values and names. */

#include "reader.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* One decimal mark serves the whole file. The first number that allows only one decides. */
static bool choose_decimal_mark(reader *r) {
    const record *doubt = NULL;
    size_t doubt_column = 0;
    r->decimal_mark = '.';
    for (const record *row = r->rows; row < r->rows + r->table->n_rows; row++)
        for (size_t var = 0; var < r->table->n_vars; var++) {
            size_t column = r->table->columns[var];
            const char *cell = field(row, column - 1);
            if (!strpbrk(cell, ".,")) continue;
            bool point = csv_read_number(cell, '.', NULL), comma = csv_read_number(cell, ',', NULL);
            if (point && !comma) return true;
            if (comma && !point) {
                r->decimal_mark = ',';
                csv_note(r->table, "a comma is the decimal mark");
                return true;
            }
            if (point && !doubt) doubt = row, doubt_column = column;
        }
    if (!doubt) return true;

    /* Every number is like 1.234 or 1,234, and only the separator hints at the convention. */
    excerpt cell = csv_shown(field(doubt, doubt_column - 1));
    bool has_comma = strchr(cell.text, ',') != NULL;
    if (r->separator == ';' ? !has_comma : has_comma && r->separator != ',')
        return csv_fail(r->table, doubt->line, doubt_column,
                        "in \"%s\" the mark may part thousands or decimals: remove thousands "
                        "separators, or write one number with a fourth decimal",
                        cell.text);
    if (r->separator == ';') r->decimal_mark = ',';
    if (has_comma || r->separator != ',')
        csv_note(r->table, "the mark in \"%s\" is read as %s", cell.text,
                 has_comma && r->separator == ',' ? "parting thousands" : "the decimal mark");
    return true;
}

static bool read_cells(reader *r) {
    csv_table *table = r->table;
    double *value = table->values = calloc(table->n_rows, table->n_vars * sizeof *value);
    table->lines = calloc(table->n_rows, sizeof *table->lines);
    if (!table->values || !table->lines) return csv_out_of_memory(table);

    for (size_t row = 0; row < table->n_rows; row++) {
        table->lines[row] = r->rows[row].line;
        for (size_t var = 0; var < table->n_vars; var++, value++) {
            const char *cell = field(r->rows + row, table->columns[var] - 1), *cause = NULL;
            if (csv_is_missing(cell))
                *value = NAN;
            else if (csv_read_number(cell, r->decimal_mark, value))
                cause = isinf(*value) ? "is too large" : NULL;
            else if (csv_is_number(cell))
                cause = "has another decimal mark than the numbers before it";
            else if (csv_is_infinite(cell))
                cause = "is not a finite number";
            else if (csv_is_quantity(cell))
                cause = "is not a plain number: remove its unit, symbol or spaces";
            else
                cause = "is not a number; a missing value is an empty field or NA";
            if (cause)
                return csv_fail(table, table->lines[row], table->columns[var], "\"%s\" %s",
                                csv_shown(cell).text, cause);
        }
    }
    return true;
}

/* Totals are the one kind of summary that can be told without a label. */
static bool check_last_row(const reader *r) {
    const csv_table *table = r->table;
    size_t last = table->n_rows - 1, nonzero_rows = 0;
    for (size_t var = 0; var < table->n_vars; var++) {
        double sum = 0, total = table->values[last * table->n_vars + var];
        size_t nonzero = 0;
        for (size_t row = 0; row < last; row++) {
            double value = table->values[row * table->n_vars + var];
            if (!isnan(value) && value != 0) sum += value, nonzero++;
        }
        if (!(fabs(sum - total) <= 1e-6 * fabs(sum))) return true;
        if (nonzero > nonzero_rows) nonzero_rows = nonzero;
    }
    return nonzero_rows < 4 || csv_fail(r->table, table->lines[last], 0,
                                        "this row is the sum of the rows above: remove the totals");
}

static bool copy_names(reader *r) {
    csv_table *table = r->table;
    if (!(table->names = calloc(table->n_vars, sizeof *table->names)))
        return csv_out_of_memory(table);
    for (size_t var = 0; var < table->n_vars; var++) {
        const char *name = field(r->header, table->columns[var] - 1);
        char number[24];
        snprintf(number, sizeof number, "y%zu", var + 1);
        if (!*name) name = number;
        if (!(table->names[var] = malloc(strlen(name) + 1))) return csv_out_of_memory(table);
        csv_make_printable(strcpy(table->names[var], name));
    }
    return true;
}

bool csv_read_values(reader *r) {
    return choose_decimal_mark(r) && read_cells(r) && check_last_row(r) && copy_names(r);
}
