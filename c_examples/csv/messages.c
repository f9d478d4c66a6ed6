/* Notes and errors, with a file's text made safe to show. */

#include "reader.h"

#include <stdarg.h>
#include <stdio.h>

bool csv_fail(csv_table *table, size_t line, size_t column, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(table->error, sizeof table->error, format, arguments);
    va_end(arguments);
    table->error_line = line;
    table->error_column = column;
    return false;
}

bool csv_out_of_memory(csv_table *table) { return csv_fail(table, 0, 0, "out of memory"); }

void csv_note(csv_table *table, const char *format, ...) {
    static const char more[] = "(and more)\n";
    char line[320];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    size_t used = strlen(table->notes);
    if (used >= strlen(more) && strcmp(table->notes + used - strlen(more), more) == 0) return;
    if (used + strlen(line) + 1 + sizeof more <= sizeof table->notes)
        strcat(strcat(table->notes, line), "\n");
    else
        strcat(table->notes, more);
}

char *csv_make_printable(char *text) {
    for (unsigned char *at = (unsigned char *)text; *at; at++)
        if (*at < ' ' || *at == 0x7F)
            *at = ' ';
        else if (at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0)
            at[0] = at[1] = ' ';
    return text;
}

excerpt csv_shown(const char *field) {
    excerpt out;
    size_t length = strlen(field), most = sizeof out.text - sizeof "...";
    bool cut = length > most;
    if (cut)
        for (length = most; length > 0 && (field[length] & 0xC0) == 0x80;) length--;
    snprintf(out.text, sizeof out.text, "%.*s%s", (int)length, field, cut ? "..." : "");
    csv_make_printable(out.text);
    return out;
}
