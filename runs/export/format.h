/* What the writer of an export format is given, and what it must offer. */
#pragma once
#include "base/file.h"
#include "model/setup.h"

enum { EXPORT_MAX_COLUMNS = 1 + 2 * MAX_COLUMNS, EXPORT_MAX_ROWS = 4096 /* In one write. */ };

/* No two have the same name, in any letter case. */
struct export_column {
    char name[2 * NAME_SIZE];
    const char *unit;
};

struct export_contents {
    const json_t *run; /* As from archive_show_run. */
    const json_t *rig; /* As from rig_to_json. */
    const struct setup *setup;
    bool is_simulated, raw, bare;
    bool with_scans;   /* Else only the points. */
    uint64_t max_rows; /* Of scans. */
    size_t column_count;
    struct export_column columns[EXPORT_MAX_COLUMNS]; /* Of the scans; the first is time. */
};

/* `close` frees the state; without `complete` it need write nothing more. */
struct export_writer {
    void *(*open)(const struct output_file *output, const struct export_contents *contents,
                  struct error *error);
    bool (*write)(void *state, double *const *columns, size_t rows, struct error *error);
    bool (*close)(void *state, bool complete, struct error *error);
};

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
