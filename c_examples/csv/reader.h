/* What the reader's files share. A program includes only csv.h. */

#ifndef CSV_READER_H
#define CSV_READER_H

#include <string.h>

#include "csv.h"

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

static inline const char *field(const record *row, size_t column) {
    return row && column < row->count ? row->fields[column] : "";
}

/* The width, if there is none. */
static inline size_t first_time_column(const reader *r) {
    size_t column = 0;
    while (column < r->width && r->roles[column] != TIME) column++;
    return column;
}

/* The steps, in order. Each reports a choice with csv_note, and gives up with csv_fail. */

bool csv_decode(reader *r, const unsigned char *bytes, size_t size);
bool csv_split(reader *r);
bool csv_find_rows(reader *r);
bool csv_assign_roles(reader *r);
bool csv_read_values(reader *r);
bool csv_read_times(reader *r);
bool csv_check_order(reader *r);

/* messages.c */

#ifdef __GNUC__
#define FORMAT(at) __attribute__((format(printf, at, at + 1)))
#else
#define FORMAT(at)
#endif

/* The start of a field, fit to go into a message. */
typedef struct {
    char text[48];
} excerpt;

FORMAT(4) bool csv_fail(csv_table *table, size_t line, size_t column, const char *format, ...);
bool csv_out_of_memory(csv_table *table);
FORMAT(2) void csv_note(csv_table *table, const char *format, ...);
/* Control characters become spaces, so that a file cannot drive the terminal that shows it. */
char *csv_make_printable(char *text);
excerpt csv_shown(const char *field);

/* fields.c */

#define NO_BREAK_SPACES "\xC2\xA0|\xE2\x80\xAF|"

/* The first numbers of a label, a month's name counting as one. */
typedef struct {
    double parts[3];
    size_t count;
    size_t year_at; /* the first part with four digits or more, or SIZE_MAX */
} date;

static inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
static inline bool has_digit(const char *text) { return strpbrk(text, "0123456789") != NULL; }
static inline bool is_year(double value) { return value >= 1800 && value <= 2200; }

/* The length of the first of `words`, each ended by '|', that starts `text` in any case, or 0. */
size_t csv_starts_with(const char *text, const char *words);
bool csv_is_one_of(const char *text, const char *words);
bool csv_is_missing(const char *field);
bool csv_is_infinite(const char *field);
/* Whether a column's name is a word for time, perhaps with a unit, as in "Time (s)". Some words,
 * such as a price's "index", mean time only in the first column. */
bool csv_names_time(const char *name, size_t column);
/* 1 to 12 if `text` starts with an English month, else 0. */
int csv_month_at(const char *text);
bool csv_read_number(const char *field, char mark, double *value);
/* With either decimal mark: enough to tell a table's shape before its mark is known. */
bool csv_any_number(const char *field, double *value);
bool csv_is_number(const char *field);
bool csv_is_text(const char *field);
/* A number, or one dressed as "$12", "<5", "12 kg" or "1 234": never a label, so never skipped. */
bool csv_is_quantity(const char *field);
date csv_read_date(const char *label);
bool csv_is_date(const char *field);

#endif
