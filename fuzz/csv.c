/* The CSV reader either names a cause or gives a table that survives being written and read. */

#include "fuzz.h"

#include "../c_examples/csv/csv.h"

static bool printable(const char *text, bool lines) {
    for (; *text; text++)
        if ((unsigned char)*text < ' ' && !(lines && *text == '\n')) return false;
    return true;
}

static void check_round_trip(const csv_table *table) {
    size_t cells = table->n_rows * table->n_vars;
    char *text = NEW(char, 32 * (cells + table->n_rows + table->n_vars)), *end = text;
    end += sprintf(end, "time");
    for (size_t var = 0; var < table->n_vars; var++) end += sprintf(end, ",v%zu", var);
    for (size_t at = 0; at < cells; at++) {
        if (at % table->n_vars == 0) end += sprintf(end, "\n%zu", at);
        end += sprintf(end, ",%.17g", table->values[at]);
    }
    csv_table again;
    if (CHECK(csv_parse(text, (size_t)(end - text), &again)) &&
        CHECK(again.n_rows == table->n_rows && again.n_vars == table->n_vars))
        CHECK(!memcmp(again.values, table->values, cells * sizeof(double)));
    csv_free(&again);
}

static void check_table(const csv_table *table) {
    REQUIRE(table->n_rows > 0 && table->n_vars > 0 && printable(table->notes, true));
    for (size_t var = 0; var < table->n_vars; var++)
        CHECK(*table->names[var] && printable(table->names[var], false) &&
              table->columns[var] > var);
    for (size_t row = 0; row < table->n_rows; row++)
        CHECK(table->lines[row] > 0 && (!table->times || printable(table->times[row], false)));
    for (size_t at = 0; at < table->n_rows * table->n_vars; at++) CHECK(!isinf(table->values[at]));
    check_round_trip(table);
}

static void fuzz(const uint8_t *bytes, size_t size) {
    csv_table table;
    if (csv_parse(bytes, size, &table))
        check_table(&table);
    else
        CHECK(*table.error && printable(table.error, false) && table.error_line <= size + 1);
    csv_free(&table);
}
