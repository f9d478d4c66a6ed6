/* The examples' CSV reader: what it reads, what it says it decided, and what it refuses. */

#include "../../c_examples/csv/csv.h"

#include "harness.h"

/* The table as "names / row / row", with each row's time before a colon. */
static const char *described(const csv_table *table) {
    static char text[1024];
    char *end = text;
    for (size_t var = 0; var < table->n_vars; var++)
        end += sprintf(end, "%s%s", var ? "|" : "", table->names[var]);
    for (size_t row = 0; row < table->n_rows; row++) {
        end += sprintf(end, " /");
        if (table->times) end += sprintf(end, " %s:", table->times[row]);
        for (size_t var = 0; var < table->n_vars; var++)
            end += sprintf(end, " %.12g", table->values[row * table->n_vars + var]);
    }
    return text;
}

static void reads_bytes(const char *bytes, size_t size, const char *expected, const char *note) {
    csv_table table;
    if (!CHECK(csv_parse(new_copy(bytes, size), size, &table)))
        printf("    %s\n    line %zu: %s\n", bytes, table.error_line, table.error);
    else if (!CHECK(!strcmp(described(&table), expected) && strstr(table.notes, note)))
        printf("    %s\n    gave %s\n    %s\n", bytes, described(&table), table.notes);
    csv_free(&table);
}

static void reads(const char *text, const char *expected, const char *note) {
    reads_bytes(text, strlen(text), expected, note);
}

static void refuses_bytes(const char *bytes, size_t size, size_t line, size_t column,
                          const char *cause) {
    csv_table table;
    if (!CHECK(!csv_parse(new_copy(bytes, size), size, &table)))
        printf("    %s\n    gave %s\n", bytes, described(&table));
    else if (!CHECK(table.error_line == line && table.error_column == column &&
                    strstr(table.error, cause)))
        printf("    %s\n    line %zu, column %zu: %s\n", bytes, table.error_line,
               table.error_column, table.error);
    csv_free(&table);
}

static void refuses(const char *text, size_t line, size_t column, const char *cause) {
    refuses_bytes(text, strlen(text), line, column, cause);
}

#define AB "a|b / 1.5 20 / 3 4"
#define DATED "a|b / 2020-01: 1.5 20 / 2020-02: 3 4"

static void line_ends_quotes_and_padding_make_no_difference(void) {
    reads("a,b\n1.5,20\n3,4\n", AB, "");
    reads("a,b\r\n1.5,20\r\n3,4", AB, "");
    reads("a,b\r1.5,20\r3,4\r\r", AB, "");
    reads("\"a\",\"b\"\n\"1.5\", \"20\" \n\"3\",\" 4 \"\n", AB, "");
    reads(" a , b \n 1.5 ,\t20\n3,\t4\xC2\xA0\n", "a|b / 1.5 20 / 3 4", "");
    reads("a,b,\n1.5,20,\n3,4,\n,,\n,,\n", AB, "");
    reads("a,b\n1.5,20,\n3,4,\n", AB, "");
    reads("\n\na,b\n1.5,20\n  \n3,4\n\n", AB, "before line 6");
    reads("\"a, \"\"x\"\"\",\"b\nc\"\n1,2\n", "a, \"x\"|b c / 1 2", "");
}

static void encodings_are_decoded(void) {
    static const char little[] = "\xFF\xFE\xE9\0\t\0\x3D\xD8\x00\xDE\r\0\n\0\x31\0\t\0\x32\0";
    static const char big[] = "\xFE\xFF\0\xE9\0\t\xD8\x3D\xDE\x00\0\n\0\x31\0\t\0\x32";
    reads("\xEF\xBB\xBF"
          "1.5,20\n3,4\n",
          "y1|y2 / 1.5 20 / 3 4", "no header");
    reads_bytes(little, sizeof little - 1, "\xC3\xA9|\xF0\x9F\x98\x80 / 1 2", "");
    reads_bytes(big, sizeof big - 1, "\xC3\xA9|\xF0\x9F\x98\x80 / 1 2", "");
    reads("K\xF6ln\n1\n", "K\xC3\xB6ln / 1", "Latin-1");
    refuses_bytes(little + 2, sizeof little - 3, 1, 0, "UTF-16");
    refuses_bytes(little, sizeof little - 2, 0, 0, "cut short");
    refuses("PK\3\4...", 0, 0, "workbook");
}

static void separators_and_decimal_marks_are_found(void) {
    reads("a;b\n1,5;20\n3;4\n", AB, "comma is the decimal mark");
    reads("a;b\n1.5;20\n3;4\n", AB, "");
    reads("a\tb\n1,5\t20\n3\t4\n", AB, "decimal mark");
    reads("a,b\n\"1,5\",20\n3,4\n", AB, "decimal mark");
    reads("sep=|\na|b\n1.5|20\n3|4\n", AB, "");
    reads("sep=;\na\n1,5\n2,25\n", "a / 1.5 / 2.25", "");
    reads("a,b\n+15e-1,2E+1\n3.,.4e1\n", AB, "");
    reads("a\n\xE2\x88\x92"
          "2\n-0.5\n",
          "a / -2 / -0.5", "");
}

static void thousands_are_read_only_where_they_are_certain_or_noted(void) {
    reads("a,b\n\"1,234.5\",\"1,234,567\"\n", "a|b / 1234.5 1234567", "");
    reads("a;b\n1.234;1.234,5\n", "a|b / 1234 1234.5", "");
    reads("a;b\n1\xC2\xA0"
          "234,5;1'234\n",
          "a|b / 1234.5 1234", "");
    reads("a,b\n\"1,234\",5\n", "a|b / 1234 5", "parting thousands");
    reads("a;b\n1,234;5\n", "a|b / 1.234 5", "the decimal mark");
    reads("a;b\n1.234;0.500\n", "a|b / 1.234 0.5", "");
    refuses("a;b\n5;1.234\n", 2, 2, "thousands or decimals");
    refuses("a\tb\n1,234\t5\n", 2, 1, "thousands or decimals");
    refuses("a;b\n1,5;2\n3;4.5\n", 3, 2, "another decimal mark");
}

static void unquoted_decimal_commas_are_never_split(void) {
    refuses("value\n1,5\n2,25\n", 2, 0, "one number or two");
    reads("1,5\n2,25\n", "y1|y2 / 1 5 / 2 25", "read as two numbers");
    refuses("1,5\n2,05\n", 1, 0, "one number or two");
    refuses("date,a\n2020-01,1,5\n2020-02,2,5\n", 1, 3, "needs quotes");
    refuses("a,b\n1,2\n1,234,5\n3,4\n", 3, 3, "3 fields");
}

static void titles_are_skipped(void) {
    reads("Sales 2020\ndate,a,b\n2020-01,1.5,20\n2020-02,3,4\n", DATED, "line 1 is skipped");
    reads("Sales 2020,,\n,,\ndate,a,b\n2020-01,1.5,20\n2020-02,3,4\n", DATED, "title");
    reads("Sales, by month\na,b\n1.5,20\n3,4\n", AB, "title");
    reads("Sales, by month\na;b\n1,5;20\n3;4\n", AB, "title");
    reads("Rows:,2\nSource:,us\n\ndate,a,b\n2020-01,1.5,20\n2020-02,3,4\n", DATED, "lines 1 to 2");
    reads("Monthly sales\nunits\n7\n5\n", "units / 7 / 5", "title");
    reads("Monthly sales\n1.5,20\n3,4\n", "y1|y2 / 1.5 20 / 3 4", "title");
}

static void a_bad_first_row_is_not_taken_for_a_title_or_a_header(void) {
    refuses("a,b,c\n1,2\n3,4,5\n6,7,8\n", 2, 3, "2 fields");
    refuses("1,2\n3,4,5\n6,7,8\n", 1, 3, "2 fields");
    refuses("1x,2\n3,4\n5,6\n", 1, 1, "\"1x\"");
    refuses("date,a\n2020-01,closed\n2020-02,5\n", 2, 2, "\"closed\"");
    refuses("a\nabout 5\n6\n", 2, 1, "\"about 5\"");
    refuses("daily sales\ninf\n6\n", 2, 1, "\"inf\"");
    refuses("a,b\n(kg),(m)\n1,2\n", 2, 1, "units");
    reads("2020-01,,\n2020-02,3,4\n", "y1|y2 / 2020-01: nan nan / 2020-02: 3 4", "");
}

static void numbers_can_be_names(void) {
    reads("date,101,102\n2020-01,1,2\n", "101|102 / 2020-01: 1 2", "header");
    reads(",0,1\n0,5,6\n1,7,3\n", "0|1 / 0: 5 6 / 1: 7 3", "header");
    reads("0,1,2\n5,6,7\n", "0|1|2 / 5 6 7", "header");
    reads("1,2,3\n5,6,7\n", "y1|y2|y3 / 1 2 3 / 5 6 7", "no header");
}

static void time_columns_are_found(void) {
    reads("2020-01,1.5,20\n2020-02,3,4\n", "y1|y2 / 2020-01: 1.5 20 / 2020-02: 3 4", "column 1");
    reads("a,b,when\n1.5,20,2020-01\n3,4,2020-02\n", DATED, "column 3 gives the time");
    reads("x,a\nJan,1\nFeb,2\n", "a / Jan: 1 / Feb: 2", "");
    reads("x,a\n1 Jan,1\n2 Jan,2\n", "a / 1 Jan: 1 / 2 Jan: 2", "");
    reads("Time (s),a\n0.5,1\n0.75,2\n", "a / 0.5: 1 / 0.75: 2", "");
    reads("\"\",\"a\"\n\"1\",7\n\"2\",5\n", "a / 1: 7 / 2: 5", "");
    reads("year,month,a\n1999,11,7\n1999,12,5\n2000,1,6\n2000,2,1\n",
          "a / 1999 11: 7 / 1999 12: 5 / 2000 1: 6 / 2000 2: 1", "");
    reads("obs,a\n1,7\n2,5\n3,6\n4,1\n", "a / 1: 7 / 2: 5 / 3: 6 / 4: 1", "even steps");
    reads("1949,7\n1949.083,5\n1949.167,6\n1949.25,1\n",
          "y1 / 1949: 7 / 1949.083: 5 / 1949.167: 6 / 1949.25: 1", "even steps");
}

static void variables_are_not_taken_for_time(void) {
    reads("T,a\n20.5,1\n19.5,2\n21,3\n", "T|a / 20.5 1 / 19.5 2 / 21 3", "so it is a variable");
    reads("a,b\n10,7\n20,5\n30,6\n40,1\n", "a|b / 10 7 / 20 5 / 30 6 / 40 1", "only rises");
    reads("day_total,index\n10,100\n12,101\n", "day_total|index / 10 100 / 12 101", "");
    reads("a\n1\n2\n3\n4\n", "a / 1 / 2 / 3 / 4", "");
    refuses("a,b\n12%,1\n13%,2\n", 2, 1, "remove its unit");
    refuses("a,b\n1,$12\n2,$13\n", 2, 2, "remove its unit");
    refuses("a;b\n1;1 234\n2;2 345\n", 2, 2, "remove its unit");
    reads("a,remark,b\n1.5,dry,20\n3,,4\n", AB, "column 2 (\"remark\") holds text");
    reads("a,c,b\n1.5,,20\n3,,4\n", AB, "column 2 (\"c\") has no values");
}

static void rows_come_oldest_first(void) {
    reads("date,a,b\n2020-02,3,4\n2020-01,1.5,20\n", DATED, "reversed");
    reads("d,a\n01/02/2020,1\n31/01/2020,2\n30/01/2020,3\n",
          "a / 30/01/2020: 3 / 31/01/2020: 2 / 01/02/2020: 1", "reversed");
    reads("d,a\n1/31/2020,1\n2/1/2020,2\n", "a / 1/31/2020: 1 / 2/1/2020: 2", "");
    reads("d,a\nJan 2021,1\nDec 2020,2\n", "a / Dec 2020: 2 / Jan 2021: 1", "reversed");
    reads("t,a\n23:00,1\n00:00,2\n", "a / 23:00: 1 / 00:00: 2", "");
    reads("d,a\n1/2/21,1\n1/1/21,2\n12/31/20,3\n", "a / 12/31/20: 3 / 1/1/21: 2 / 1/2/21: 1",
          "reversed");
    reads("d,a\n2020-01-01 1:00 PM,1\n2020-01-01 12:00 PM,2\n",
          "a / 2020-01-01 12:00 PM: 2 / 2020-01-01 1:00 PM: 1", "reversed");
    reads("d,a\n30/01/20,1\n01/02/20,2\n", "a / 30/01/20: 1 / 01/02/20: 2", "");
    reads("x,a\nFeb,1\nJan,2\n", "a / Feb: 1 / Jan: 2", "taken as the oldest");
    refuses("d,a\n2020-01,1\n2020-03,2\n2020-02,3\n", 4, 1, "sort the rows");
}

/* The note on uneven steps for these labels, each ended by '|', or "" if there is none. */
static const char *unevenness(const char *labels) {
    static char note[sizeof((csv_table *)0)->notes];
    char text[512] = "time,a\n", *end = text + strlen(text);
    for (; *labels; labels++)
        end += *labels == '|' ? sprintf(end, ",7\n") : sprintf(end, "%c", *labels);
    csv_table table;
    CHECK(csv_parse(text, strlen(text), &table) && !strstr(table.notes, "do not show"));
    const char *found = strstr(table.notes, "unevenly");
    strcpy(note, found ? found : "");
    csv_free(&table);
    return note;
}

static void skipped_times_are_noted(void) {
    CHECK(strstr(unevenness("2021-02-27|2021-02-28|2021-03-02|2021-03-03|"),
                 "1 time, first from \"2021-02-28\" to \"2021-03-02\" on line 4"));
    CHECK(strstr(unevenness("2020-02-27|2020-02-28|2020-03-01|2020-03-02|"), "line 4"));
    CHECK(strstr(unevenness("2020-10|2020-11|2021-01|2021-02|2021-03|2021-05|"), "2 times"));
    CHECK(strstr(unevenness("2020 Q3|2020 Q4|2021 Q2|2021 Q3|"), "line 4"));
    CHECK(strstr(unevenness("1|2|3|5|"), "line 5"));
    CHECK(strstr(unevenness("5|4|2|1|"), "line 4"));
    CHECK(strstr(unevenness("20200130|20200131|20200202|20200203|"), "line 4"));
    CHECK(strstr(unevenness("2020-10-25 02:10|2020-10-25 02:30|2020-10-25 02:50|2020-10-25 02:10|"
                            "2020-10-25 02:30|"),
                 "line 5"));
}

static void the_calendar_is_not_taken_for_a_skip(void) {
    static const char *const even[] = {
        "2020-02-28|2020-02-29|2020-03-01|2020-03-02|",
        "2020-12-31|2021-01-31|2021-02-28|2021-03-31|",
        "01/11/2020|01/12/2020|01/01/2021|01/02/2021|",
        "30.12.99|31.12.99|01.01.00|02.01.00|",
        "Nov 2020|Dec 2020|Jan 2021|Feb 2021|",
        "2020Q3|2020Q4|2021Q1|2021Q2|",
        "2019-W51|2019-W52|2020-W01|2020-W02|",
        "2020-W52|2020-W53|2021-W01|2021-W02|",
        "202011|202012|202101|202102|",
        "20200130|20200131|20200201|20200202|",
        "1949.833|1949.917|1950|1950.083|",
        "2020-01-01T23:30:00Z|2020-01-01T23:45:00Z|2020-01-02T00:00:00Z|2020-01-02T00:15:00Z|",
        "1/1/2020 11:00 PM|1/2/2020 12:00 AM|1/2/2020 1:00 AM|1/2/2020 2:00 AM|",
    };
    for (size_t i = 0; i < sizeof even / sizeof *even; i++)
        if (!CHECK(!*unevenness(even[i]))) printf("    %s\n", even[i]);
}

static void other_shapes_of_table_are_refused(void) {
    refuses("d,shop,a\n2020-01,x,1\n2020-01,y,2\n", 3, 1, "a column of its own");
    refuses("shop,2019,2020,2021\nx,1,2,3\ny,4,5,6\n", 1, 2, "transpose");
    refuses("shop,2020-01,2020-02,2020-03\nx,1,2,3\n", 1, 2, "transpose");
    refuses("a b\n1 2\n3 4\n", 3, 1, "commas, semicolons or tabs");
    refuses("a,b\n", 1, 0, "no row of numbers");
    refuses("", 0, 0, "empty");
    refuses(" \n,,\n", 0, 0, "empty");
}

static void summaries_are_not_read_as_rows(void) {
    reads("date,a,b\n2020-01,1.5,20\n2020-02,3,4\nTotal,4.5,24\n", DATED, "totals");
    refuses("date,a\n2020-01,1\n2020-02,3\nMean,2\n", 4, 1, "not a time");
    refuses("a,b\n5,1\n2,1\n7,3\n4,1\n18,6\n", 6, 0, "sum of the rows");
    refuses("a,b\n1,2\n3,4\nSource: us\n", 4, 2, "1 field");
}

static void missing_values_become_nan_and_bad_ones_are_named(void) {
    reads("a,b\n1,\nNA,2\nnan,#N/A\n", "a|b / 1 nan / nan 2 / nan nan", "");
    reads("a\n1\n\"\"\n2\n", "a / 1 / nan / 2", "");
    refuses("a,b\n1,2\n3,#DIV/0!\n", 3, 2, "\"#DIV/0!\" is not a number");
    refuses("a,b\n1,2\n-Inf,4\n", 3, 1, "not a finite number");
    refuses("a,b\n1,2\n1e999,4\n", 3, 1, "too large");
    refuses("a,b\n1,2\n0x10,4\n", 3, 1, "not a number");
    refuses("a,b\n1,2\n\"1\"2,4\n", 3, 1, "not a number");
    refuses("a,b\n1,2\n3,\"4\n5,6\n", 3, 2, "never closed");
    refuses("d,a\n2020-01,1\n\"2020-02,2\n2020-03\",3\n", 3, 1, "not closed");
}

static void a_file_cannot_drive_the_terminal(void) {
    reads("a\x1B[2J,b\xC2\x9B\x63\n1,2\n", "a [2J|b  c / 1 2", "");
    refuses("a\n1\n\x1B%n%s\n", 3, 1, "\" %n%s\"");
}

static void positions_point_into_the_file(void) {
    static const char text[] = "Title\n\nd,remark,a\n2020-02,\"x\ny\",1\n\n2020-01,z,2\n";
    csv_table table;
    REQUIRE(csv_parse(text, sizeof text - 1, &table));
    CHECK(table.lines[0] == 7 && table.lines[1] == 4 && table.columns[0] == 3);
    csv_free(&table);
}

static void files_are_read_from_disk(void) {
    csv_table table;
    CHECK(!csv_read("data/no such file.csv", &table) && strstr(table.error, "No such file"));
    CHECK(!csv_read("data", &table) && strstr(table.error, "directory"));
    REQUIRE(csv_read("data/seatbelts.csv", &table));
    CHECK(table.n_rows == 192 && table.n_vars == 5 && table.values[192 * 5 - 2] == 491);
    csv_free(&table);
}

int main(void) {
    RUN(line_ends_quotes_and_padding_make_no_difference);
    RUN(encodings_are_decoded);
    RUN(separators_and_decimal_marks_are_found);
    RUN(thousands_are_read_only_where_they_are_certain_or_noted);
    RUN(unquoted_decimal_commas_are_never_split);
    RUN(titles_are_skipped);
    RUN(a_bad_first_row_is_not_taken_for_a_title_or_a_header);
    RUN(numbers_can_be_names);
    RUN(time_columns_are_found);
    RUN(variables_are_not_taken_for_time);
    RUN(rows_come_oldest_first);
    RUN(skipped_times_are_noted);
    RUN(the_calendar_is_not_taken_for_a_skip);
    RUN(other_shapes_of_table_are_refused);
    RUN(summaries_are_not_read_as_rows);
    RUN(missing_values_become_nan_and_bad_ones_are_named);
    RUN(a_file_cannot_drive_the_terminal);
    RUN(positions_point_into_the_file);
    RUN(files_are_read_from_disk);
    return finish();
}
