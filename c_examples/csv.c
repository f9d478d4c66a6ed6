/* The reader works in steps, which csv_parse lists at the end of this file. Each step reports a
 * choice with `note` and gives up with `fail`. */

#include "csv.h"

#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* More lines than this above the header are another table, not a title. */
enum { MOST_TITLE_LINES = 30 };

/* A line, or several if a quoted field holds a line break. Blank lines make no record. */
typedef struct {
    char **fields;
    size_t count; /* of fields */
    size_t used;  /* of fields up to the last that is not empty */
    size_t line;
    bool after_blank;
} record;

typedef enum { LEFT_OUT, TIME, VARIABLE } role;

typedef struct {
    csv_table *table;
    char *text; /* the file in UTF-8, cut into fields in place */
    char **fields;
    record *records;
    size_t n_records;
    char separator;
    char decimal_mark;
    size_t width, least_width; /* they differ by the empty columns at the right edge */
    const record *header;      /* or NULL */
    const record *rows;        /* table->n_rows of them */
    role *roles;               /* of each column */
    bool has_text_column;
} reader;

/* Messages */

#ifdef __GNUC__
#define FORMAT(at) __attribute__((format(printf, at, at + 1)))
#else
#define FORMAT(at)
#endif

static FORMAT(4) bool fail(csv_table *table, size_t line, size_t column, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(table->error, sizeof table->error, format, arguments);
    va_end(arguments);
    table->error_line = line;
    table->error_column = column;
    return false;
}

static bool out_of_memory(csv_table *table) { return fail(table, 0, 0, "out of memory"); }

static FORMAT(2) void note(csv_table *table, const char *format, ...) {
    static const char more[] = "(and more)\n";
    char line[256];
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

/* Control characters become spaces, so that a file cannot drive the terminal that shows it. */
static char *make_printable(char *text) {
    for (unsigned char *at = (unsigned char *)text; *at; at++)
        if (*at < ' ' || *at == 0x7F)
            *at = ' ';
        else if (at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0)
            at[0] = at[1] = ' ';
    return text;
}

/* The start of a field, fit to go into a message. */
typedef struct {
    char text[48];
} excerpt;

static excerpt shown(const char *field) {
    excerpt out;
    size_t length = strlen(field), most = sizeof out.text - sizeof "...";
    bool cut = length > most;
    if (cut)
        for (length = most; length > 0 && (field[length] & 0xC0) == 0x80;) length--;
    snprintf(out.text, sizeof out.text, "%.*s%s", (int)length, field, cut ? "..." : "");
    make_printable(out.text);
    return out;
}

/* Words */

static bool is_digit(char c) { return c >= '0' && c <= '9'; }
static bool has_digit(const char *text) { return strpbrk(text, "0123456789") != NULL; }
static char lower(char c) { return c >= 'A' && c <= 'Z' ? (char)(c - 'A' + 'a') : c; }
static bool is_letter(char c) { return (lower(c) >= 'a' && lower(c) <= 'z') || (c & 0x80); }

/* The length of the first of `words`, each ended by '|', that starts `text` in any case, or 0. */
static size_t starts_with(const char *text, const char *words) {
    for (; *words; words = strchr(words, '|') + 1) {
        size_t length = 0;
        while (words[length] != '|' && lower(text[length]) == words[length]) length++;
        if (words[length] == '|') return length;
    }
    return 0;
}

static bool is_one_of(const char *text, const char *words) {
    size_t length = starts_with(text, words);
    return length > 0 && text[length] == '\0';
}

static bool is_missing(const char *field) {
    return !*field || is_one_of(field, "nan|na|n/a|#n/a|null|");
}

static bool is_infinite(const char *field) {
    return is_one_of(field + (*field == '-' || *field == '+'), "infinity|inf|");
}

/* Whether a column's name is a word for time, perhaps with a unit, as in "Time (s)". Some words,
 * such as a price's "index", mean time only in the first column. */
static bool names_time(const char *name, size_t column) {
    size_t length = starts_with(
        name, "timestamp|time|datetime|date|year|quarter|month|week|day|hour|minute|datum|zeit|"
              "jahr|monat|woche|fecha|a\xC3\xB1o|ann\xC3\xA9\x65|mois|\xE6\x97\xA5\xE4\xBB\x98|");
    if (length == 0 && column == 0)
        length = starts_with(name, "seconds|period|index|step|epoch|unnamed: 0|t|");
    const char *rest = name + length + strspn(name + length, " ");
    return length > 0 && (strchr("([", *rest) || is_one_of(rest, "_s|_ms|_utc|"));
}

/* 1 to 12 if `text` starts with an English month, else 0. */
static int month_at(const char *text) {
    static const char *const months[] = {"january|jan|", "february|feb|", "march|mar|",
                                         "april|apr|",   "may|",          "june|jun|",
                                         "july|jul|",    "august|aug|",   "september|sept|sep|",
                                         "october|oct|", "november|nov|", "december|dec|"};
    for (int month = 0; month < 12; month++) {
        size_t length = starts_with(text, months[month]);
        if (length > 0 && !is_letter(text[length])) return month + 1;
    }
    return 0;
}

/* Numbers */

#define NO_BREAK_SPACES "\xC2\xA0|\xE2\x80\xAF|"

/* Reads the number that starts `text`, given its decimal mark, and returns its end or NULL. The
 * other mark, an apostrophe or a no-break space may part the thousands. `value` may be NULL. */
static const char *scan_number(const char *text, char mark, double *value) {
    const char *separators = mark == '.' ? ",|'|" NO_BREAK_SPACES : ".|'|" NO_BREAK_SPACES;
    char plain[400], *out = plain;
    if (strlen(text) >= sizeof plain - 8) return NULL;

    size_t sign = starts_with(text, "-|+|\xE2\x88\x92|");
    if (sign > 0 && *text != '+') *out++ = '-';
    text += sign;

    const char *first = text;
    while (is_digit(*text)) *out++ = *text++;
    size_t digits = (size_t)(text - first), gap;
    if (digits >= 1 && digits <= 3 && *first != '0')
        while ((gap = starts_with(text, separators)) && strspn(text + gap, "0123456789") == 3) {
            text += gap;
            while (is_digit(*text)) *out++ = *text++;
        }
    if (*text == mark && (is_digit(text[1]) || (mark == '.' && digits > 0))) {
        *out++ = *localeconv()->decimal_point;
        for (text++; is_digit(*text); digits++) *out++ = *text++;
    }
    if (digits == 0) return NULL;
    if (lower(*text) == 'e' && is_digit(text[1 + (text[1] == '-' || text[1] == '+')])) {
        *out++ = *text++;
        do *out++ = *text++;
        while (is_digit(*text));
    }
    *out = '\0';
    if (value) *value = strtod(plain, NULL);
    return text;
}

static bool read_number(const char *field, char mark, double *value) {
    const char *end = scan_number(field, mark, value);
    return end && !*end;
}

/* With either decimal mark: enough to tell a table's shape before its mark is known. */
static bool any_number(const char *field, double *value) {
    return read_number(field, '.', value) || read_number(field, ',', value);
}

static bool is_number(const char *field) { return any_number(field, NULL); }
static bool is_text(const char *field) { return !is_missing(field) && !is_number(field); }

/* A number, or one dressed as "$12", "<5", "12 kg" or "1 234": never a label, so never skipped. */
static bool is_quantity(const char *field) {
    field += starts_with(field, "$|<|>|~|(|\xC2\xA3|\xC2\xA5|\xE2\x82\xAC|");
    field += strspn(field, " ");
    for (const char *mark = ".,"; *mark; mark++) {
        const char *end = scan_number(field, *mark, NULL);
        if (!end) continue;
        if (*end == ' ' && !end[strspn(end, "0123456789 .,")]) return true;
        if (!has_digit(end) && !month_at(end + strspn(end, " -./"))) return true;
    }
    return false;
}

/* Times */

static bool is_year(double value) { return value >= 1800 && value <= 2200; }

/* The first numbers of a label, a month's name counting as one. */
typedef struct {
    double parts[3];
    size_t count;
    size_t year_at; /* the first part with four digits or more, or SIZE_MAX */
} date;

static date read_date(const char *label) {
    date out = {{0, 0, 0}, 0, SIZE_MAX};
    while (*label && out.count < 3) {
        const char *start = label;
        if (is_digit(*label)) {
            for (; is_digit(*label); label++)
                out.parts[out.count] = 10 * out.parts[out.count] + (*label - '0');
            if (label - start >= 4 && out.year_at == SIZE_MAX) out.year_at = out.count;
            out.count++;
        } else if (is_letter(*label)) {
            if (month_at(label)) out.parts[out.count++] = month_at(label);
            while (is_letter(*label)) label++;
        } else {
            label++;
        }
    }
    return out;
}

static bool is_date(const char *field) {
    return read_date(field).count >= 2 && !is_quantity(field);
}

/* Step 1: bytes to UTF-8 */

static char *put_utf8(char *out, uint32_t code) {
    int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *out++ = (char)(more ? (0xFF80 >> more & 0xFF) | code >> 6 * more : code);
    while (more-- > 0) *out++ = (char)(0x80 | (code >> 6 * more & 0x3F));
    return out;
}

static bool is_utf8(const unsigned char *bytes, size_t size) {
    for (size_t at = 0; at < size;) {
        unsigned char lead = bytes[at++];
        if (lead < 0x80) continue;
        if (lead < 0xC2 || lead > 0xF4) return false;
        for (int more = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3; more > 0; more--)
            if (at == size || (bytes[at++] & 0xC0) != 0x80) return false;
    }
    return true;
}

static char *put_utf16(char *out, const unsigned char *bytes, size_t size) {
    size_t high = bytes[0] == 0xFF;
    for (size_t at = 2; at + 1 < size; at += 2) {
        uint32_t code = (uint32_t)bytes[at + high] << 8 | bytes[at + !high];
        if (code >> 10 == 0x36 && at + 3 < size && bytes[at + 2 + high] >> 2 == 0x37) {
            at += 2;
            code =
                0x10000 + ((code & 0x3FF) << 10 | (bytes[at + high] & 3u) << 8 | bytes[at + !high]);
        }
        out = put_utf8(out, code >> 11 == 0x1B ? 0xFFFD : code);
    }
    return out;
}

/* Also ends every line with a single '\n'. */
static bool decode(reader *r, const unsigned char *bytes, size_t size) {
    if (size >= 4 && (!memcmp(bytes, "PK\3\4", 4) || !memcmp(bytes, "\xD0\xCF\x11\xE0", 4)))
        return fail(r->table, 0, 0, "this is a workbook or an archive: save the sheet as CSV");
    if (size > SIZE_MAX / 2 - 2 || !(r->text = malloc(2 * size + 2)))
        return out_of_memory(r->table);

    char *end = r->text;
    if (size >= 2 && (!memcmp(bytes, "\xFF\xFE", 2) || !memcmp(bytes, "\xFE\xFF", 2))) {
        if (size % 2) return fail(r->table, 0, 0, "this UTF-16 file is cut short");
        end = put_utf16(end, bytes, size);
    } else {
        size_t at = size >= 3 && !memcmp(bytes, "\xEF\xBB\xBF", 3) ? 3 : 0;
        bool utf8 = is_utf8(bytes, size);
        if (!utf8) note(r->table, "the file is not UTF-8, so its names are read as Latin-1");
        for (; at < size; at++)
            if (utf8)
                *end++ = (char)bytes[at];
            else
                end = put_utf8(end, bytes[at]);
    }

    char *out = r->text;
    size_t line = 1;
    for (const char *in = r->text; in < end; in++) {
        if (!*in)
            return fail(r->table, line, 0,
                        "a zero byte: this is not text, or it is UTF-16 without a byte-order mark; "
                        "save it as UTF-8");
        if (*in == '\r' && in + 1 < end && in[1] == '\n') continue;
        *out = *in == '\r' ? '\n' : *in;
        line += *out++ == '\n';
    }
    strcpy(out, "\n");
    return true;
}

/* Step 2: text to records */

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
    if (starts_with(r->text, "sep=|") && strchr(",;\t|", r->text[4]) && r->text[5] == '\n') {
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
    for (size_t gap; *at != separator && (gap = starts_with(at, " |\t|" NO_BREAK_SPACES));)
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

static bool split(reader *r) {
    size_t lines = 0, separators = 0, line = 1;
    for (const char *at = r->text; *at; at++) {
        lines += *at == '\n';
        separators += *at == r->separator;
    }
    char **next = r->fields = calloc(lines + separators, sizeof *r->fields);
    r->records = calloc(lines, sizeof *r->records);
    if (!r->fields || !r->records) return out_of_memory(r->table);

    bool after_blank = false;
    for (char *cursor = r->text; *cursor;) {
        record row = {next, 0, 0, line, after_blank};
        /* This is how a lone missing value is written. */
        bool empty_quotes = starts_with(cursor, "\"\"\n|") > 0;
        for (char ending = 0; ending != '\n'; next++) {
            size_t first_line = line;
            row.count++;
            if (!(ending = cut_field(&cursor, r->separator, &line, next)))
                return fail(r->table, first_line, row.count, "this quote is never closed");
            if (**next) row.used = row.count;
        }
        after_blank = row.used == 0 && !empty_quotes;
        if (!after_blank) r->records[r->n_records++] = row;
    }
    return r->n_records > 0 || fail(r->table, 0, 0, "the file is empty");
}

/* Step 3: the title, the header and the rows */

static const char *field(const record *row, size_t column) {
    return row && column < row->count ? row->fields[column] : "";
}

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
    if (!votes) return out_of_memory(r->table);
    for (row = r->records; row < end; row++)
        if (count_fields(row, is_number) > 0 && ++votes[row->count] > votes[r->width])
            r->width = row->count;
    free(votes);

    if (r->width == 0) {
        row = end - 1;
        if (r->n_records == 1 && !has_digit(field(row, row->used - (row->used > 0))))
            return fail(r->table, row->line, 0, "no row of numbers follows this line");
        return fail(r->table, row->line, row->used,
                    "\"%s\" is not a number, and no line has one; fields must be plain numbers "
                    "parted by commas, semicolons or tabs",
                    shown(field(row, row->used - (row->used > 0))).text);
    }
    for (row = r->records; row < end; row++)
        if (row->count == r->width && row->used > r->least_width && count_fields(row, is_number))
            r->least_width = row->used;
    return true;
}

/* The first column, counted from one, where `row` has text and `numbers` a number. 0 if there is
 * none, or if the row is only a title padded with separators. */
static size_t first_name(const reader *r, const record *row, const record *numbers) {
    if (!fits(r, row) || (r->least_width > 1 && row->used == 1)) return 0;
    for (size_t column = 0; column < row->used; column++)
        if (is_text(field(row, column)) && is_number(field(numbers, column))) return column + 1;
    return 0;
}

/* Whether the first line with numbers is a header: "date,101,102", "0,1,2" or a run of years. */
static bool numbers_are_names(const record *row, const record *end) {
    if (row + 1 == end) return false;
    const char *corner = field(row, 0), *below = field(row + 1, 0);
    if (names_time(corner, 0) && !names_time(below, 0)) return true;
    if (!has_digit(corner) && is_date(below)) return true;

    size_t from = !is_number(corner);
    double first, value;
    if (row->used < from + (*corner ? 3 : 1) || !any_number(field(row, from), &first)) return false;
    for (size_t column = from; column < row->used; column++)
        if (!any_number(field(row, column), &value) || value != first + (double)(column - from))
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
        if (is_infinite(name)) return true;
        if (!*name ? *field(above, column) : strchr("([#-", *name) || is_quantity(name))
            return true;
        if (column > 0 && *name && !strcmp(name, field(row, column - 1))) return true;
    }
    return is_date(field(row, 0));
}

static bool wrong_width(const reader *r, const record *row) {
    size_t count = row->count < r->least_width ? row->count : row->used;
    return fail(
        r->table, row->line, (count < r->width ? count : r->width) + 1,
        "this line has %zu field%s, but most rows have %zu%s", count, count == 1 ? "" : "s",
        r->least_width,
        r->separator == ',' && count > 1 ? "; a value with a comma in it needs quotes" : "");
}

/* Without a header, whatever is above the first numbers must be a title. */
static bool check_title(reader *r) {
    while (r->rows > r->records && fits(r, r->rows - 1) && !r->rows->after_blank &&
           (r->rows[-1].used > 1 || is_missing(field(r->rows - 1, 0)) ||
            (is_date(field(r->rows - 1, 0)) && is_digit(*field(r->rows - 1, 0)))))
        r->rows--; /* a row with every value missing */
    for (const record *row = r->records; row < r->rows; row++)
        if (count_fields(row, is_number) > 0 ||
            (row + 1 == r->rows && !r->rows->after_blank && count_fields(row, is_filled) > 1))
            return wrong_width(r, row);
    return true;
}

static bool find_rows(reader *r) {
    const record *end = r->records + r->n_records, *numbers = r->records;
    while (!fits(r, numbers) || count_fields(numbers, is_number) == 0) numbers++;

    for (const record *row = numbers; row > r->records && !r->header;)
        if (first_name(r, --row, numbers)) r->header = row;
    if (r->header && is_second_header(r, numbers)) {
        size_t column = first_name(r, r->header, numbers);
        return fail(r->table, r->header->line, column,
                    "\"%s\" is not a number; if this is a second line of names or units, remove it",
                    shown(field(r->header, column - 1)).text);
    }
    if (!r->header && numbers_are_names(numbers, end)) {
        r->header = numbers;
        note(r->table, "line %zu is read as the header, although it has numbers", numbers->line);
    }
    r->rows = r->header ? r->header + 1 : numbers;
    if (!r->header && !check_title(r)) return false;

    const record *top = r->header ? r->header : r->rows;
    if (top - r->records > MOST_TITLE_LINES)
        return fail(r->table, top->line, 0, "the table starts here, under too much to be a title");
    if (top == r->records + 1)
        note(r->table, "line %zu is skipped as a title", r->records->line);
    else if (top > r->records)
        note(r->table, "lines %zu to %zu are skipped as a title", r->records->line, top[-1].line);
    if (!r->header) note(r->table, "there is no header: line %zu is the first row", top->line);

    if (end - r->rows > 1 && is_one_of(field(end - 1, 0), "totals|total|grand total|sum|"))
        note(r->table, "line %zu is skipped as a row of totals", (--end)->line);
    r->table->n_rows = (size_t)(end - r->rows);

    const record *after_gap = NULL;
    for (const record *row = r->rows; row < end; row++) {
        if (!fits(r, row)) return wrong_width(r, row);
        if (row > r->rows && row->after_blank && !after_gap) after_gap = row;
    }
    if (after_gap)
        note(r->table, "blank lines, as before line %zu, are skipped, not read as missing values",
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
        note(r->table, "each line is read as two numbers; for one with a decimal comma, add a "
                       "first line \"sep=;\"");
    return !suspect || fail(r->table, r->rows->line, 0,
                            "\"%s,%s\" may be one number or two: add a first line \"sep=;\" for "
                            "one, or a header with two names for two",
                            shown(field(r->rows, 0)).text, shown(field(r->rows, 1)).text);
}

/* Step 4: what each column is */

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
        if (!any_number(field(r->rows + row, column), &value)) return none;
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
        if (is_missing(cell)) continue;
        bool number = is_number(cell);
        filled++;
        texts += !number;
        quantities += number || is_quantity(cell);
        dates += !number && is_date(cell);
    }
    const char *name = field(r->header, column);
    excerpt label = shown(name);
    if (filled == 0) {
        if (*name || column < r->least_width)
            note(r->table, "column %zu (\"%s\") has no values and is left out", column + 1,
                 label.text);
        return LEFT_OUT;
    }

    if (2 * texts > filled) {
        if (names_time(name, column) || (quantities == 0 && (column == 0 || dates == filled)))
            return TIME;
        if (quantities > 0) return VARIABLE; /* so that its first bad value is named */
        note(r->table, "column %zu (\"%s\") holds text and is left out", column + 1, label.text);
        r->has_text_column = true;
        return LEFT_OUT;
    }

    if (r->least_width == 1) return VARIABLE;
    trend moves = find_trend(r, column);
    if (names_time(name, column) || (column == 0 && r->header && !*name)) {
        if (moves.rises || moves.falls || moves.counts) return TIME;
        note(r->table, "column %zu (\"%s\") does not advance like time, so it is a variable",
             column + 1, label.text);
    } else if (column == 0 && !has_time && moves.ticks) {
        note(r->table, "column 1 moves in even steps; if it is a variable, move it to the right");
        return TIME;
    } else if (column == 0 && !has_time && moves.rises && r->table->n_rows >= 4) {
        note(r->table, "column 1 only rises, but is read as a variable; if not, name it \"time\"");
    }
    return VARIABLE;
}

static bool assign_roles(reader *r) {
    csv_table *table = r->table;
    r->roles = calloc(r->width, sizeof *r->roles);
    table->columns = calloc(r->width, sizeof *table->columns);
    if (!r->roles || !table->columns) return out_of_memory(table);

    /* The first column comes last: it is guessed to be the time only if no other is. */
    bool has_time = false;
    for (size_t column = r->width; column-- > 0; has_time |= r->roles[column] == TIME)
        r->roles[column] = find_role(r, column, has_time);

    size_t named_by_date = 0;
    for (size_t column = 0; column < r->width; column++) {
        const char *name = field(r->header, column);
        if (r->roles[column] == TIME)
            note(table, "column %zu gives the time%s%s", column + 1, *name ? ": " : "",
                 shown(name).text);
        if (r->roles[column] != VARIABLE) continue;
        table->columns[table->n_vars++] = column + 1;
        date when = read_date(name);
        named_by_date += when.year_at != SIZE_MAX && (is_digit(*name) || month_at(name)) &&
                         is_year(when.parts[when.year_at]);
    }
    if (table->n_vars == 0)
        return fail(table, r->rows->line, 0, "no column but the time holds numbers");
    if (table->n_vars >= 3 && named_by_date == table->n_vars && is_text(field(r->rows, 0)) &&
        !has_digit(field(r->rows, 0)) && !month_at(field(r->rows, 0)))
        return fail(
            table, r->header->line, table->columns[0],
            "time seems to run across the columns: transpose the table, so that each row is "
            "one time");
    return true;
}

/* Step 5: the values */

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
            bool point = read_number(cell, '.', NULL), comma = read_number(cell, ',', NULL);
            if (point && !comma) return true;
            if (comma && !point) {
                r->decimal_mark = ',';
                note(r->table, "a comma is the decimal mark");
                return true;
            }
            if (point && !doubt) doubt = row, doubt_column = column;
        }
    if (!doubt) return true;

    /* Every number is like 1.234 or 1,234, and only the separator hints at the convention. */
    excerpt cell = shown(field(doubt, doubt_column - 1));
    bool has_comma = strchr(cell.text, ',') != NULL;
    if (r->separator == ';' ? !has_comma : has_comma && r->separator != ',')
        return fail(r->table, doubt->line, doubt_column,
                    "in \"%s\" the mark may part thousands or decimals: remove thousands "
                    "separators, or write one number with a fourth decimal",
                    cell.text);
    if (r->separator == ';') r->decimal_mark = ',';
    if (has_comma || r->separator != ',')
        note(r->table, "the mark in \"%s\" is read as %s", cell.text,
             has_comma && r->separator == ',' ? "parting thousands" : "the decimal mark");
    return true;
}

static bool read_values(reader *r) {
    csv_table *table = r->table;
    double *value = table->values = calloc(table->n_rows, table->n_vars * sizeof *value);
    table->lines = calloc(table->n_rows, sizeof *table->lines);
    if (!table->values || !table->lines) return out_of_memory(table);

    for (size_t row = 0; row < table->n_rows; row++) {
        table->lines[row] = r->rows[row].line;
        for (size_t var = 0; var < table->n_vars; var++, value++) {
            const char *cell = field(r->rows + row, table->columns[var] - 1), *cause = NULL;
            if (is_missing(cell))
                *value = NAN;
            else if (read_number(cell, r->decimal_mark, value))
                cause = isinf(*value) ? "is too large" : NULL;
            else if (is_number(cell))
                cause = "has another decimal mark than the numbers before it";
            else if (is_infinite(cell))
                cause = "is not a finite number";
            else if (is_quantity(cell))
                cause = "is not a plain number: remove its unit, symbol or spaces";
            else
                cause = "is not a number; a missing value is an empty field or NA";
            if (cause)
                return fail(table, table->lines[row], table->columns[var], "\"%s\" %s",
                            shown(cell).text, cause);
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
    return nonzero_rows < 4 || fail(r->table, table->lines[last], 0,
                                    "this row is the sum of the rows above: remove the totals");
}

/* Step 6: names and times */

static bool copy_names(reader *r) {
    csv_table *table = r->table;
    if (!(table->names = calloc(table->n_vars, sizeof *table->names))) return out_of_memory(table);
    for (size_t var = 0; var < table->n_vars; var++) {
        const char *name = field(r->header, table->columns[var] - 1);
        char number[24];
        snprintf(number, sizeof number, "y%zu", var + 1);
        if (!*name) name = number;
        if (!(table->names[var] = malloc(strlen(name) + 1))) return out_of_memory(table);
        make_printable(strcpy(table->names[var], name));
    }
    return true;
}

/* A row's label is its time columns, joined by spaces. */
static bool copy_times(reader *r, size_t first) {
    csv_table *table = r->table;
    if (!(table->times = calloc(table->n_rows, sizeof *table->times))) return out_of_memory(table);
    bool dated = is_date(field(r->rows, first));
    for (size_t at = 0; at < table->n_rows; at++) {
        const record *row = r->rows + at;
        size_t size = 1;
        for (size_t column = first; column < row->used; column++)
            if (r->roles[column] == TIME) size += strlen(field(row, column)) + 1;
        char *label = table->times[at] = calloc(size, 1), *end = label;
        if (!label) return out_of_memory(table);
        for (size_t column = first; column < row->used; column++) {
            const char *cell = field(row, column);
            if (r->roles[column] != TIME || !*cell) continue;
            if (strchr(cell, '\n'))
                return fail(table, row->line, column + 1, "this quote is not closed on its line");
            end += sprintf(end, "%s%s", end == label ? "" : " ", cell);
        }
        make_printable(label);
        if (dated && *label && !has_digit(label) && !month_at(label))
            return fail(table, row->line, first + 1,
                        "\"%s\" is not a time like \"%s\": remove rows of totals and notes",
                        shown(label).text, shown(table->times[0]).text);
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
    note(table, "the newest row comes first, so the rows are reversed");
}

/* A label as a number that grows with time, or NaN if it is not shaped like `model`. Since
 * 01/02/2024 has two readings, `swapped` chooses which part beside the year is the larger unit. */
static double time_key(const char *label, date model, bool swapped) {
    double value;
    if (any_number(label, &value)) return value;
    date when = read_date(label);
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
            return fail(table, table->lines[row], column + 1,
                        "the time \"%s\" repeats: give each variable a column of its own",
                        shown(table->times[row]).text);
        note(table, "the time repeats on line %zu; each row is still one step", table->lines[row]);
        break;
    }

    date model = read_date(table->times[0]);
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
    return fail(table, table->lines[latest_fall], column + 1,
                "\"%s\" follows \"%s\": sort the rows by time, with one row for each",
                shown(table->times[latest_fall]).text, shown(table->times[latest_fall - 1]).text);
}

static bool read_times(reader *r) {
    for (size_t column = 0; column < r->width; column++)
        if (r->roles[column] == TIME) return copy_times(r, column) && check_order(r, column);
    return true;
}

bool csv_parse(const void *bytes, size_t size, csv_table *table) {
    *table = (csv_table){0};
    reader r = {.table = table};
    bool ok = decode(&r, bytes, size);
    if (ok) choose_separator(&r);
    ok = ok && split(&r) && measure(&r) && find_rows(&r) && check_lone_column(&r) &&
         assign_roles(&r) && choose_decimal_mark(&r) && read_values(&r) && check_last_row(&r) &&
         copy_names(&r) && read_times(&r);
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
    if (!file) return fail(table, 0, 0, "%s", strerror(errno));

    /* A pipe has no size to ask for. */
    char *bytes = NULL;
    size_t size = 0, capacity = 0;
    bool ok = true;
    while (ok && size == capacity) {
        char *grown =
            capacity < SIZE_MAX / 4 ? realloc(bytes, capacity = 2 * capacity + 65536) : NULL;
        if (!grown) {
            ok = out_of_memory(table);
            break;
        }
        bytes = grown;
        size += fread(bytes + size, 1, capacity - size, file);
        if (ferror(file)) ok = fail(table, 0, 0, "%s", strerror(errno));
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
