/* Runs the steps that reader.h lists. */

#include "reader.h"

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

bool csv_parse(const void *bytes, size_t size, csv_table *table) {
    *table = (csv_table){0};
    reader r = {.table = table};
    bool ok = csv_decode(&r, bytes, size) && csv_split(&r) && csv_find_rows(&r) &&
              csv_assign_roles(&r) && csv_read_values(&r) && csv_read_times(&r) &&
              csv_check_order(&r);
    free(r.text);
    free(r.fields);
    free(r.records);
    free(r.roles);
    if (!ok) csv_free(table);
    return ok;
}

bool csv_read(const char *path, csv_table *table) {
    *table = (csv_table){0};
    FILE *file = fopen(path, "rb");
    if (!file) return csv_fail(table, 0, 0, "%s", strerror(errno));

    /* A pipe has no size to ask for. */
    char *bytes = NULL;
    size_t size = 0, capacity = 0;
    bool ok = true;
    while (ok && size == capacity) {
        char *grown =
            capacity < SIZE_MAX / 4 ? realloc(bytes, capacity = 2 * capacity + 65536) : NULL;
        if (!grown) {
            ok = csv_out_of_memory(table);
            break;
        }
        bytes = grown;
        size += fread(bytes + size, 1, capacity - size, file);
        if (ferror(file)) ok = csv_fail(table, 0, 0, "%s", strerror(errno));
        if (memchr(bytes, 0, size) && bytes[0] != '\xFF' && bytes[0] != '\xFE')
            break; /* not text */
    }
    fclose(file);
    ok = ok && csv_parse(bytes, size, table);
    free(bytes);
    return ok;
}

void csv_free(csv_table *table) {
    for (size_t var = 0; table->names && var < table->n_vars; var++) free(table->names[var]);
    for (size_t row = 0; table->times && row < table->n_rows; row++) free(table->times[row]);
    free(table->values);
    free(table->names);
    free(table->times);
    free(table->lines);
    free(table->columns);
    table->n_rows = table->n_vars = 0;
    table->values = NULL;
    table->names = table->times = NULL;
    table->lines = table->columns = NULL;
    table->notes[0] = '\0';
}
