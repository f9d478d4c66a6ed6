/* From text to records and their fields. */

#include "reader.h"

#include <stdlib.h>

/* Whether most lines with a digit have `separator` outside quotes. Padding does not count. */
static bool parts_most_lines(const char *text, char separator) {
    size_t lines = 0, parted = 0;
    for (; *text; text++) {
        bool quoted = false, digit = false, parts = false;
        for (text += strspn(text, " \t"); *text != '\n'; text++) {
            size_t blanks = quoted ? 0 : strspn(text, " \t");
            if (blanks > 0) {
                bool padding = text[blanks] == '\n' || strchr(",;", text[-1]);
                parts |= !padding && memchr(text, separator, blanks);
                text += blanks - 1;
                continue;
            }
            quoted ^= *text == '"';
            digit |= is_digit(*text);
            parts |= *text == separator && !quoted;
        }
        lines += digit;
        parted += digit && parts;
    }
    return 2 * parted > lines;
}

static void choose_separator(reader *r) {
    if (csv_starts_with(r->text, "sep=|") && strchr(",;\t|", r->text[4]) && r->text[5] == '\n') {
        r->separator = r->text[4];
        memset(r->text, ' ', 5);
        return;
    }
    /* A comma comes last, because it may be a decimal mark. */
    r->separator = parts_most_lines(r->text, '\t')  ? '\t'
                   : parts_most_lines(r->text, ';') ? ';'
                                                    : ',';
}

static char *skip_blanks(char *at, char separator) {
    for (size_t gap; *at != separator && (gap = csv_starts_with(at, " |\t|" NO_BREAK_SPACES));)
        at += gap;
    return at;
}

/* Unquotes and trims the field at `*cursor`, and moves past the separator or line end that it
 * returns. Returns 0 for a quote that never closes. */
static char cut_field(char **cursor, char separator, size_t *line, char **field) {
    char *in = skip_blanks(*cursor, separator), *out = *field = in;
    if (*in == '"') {
        size_t first_line = *line;
        for (in++; *in != '"' || *++in == '"'; in++) {
            if (!*in) return 0;
            *line += *in == '\n';
            *out++ = *in;
        }
        in = skip_blanks(in, separator);
        if (*in != separator && *in != '\n') {
            if (*line != first_line) return 0;
            *out++ = '"'; /* so that "1"2 stays text */
        }
    }
    while (*in != separator && *in != '\n') *out++ = *in++;
    char ending = *in;
    *cursor = in + 1;
    *line += ending == '\n';

    *out = '\0';
    out = *field = skip_blanks(*field, '\n');
    for (char *next; *(next = skip_blanks(out, '\n'));) out = next + 1;
    *out = '\0';
    return ending;
}

bool csv_split(reader *r) {
    choose_separator(r);
    size_t lines = 0, separators = 0, line = 1;
    for (const char *at = r->text; *at; at++) {
        lines += *at == '\n';
        separators += *at == r->separator;
    }
    char **next = r->fields = calloc(lines + separators, sizeof *r->fields);
    r->records = calloc(lines, sizeof *r->records);
    if (!r->fields || !r->records) return csv_out_of_memory(r->table);

    bool after_blank = false;
    for (char *cursor = r->text; *cursor;) {
        record row = {next, 0, 0, line, after_blank};
        /* This is how a lone missing value is written. */
        bool empty_quotes = csv_starts_with(cursor, "\"\"\n|") > 0;
        for (char ending = 0; ending != '\n'; next++) {
            size_t first_line = line;
            row.count++;
            if (!(ending = cut_field(&cursor, r->separator, &line, next)))
                return csv_fail(r->table, first_line, row.count, "this quote is never closed");
            if (**next) row.used = row.count;
        }
        after_blank = row.used == 0 && !empty_quotes;
        if (!after_blank) r->records[r->n_records++] = row;
    }
    return r->n_records > 0 || csv_fail(r->table, 0, 0, "the file is empty");
}
