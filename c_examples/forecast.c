/* Fits NMF-VAR to a CSV file, shows the model, forecasts, and says whether to trust the forecast.
 * `make run` builds and runs it; minimal.c is the place to start reading. */

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "csv/csv.h"
#include "nmfvar.h"

static const char USAGE[] =
    "usage: forecast FILE [NAME=VALUE...]   or   make run DATA=FILE [NAME=VALUE...]\n"
    "  RANK=2          the number of factors (1 for a file with one variable)\n"
    "  LAGS=1          how many rows back the model looks\n"
    "  HORIZON=8       how many rows ahead to forecast\n"
    "  MISSING=1       fit around empty fields instead of refusing them\n"
    "  CORRECT=1       add the residual correction, for series that move slowly\n"
    "  MAX_RADIUS=0.99 keep the spectral radius at or below this\n";

enum { PAGE_WIDTH = 100, NUMBER_WIDTH = 10, MOST_STEPS_SCORED = 8 };

typedef struct {
    const char *path;
    csv_table table;
    nmfvar_series series;
    nmfvar_options options;
    nmfvar_extras extras;
    size_t horizon;
} job;

/* Errors */

static void *allocate(size_t count, size_t size) {
    void *memory = calloc(count + !count, size);
    if (!memory) {
        fprintf(stderr, "forecast: out of memory: lower HORIZON, LAGS or RANK\n");
        exit(EXIT_FAILURE);
    }
    return memory;
}

static void start_error(const char *path, size_t line, size_t column) {
    fflush(stdout);
    fputs(path, stderr);
    if (line) fprintf(stderr, ", line %zu", line);
    if (column) fprintf(stderr, ", column %zu", column);
}

/* Ends the program after a refusal, with the library's position turned into the file's. */
static void check(const job *j, nmfvar_status status, const nmfvar_report *report) {
    if (status == NMFVAR_OK) return;
    const csv_table *table = &j->table;
    size_t row = report ? report->error_time : NMFVAR_NO_POSITION;
    size_t var = report ? report->error_var : NMFVAR_NO_POSITION;
    start_error(j->path, row < table->n_rows ? table->lines[row] : 0,
                var < table->n_vars ? table->columns[var] : 0);
    if (var < table->n_vars) fprintf(stderr, " (%s)", table->names[var]);
    if (status == NMFVAR_ERROR_NAN_VALUE)
        fprintf(stderr, ": a value is missing: fill it in, or add MISSING=1 to fit around it\n");
    else
        fprintf(stderr, ": %s\n", nmfvar_status_message(status));
    if (var >= table->n_vars)
        fprintf(stderr, "The file has %zu rows of %zu variables; RANK=%zu LAGS=%zu HORIZON=%zu.\n",
                table->n_rows, table->n_vars, j->options.rank, j->options.lags, j->horizon);
    exit(EXIT_FAILURE);
}

/* Settings */

static void bad_argument(const char *argument, const char *cause) {
    fprintf(stderr, "forecast: %s: %s\n%s", argument, cause, USAGE);
    exit(2);
}

/* The text after "NAME=", or NULL if the argument sets something else. */
static const char *value_of(const char *argument, const char *name) {
    size_t length = strlen(name);
    return !strncmp(argument, name, length) && argument[length] == '=' ? argument + length + 1
                                                                       : NULL;
}

static size_t whole_number(const char *argument, const char *text, size_t least, size_t most) {
    errno = 0;
    unsigned long long value = strtoull(text, NULL, 10);
    if (!*text || text[strspn(text, "0123456789")] || errno || value < least || value > most) {
        char cause[80];
        snprintf(cause, sizeof cause, "expected a whole number from %zu to %zu", least, most);
        bad_argument(argument, cause);
    }
    return (size_t)value;
}

static void apply(job *j, const char *argument) {
    const char *text;
    if ((text = value_of(argument, "RANK"))) {
        j->options.rank = whole_number(argument, text, 1, NMFVAR_MAX_RANK);
    } else if ((text = value_of(argument, "LAGS"))) {
        j->options.lags = whole_number(argument, text, 1, NMFVAR_MAX_LAGS);
    } else if ((text = value_of(argument, "HORIZON"))) {
        j->horizon = whole_number(argument, text, 1, 1000000);
    } else if ((text = value_of(argument, "MISSING"))) {
        j->extras.missing = (uint32_t)whole_number(argument, text, 0, 1);
    } else if ((text = value_of(argument, "CORRECT"))) {
        j->extras.correct_residuals = (uint32_t)whole_number(argument, text, 0, 1);
    } else if ((text = value_of(argument, "MAX_RADIUS"))) {
        char *end;
        j->extras.max_radius = strtod(text, &end);
        if (*end || !(j->extras.max_radius > 0))
            bad_argument(argument, "expected a number above 0");
    } else {
        bad_argument(argument, "there is no such setting");
    }
}

/* Tables */

/* A matrix to show: the value in row r and column c is values[r * row_stride + c * col_stride]. */
typedef struct {
    const double *values;
    size_t n_rows, n_cols, row_stride, col_stride;
    char **row_names, **col_names;
    bool skip_zero_rows;
} matrix;

/* Characters, not bytes. */
static int text_width(const char *text) {
    int width = 0;
    for (; *text; text++) width += (*text & 0xC0) != 0x80;
    return width;
}

static int column_width(const char *name) {
    return 2 + (text_width(name) > NUMBER_WIDTH ? text_width(name) : NUMBER_WIDTH);
}

static bool is_shown(const matrix *m, size_t row) {
    for (size_t col = 0; col < m->n_cols; col++)
        if (m->values[row * m->row_stride + col * m->col_stride] != 0) return true;
    return !m->skip_zero_rows;
}

/* Columns that do not fit on the page follow in further blocks. */
static void print_matrix(matrix m) {
    int margin = 0;
    for (size_t row = 0; row < m.n_rows; row++)
        if (is_shown(&m, row) && text_width(m.row_names[row]) > margin)
            margin = text_width(m.row_names[row]);
    for (size_t first = 0, end = 0; first < m.n_cols; first = end) {
        printf("%s  %*s", first ? "\n" : "", margin, "");
        for (int used = 2 + margin; end < m.n_cols; end++) {
            const char *name = m.col_names[end];
            if ((used += column_width(name)) > PAGE_WIDTH && end > first) break;
            printf("%*s%s", column_width(name) - text_width(name), "", name);
        }
        for (size_t row = 0; row < m.n_rows; row++) {
            if (!is_shown(&m, row)) continue;
            printf("\n  %s%*s", m.row_names[row], margin - text_width(m.row_names[row]), "");
            for (size_t col = first; col < end; col++)
                printf("%*.5g", column_width(m.col_names[col]),
                       m.values[row * m.row_stride + col * m.col_stride]);
        }
        putchar('\n');
    }
}

static char *label(const char *name, const char *word, size_t number) {
    char *text = allocate(strlen(name) + strlen(word) + 24, 1);
    sprintf(text, "%s%s%zu", name, word, number);
    return text;
}

static char **numbered(const char *word, size_t count) {
    char **names = allocate(count, sizeof *names);
    for (size_t i = 0; i < count; i++) names[i] = label("", word, i + 1);
    return names;
}

static void free_names(char **names, size_t count) {
    for (size_t i = 0; i < count; i++) free(names[i]);
    free(names);
}

/* The report */

static void print_data(const job *j) {
    const csv_table *table = &j->table;
    printf("%s: %zu rows of %zu variable%s", j->path, table->n_rows, table->n_vars,
           table->n_vars == 1 ? "" : "s");
    if (table->times) printf(", from %s to %s", table->times[0], table->times[table->n_rows - 1]);
    putchar('\n');
    for (const char *note = table->notes; *note; note = strchr(note, '\n') + 1)
        printf("  note: %.*s\n", (int)strcspn(note, "\n"), note);
}

static void print_model(const job *j, const nmfvar_model *model) {
    size_t P = model->n_vars, Q = model->rank, lagged = P * model->lags;
    char **factors = numbered("factor ", Q), **inputs = allocate(lagged + 1, sizeof *inputs);
    for (size_t i = 0; i < lagged; i++)
        inputs[i] = label(j->table.names[i % P], ", lag ", i / P + 1);
    inputs[lagged] = "intercept";

    printf("\nX, the basis: how each factor is shared among the variables\n");
    print_matrix((matrix){model->basis, P, Q, 1, P, j->table.names, factors, false});
    printf("\nTheta: how past values drive each factor (rows of zeros are left out)\n");
    print_matrix((matrix){model->theta, lagged + 1, Q, 1, lagged + 1, inputs, factors, true});
    free_names(factors, Q);
    free_names(inputs, lagged);
}

static void print_fit(const job *j, const nmfvar_report *report) {
    printf("\nRank %zu, lags %zu%s\n", j->options.rank, j->options.lags,
           j->extras.correct_residuals ? ", with the residual correction" : "");
    printf("  R^2              %.4f (%.4f against each variable's own mean)\n", report->r_squared,
           report->r_squared_centered);
    printf("  SSE              %.8g\n", report->sse);
    if (report->cap_cost > 0) printf("  cost of the cap  %.8g in SSE\n", report->cap_cost);
}

static void print_stability(const job *j, const nmfvar_model *model) {
    nmfvar_stability stability;
    size_t bytes = nmfvar_corrected_radius_work_bytes(model->n_vars, model->rank, model->lags);
    void *work = allocate(bytes, 1);
    check(j, nmfvar_corrected_radius(model, work, bytes, &stability), NULL);
    free(work);
    printf("  spectral radius  %.6f\n", stability.radius);
    if (stability.stationary)
        printf("The model is stationary: its forecasts settle to a long-run mean.\n");
    else
        printf("The model is not stationary: its long forecasts %s without bound.\n"
               "MAX_RADIUS=0.99 fits one that is.\n",
               stability.lower > 1 ? "grow" : "may drift");
}

static void print_forecast(const job *j, const nmfvar_model *model) {
    size_t P = model->n_vars, bytes = nmfvar_forecast_work_bytes(model, j->horizon);
    double *mean = allocate(j->horizon, P * sizeof *mean);
    void *work = allocate(bytes, 1);
    nmfvar_context context = {.missing = j->extras.missing};
    nmfvar_report report;
    check(j,
          nmfvar_forecast(model, &j->series, &context, j->horizon, 0, mean, NULL, NULL,
                          j->horizon * P, work, bytes, &report),
          &report);

    char **steps = numbered("+", j->horizon);
    printf("\nForecast, in steps after %s\n",
           j->table.times ? j->table.times[j->table.n_rows - 1] : "the last row");
    print_matrix((matrix){mean, j->horizon, P, P, 1, steps, j->table.names, false});
    free_names(steps, j->horizon);
    free(work);
    free(mean);
}

/* R^2 is high for any series that moves slowly. Only rows that the fit has not seen show whether
 * the model is of use. */
static void print_backtest(const job *j) {
    size_t T = j->series.n_times, held_out = (T + 4) / 5;
    nmfvar_backtest_plan plan = {.first_origin = T - held_out, .horizon = MOST_STEPS_SCORED};
    if (plan.horizon > j->horizon) plan.horizon = j->horizon;
    if (plan.horizon > held_out) plan.horizon = held_out;
    nmfvar_backtest_score scores[MOST_STEPS_SCORED];
    size_t bytes =
        nmfvar_backtest_work_bytes(T, j->series.n_vars, &j->options, &j->extras, plan.horizon);
    void *work = allocate(bytes, 1);
    nmfvar_status status = nmfvar_backtest(&j->series, &j->options, &j->extras, &plan, scores,
                                           plan.horizon, work, bytes, NULL);
    free(work);

    printf("\nBacktest: fitted to the first %zu rows, RMSE on the last %zu\n", T - held_out,
           held_out);
    if (status != NMFVAR_OK || scores[0].count == 0) {
        printf("  not possible: %s\n",
               status ? nmfvar_status_message(status) : "no value to score");
        return;
    }
    printf("  %-6s%12s%12s%8s\n", "step", "model", "last value", "ratio");
    size_t steps = 0, wins = 0;
    for (const nmfvar_backtest_score *s = scores; steps < plan.horizon && s->count > 0; s++) {
        printf("  +%-5zu%12.5g%12.5g", ++steps, s->rmse, s->last_value_rmse);
        if (s->last_value_rmse > 0) printf("%8.2f", s->rmse / s->last_value_rmse);
        putchar('\n');
        wins += s->rmse < s->last_value_rmse;
    }
    if (wins == 0)
        printf("The model does not help: repeating the last value forecasts as well or better.\n");
    else if (wins < steps)
        printf("The model beats repeating the last value at %zu of %zu steps, where the ratio is "
               "below 1.\n",
               wins, steps);
    else
        printf("The model helps: it beats repeating the last value at every step.\n");
    if (wins < steps)
        printf("To improve it, try %sanother RANK or more LAGS.\n",
               j->extras.correct_residuals ? "" : "CORRECT=1, ");
}

int main(int count, char **arguments) {
    if (count < 2 || !strcmp(arguments[1], "--help")) {
        fputs(USAGE, count < 2 ? stderr : stdout);
        return count < 2 ? 2 : EXIT_SUCCESS;
    }
    job j = {.path = arguments[1], .options = nmfvar_default_options(0, 1), .horizon = 8};
    for (int i = 2; i < count; i++) apply(&j, arguments[i]);

    if (!csv_read(j.path, &j.table)) {
        start_error(j.path, j.table.error_line, j.table.error_column);
        fprintf(stderr, ": %s\n", j.table.error);
        return EXIT_FAILURE;
    }
    size_t T = j.table.n_rows, P = j.table.n_vars;
    j.series = (nmfvar_series){
        .data = j.table.values, .n_times = T, .n_vars = P, .time_stride = P, .var_stride = 1};
    if (j.options.rank == 0) j.options.rank = P < 2 ? P : 2;
    print_data(&j);

    /* For dimensions that cannot be fitted the sizes are 0, and the fit then says why. */
    size_t work_bytes = nmfvar_fit_extended_work_bytes(T, P, &j.options, &j.extras);
    size_t params_len = work_bytes ? nmfvar_extended_params_len(P, &j.options, &j.extras) : 0;
    double *params = allocate(params_len, sizeof *params);
    void *work = allocate(work_bytes, 1);
    nmfvar_model model;
    nmfvar_report report;
    check(&j,
          nmfvar_fit_extended(&j.series, &j.options, &j.extras, params, params_len, NULL, 0, work,
                              work_bytes, &model, &report, NULL),
          &report);
    free(work);

    print_model(&j, &model);
    print_fit(&j, &report);
    print_stability(&j, &model);
    if (!report.converged) printf("The fit did not converge: a better model may exist.\n");
    if (report.unused_factors)
        printf("The data support only %zu of the factors: lower RANK.\n",
               model.rank - report.unused_factors);
    print_forecast(&j, &model);
    print_backtest(&j);

    free(params);
    csv_free(&j.table);
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
