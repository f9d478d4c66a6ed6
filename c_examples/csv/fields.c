/* What one field is: a word, a number or a date. */

#include "reader.h"

#include <locale.h>
#include <stdint.h>
#include <stdlib.h>

/* Words */

static char lower(char c) { return c >= 'A' && c <= 'Z' ? (char)(c - 'A' + 'a') : c; }
static bool is_letter(char c) { return (lower(c) >= 'a' && lower(c) <= 'z') || (c & 0x80); }

size_t csv_starts_with(const char *text, const char *words) {
    for (; *words; words = strchr(words, '|') + 1) {
        size_t length = 0;
        while (words[length] != '|' && lower(text[length]) == words[length]) length++;
        if (words[length] == '|') return length;
    }
    return 0;
}

bool csv_is_one_of(const char *text, const char *words) {
    size_t length = csv_starts_with(text, words);
    return length > 0 && text[length] == '\0';
}

bool csv_is_missing(const char *field) {
    return !*field || csv_is_one_of(field, "nan|na|n/a|#n/a|null|");
}

bool csv_is_infinite(const char *field) {
    return csv_is_one_of(field + (*field == '-' || *field == '+'), "infinity|inf|");
}

bool csv_names_time(const char *name, size_t column) {
    size_t length = csv_starts_with(
        name, "timestamp|time|datetime|date|year|quarter|month|week|day|hour|minute|datum|zeit|"
              "jahr|monat|woche|fecha|a\xC3\xB1o|ann\xC3\xA9\x65|mois|\xE6\x97\xA5\xE4\xBB\x98|");
    if (length == 0 && column == 0)
        length = csv_starts_with(name, "seconds|period|index|step|epoch|unnamed: 0|t|");
    const char *rest = name + length + strspn(name + length, " ");
    return length > 0 && (strchr("([", *rest) || csv_is_one_of(rest, "_s|_ms|_utc|"));
}

int csv_month_at(const char *text) {
    static const char *const months[] = {"january|jan|", "february|feb|", "march|mar|",
                                         "april|apr|",   "may|",          "june|jun|",
                                         "july|jul|",    "august|aug|",   "september|sept|sep|",
                                         "october|oct|", "november|nov|", "december|dec|"};
    for (int month = 0; month < 12; month++) {
        size_t length = csv_starts_with(text, months[month]);
        if (length > 0 && !is_letter(text[length])) return month + 1;
    }
    return 0;
}

/* Numbers */

/* Reads the number that starts `text`, given its decimal mark, and returns its end or NULL. The
 * other mark, an apostrophe or a no-break space may part the thousands. `value` may be NULL. */
static const char *scan_number(const char *text, char mark, double *value) {
    const char *separators = mark == '.' ? ",|'|" NO_BREAK_SPACES : ".|'|" NO_BREAK_SPACES;
    char plain[400], *out = plain;
    if (strlen(text) >= sizeof plain - 8) return NULL;

    size_t sign = csv_starts_with(text, "-|+|\xE2\x88\x92|");
    if (sign > 0 && *text != '+') *out++ = '-';
    text += sign;

    const char *first = text;
    while (is_digit(*text)) *out++ = *text++;
    size_t digits = (size_t)(text - first), gap;
    if (digits >= 1 && digits <= 3 && *first != '0')
        while ((gap = csv_starts_with(text, separators)) && strspn(text + gap, "0123456789") == 3) {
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

bool csv_read_number(const char *field, char mark, double *value) {
    const char *end = scan_number(field, mark, value);
    return end && !*end;
}

bool csv_any_number(const char *field, double *value) {
    return csv_read_number(field, '.', value) || csv_read_number(field, ',', value);
}

bool csv_is_number(const char *field) { return csv_any_number(field, NULL); }
bool csv_is_text(const char *field) { return !csv_is_missing(field) && !csv_is_number(field); }

bool csv_is_quantity(const char *field) {
    field += csv_starts_with(field, "$|<|>|~|(|\xC2\xA3|\xC2\xA5|\xE2\x82\xAC|");
    field += strspn(field, " ");
    for (const char *mark = ".,"; *mark; mark++) {
        const char *end = scan_number(field, *mark, NULL);
        if (!end) continue;
        if (*end == ' ' && !end[strspn(end, "0123456789 .,")]) return true;
        if (!has_digit(end) && !csv_month_at(end + strspn(end, " -./"))) return true;
    }
    return false;
}

/* Dates */

date csv_read_date(const char *label) {
    date out = {{0, 0, 0}, 0, SIZE_MAX};
    while (*label && out.count < 3) {
        const char *start = label;
        if (is_digit(*label)) {
            for (; is_digit(*label); label++)
                out.parts[out.count] = 10 * out.parts[out.count] + (*label - '0');
            if (label - start >= 4 && out.year_at == SIZE_MAX) out.year_at = out.count;
            out.count++;
        } else if (is_letter(*label)) {
            if (csv_month_at(label)) out.parts[out.count++] = csv_month_at(label);
            while (is_letter(*label)) label++;
        } else {
            label++;
        }
    }
    return out;
}

bool csv_is_date(const char *field) {
    return csv_read_date(field).count >= 2 && !csv_is_quantity(field);
}
