/* Reads a table of numbers, one row for each time, from CSV as people save it.
 *
 * Whatever the reader had to decide is written in `notes`. What it cannot decide is an error that
 * names the line, the column and the cause. docs/csv.md gives the rules.
 */

#ifndef CSV_H
#define CSV_H

#include <stdbool.h>
#include <stddef.h>

typedef struct csv_table {
    size_t n_rows, n_vars;
    double *values;   /* values[row * n_vars + var], oldest row first; NaN where one is missing */
    char **names;     /* of each variable, in UTF-8; "y1", "y2", ... where the file has none */
    char **times;     /* the label of each row, or NULL without a time column */
    size_t *lines;    /* where each row is in the file, counted from one */
    size_t *columns;  /* where each variable is in the file, counted from one */
    char notes[2048]; /* one decision a line */

    char error[512];                 /* why reading failed */
    size_t error_line, error_column; /* 0 where the cause has none */
} csv_table;

/* Each fills `table` and returns true, or sets only its error and returns false. */
bool csv_read(const char *path, csv_table *table);
bool csv_parse(const void *bytes, size_t size, csv_table *table);

/* Frees a table that either call has filled, even if it failed. */
void csv_free(csv_table *table);

#endif
