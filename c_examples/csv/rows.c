/* Which records are the title, the header and the rows. */

#include "reader.h"

#include <stdlib.h>

/* More lines than this above the header are another table, not a title. */
enum { MOST_TITLE_LINES = 30 };

static size_t count_fields(const record *row, bool (*test)(const char *)) {
    size_t count = 0;
    for (size_t column = 0; column < row->used; column++) count += test(row->fields[column]);
    return count;
}

static bool is_filled(const char *field) { return *field; }

static bool fits(const reader *r, const record *row) {
    return row->count >= r->least_width && row->used <= r->width;
}

/* The width is the commonest number of fields in a line with a number. */
static bool measure(reader *r) {
    const record *end = r->records + r->n_records, *row;
    size_t most = 0;
    for (row = r->records; row < end; row++)
        if (row->count > most) most = row->count;
    size_t *votes = calloc(most + 1, sizeof *votes);
    if (!votes) return csv_out_of_memory(r->table);
    for (row = r->records; row < end; row++)
        if (count_fields(row, csv_is_number) > 0 && ++votes[row->count] > votes[r->width])
            r->width = row->count;
    free(votes);

    if (r->width == 0) {
        row = end - 1;
        if (r->n_records == 1 && !has_digit(field(row, row->used - (row->used > 0))))
            return csv_fail(r->table, row->line, 0, "no row of numbers follows this line");
        return csv_fail(r->table, row->line, row->used,
                        "\"%s\" is not a number, and no line has one; fields must be plain numbers "
                        "parted by commas, semicolons or tabs",
                        csv_shown(field(row, row->used - (row->used > 0))).text);
    }
    for (row = r->records; row < end; row++)
        if (row->count == r->width && row->used > r->least_width &&
            count_fields(row, csv_is_number))
            r->least_width = row->used;
    return true;
}

/* The first column, counted from one, where `row` has text and `numbers` a number. 0 if there is
 * none, or if the row is only a title padded with separators. */
static size_t first_name(const reader *r, const record *row, const record *numbers) {
    if (!fits(r, row) || (r->least_width > 1 && row->used == 1)) return 0;
    for (size_t column = 0; column < row->used; column++)
        if (csv_is_text(field(row, column)) && csv_is_number(field(numbers, column)))
            return column + 1;
    return 0;
}

/* Whether the first line with numbers is a header: "date,101,102", "0,1,2" or a run of years. */
static bool numbers_are_names(const record *row, const record *end) {
    if (row + 1 == end) return false;
    const char *corner = field(row, 0), *below = field(row + 1, 0);
    if (csv_names_time(corner, 0) && !csv_names_time(below, 0)) return true;
    if (!has_digit(corner) && csv_is_date(below)) return true;

    size_t from = !csv_is_number(corner);
    double first, value;
    if (row->used < from + (*corner ? 3 : 1) || !csv_any_number(field(row, from), &first))
        return false;
    for (size_t column = from; column < row->used; column++)
        if (!csv_any_number(field(row, column), &value) || value != first + (double)(column - from))
            return false;
    return first == 0 || is_year(first);
}

/* Whether the header that was found is really units, or a row of data, under the true one. */
static bool is_second_header(const reader *r, const record *numbers) {
    const record *row = r->header, *above = row - 1;
    if (row == r->records || row->after_blank || !first_name(r, above, numbers)) return false;
    /* In a lone column only the wording tells a title over a name from a name over a bad value. */
    if (r->least_width == 1 && (!strchr(field(above, 0), ' ') || has_digit(field(row, 0))))
        return true;
    for (size_t column = 0; column < r->least_width; column++) {
        const char *name = field(row, column);
        if (csv_is_infinite(name)) return true;
        if (!*name ? *field(above, column) : strchr("([#-", *name) || csv_is_quantity(name))
            return true;
        if (column > 0 && *name && !strcmp(name, field(row, column - 1))) return true;
    }
    return csv_is_date(field(row, 0));
}

static bool wrong_width(const reader *r, const record *row) {
    size_t count = row->count < r->least_width ? row->count : row->used;
    return csv_fail(r->table, row->line, (count < r->width ? count : r->width) + 1,
                    "this line has %zu field%s, but most rows have %zu%s", count,
                    count == 1 ? "" : "s", r->least_width,
                    r->separator == ',' && count > 1 ? "; a value with a comma in it needs quotes"
                                                     : "");
}

/* Without a header, whatever is above the first numbers must be a title. */
static bool check_title(reader *r) {
    while (r->rows > r->records && fits(r, r->rows - 1) && !r->rows->after_blank &&
           (r->rows[-1].used > 1 || csv_is_missing(field(r->rows - 1, 0)) ||
            (csv_is_date(field(r->rows - 1, 0)) && is_digit(*field(r->rows - 1, 0)))))
        r->rows--; /* a row with every value missing */
    for (const record *row = r->records; row < r->rows; row++)
        if (count_fields(row, csv_is_number) > 0 ||
            (row + 1 == r->rows && !r->rows->after_blank && count_fields(row, is_filled) > 1))
            return wrong_width(r, row);
    return true;
}

static bool find_header(reader *r) {
    const record *end = r->records + r->n_records, *numbers = r->records;
    while (!fits(r, numbers) || count_fields(numbers, csv_is_number) == 0) numbers++;

    for (const record *row = numbers; row > r->records && !r->header;)
        if (first_name(r, --row, numbers)) r->header = row;
    if (r->header && is_second_header(r, numbers)) {
        size_t column = first_name(r, r->header, numbers);
        return csv_fail(
            r->table, r->header->line, column,
            "\"%s\" is not a number; if this is a second line of names or units, remove it",
            csv_shown(field(r->header, column - 1)).text);
    }
    if (!r->header && numbers_are_names(numbers, end)) {
        r->header = numbers;
        csv_note(r->table, "line %zu is read as the header, although it has numbers",
                 numbers->line);
    }
    r->rows = r->header ? r->header + 1 : numbers;
    if (!r->header && !check_title(r)) return false;

    const record *top = r->header ? r->header : r->rows;
    if (top - r->records > MOST_TITLE_LINES)
        return csv_fail(r->table, top->line, 0,
                        "the table starts here, under too much to be a title");
    if (top == r->records + 1)
        csv_note(r->table, "line %zu is skipped as a title", r->records->line);
    else if (top > r->records)
        csv_note(r->table, "lines %zu to %zu are skipped as a title", r->records->line,
                 top[-1].line);
    if (!r->header) csv_note(r->table, "there is no header: line %zu is the first row", top->line);

    if (end - r->rows > 1 && csv_is_one_of(field(end - 1, 0), "totals|total|grand total|sum|"))
        csv_note(r->table, "line %zu is skipped as a row of totals", (--end)->line);
    r->table->n_rows = (size_t)(end - r->rows);

    const record *after_gap = NULL;
    for (const record *row = r->rows; row < end; row++) {
        if (!fits(r, row)) return wrong_width(r, row);
        if (row > r->rows && row->after_blank && !after_gap) after_gap = row;
    }
    if (after_gap)
        csv_note(r->table,
                 "blank lines, as before line %zu, are skipped, not read as missing values",
                 after_gap->line);
    return true;
}

/* "value / 1,5 / 2,25" is one column with decimal commas, or a title over two columns. */
static bool check_lone_column(const reader *r) {
    if (r->separator != ',' || r->width != 2 || r->header) return true;
    bool suspect = r->rows > r->records && !r->rows->after_blank;
    for (const record *row = r->rows; row < r->rows + r->table->n_rows; row++) {
        const char *whole = field(row, 0), *part = field(row, 1);
        if (!*part || part[strspn(part, "0123456789")] || whole[strspn(whole, "-0123456789")])
            return true;
        suspect |= part[0] == '0' && part[1];
    }
    if (!suspect)
        csv_note(r->table, "each line is read as two numbers; for one with a decimal comma, add a "
                           "first line \"sep=;\"");
    return !suspect ||
           csv_fail(r->table, r->rows->line, 0,
                    "\"%s,%s\" may be one number or two: add a first line \"sep=;\" for "
                    "one, or a header with two names for two",
                    csv_shown(field(r->rows, 0)).text, csv_shown(field(r->rows, 1)).text);
}

bool csv_find_rows(reader *r) { return measure(r) && find_header(r) && check_lone_column(r); }
