/* The rows' labels: each is its time columns, joined by spaces. */

#include "reader.h"

#include <stdio.h>
#include <stdlib.h>

bool csv_read_times(reader *r) {
    csv_table *table = r->table;
    size_t first = first_time_column(r);
    if (first == r->width) return true;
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
