/* The one writer of CSV. A spreadsheet takes none of its text for a formula.
 *
 *     struct csv_writer csv = {.stream = stream};
 *     csv_heading(&csv, "T", "N");
 *     csv_end_row(&csv);
 *     csv_number(&csv, thrust);
 *     csv_end_row(&csv);
 *
 * The caller checks the stream for errors. */
#pragma once
#include <stdbool.h>
#include <stdio.h>

enum {
    CSV_SHORTEST_EXACT = 0, /* The fewest digits that read back as the same number. */
    CSV_QUICK_EXACT = -1,   /* 15 digits if those are exact, else 17: quicker, for scans. */
};

struct csv_writer {
    FILE *stream;
    int digits;         /* Significant digits, or one of the above. */
    bool decimal_comma; /* Then semicolons separate the cells. */
    bool in_row;        /* Private. */
};

void csv_number(struct csv_writer *csv, double number);  /* An empty cell unless it is finite. */
void csv_text(struct csv_writer *csv, const char *text); /* An empty cell for NULL. */
void csv_heading(struct csv_writer *csv, const char *name, const char *unit); /* "T [N]", or "J". */
void csv_end_row(struct csv_writer *csv);

/* A line "# KEY: VALUE", for above the header. */
void csv_comment(struct csv_writer *csv, const char *key, const char *value);
void csv_comment_number(struct csv_writer *csv, const char *key, double value);
