/* What the writer of an export format is given. */
#pragma once
#include "base/file.h"
#include "runs/export/export.h"

enum { EXPORT_MAX_COLUMNS = 1 + 2 * MAX_COLUMNS, EXPORT_MAX_ROWS = 4096 /* In one write. */ };

/* No two have the same name, in any letter case. */
struct export_column {
    char name[2 * NAME_SIZE];
    const char *unit;
    double *values; /* Of the rows that are being written. */
};

struct export_contents {
    const struct export_settings *settings;
    struct recording *recording;
    json_t *run; /* As from archive_show_run. */
    struct output_file output;
    size_t column_count;
    struct export_column columns[EXPORT_MAX_COLUMNS]; /* Of the scans; the first is time. */
    size_t rows;                                      /* In the columns now. */
    uint64_t total_rows;                              /* Of all writes so far. */
};

/* Names the columns of the scans: time, each channel, and speeds from pulses. */
void export_name_columns(struct export_contents *contents);

/* Fills the columns with the scans, part by part, and has `write` write each part. A gap is one row
 * with only the time of its first scan. Does nothing if only the points are wanted. */
MUST_CHECK bool export_scans(struct export_contents *contents,
                             bool (*write)(void *state, struct error *error), void *state,
                             struct error *error);

/* The run's particulars in order, as {key: text or number}. Every format must hold them all. */
json_t *export_particulars(const struct export_contents *contents);

struct export_cell {
    char *text;    /* NULL unless it holds text. */
    double number; /* NaN unless it holds a number. */
};

struct export_list_column {
    char *name;
    const char *unit;
    struct export_cell *cells;
};

struct export_list {
    size_t rows, column_count;
    struct export_list_column *columns;
};

/* The run's "points", "gaps" or "marks" as a table. Nested objects give names such as "U95.KT". */
struct export_list export_list_new(const struct export_contents *contents, const char *key);
void export_list_destroy(struct export_list *list);
