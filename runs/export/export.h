/* Writes a run to a CSV, XLSX or HDF5 file, in constant memory. docs/export.md has the layouts. */
#pragma once
#include "base/file.h"
#include "base/scans.h"

enum { EXPORT_MAX_COLUMNS = 2 * MAX_COLUMNS, EXPORT_MAX_ROWS = 4096 /* In one write. */ };

struct export_column {
    char name[NAME_SIZE], unit[NAME_SIZE];
};

struct export_contents {
    const json_t *run;        /* As from archive_show_run. */
    const json_t *rig;        /* As from rig_to_json. */
    const json_t *mean_units; /* Of the means in a point's `channels`, by name. */
    const char *values;       /* "calibrated" or "raw". */
    bool with_scans;          /* Else only the points. */
    bool bare;                /* CSV without comment lines. */
    uint64_t max_rows;        /* Of scans. */
    size_t column_count;
    struct export_column columns[EXPORT_MAX_COLUMNS]; /* Of the scans; the first is time. */
};

/* A file format. `close` frees the state; without `complete` it need write nothing more. */
struct export_format {
    const char *endings; /* ".h5|.hdf5" */
    void *(*open)(const struct output_file *output, const struct export_contents *contents,
                  struct error *error);
    bool (*write)(void *state, double *const *columns, size_t rows, struct error *error);
    bool (*close)(void *state, bool complete, struct error *error);
};

extern const struct export_format export_csv, export_xlsx, export_hdf5;

/* By the ending of the file's name. */
MUST_CHECK const struct export_format *export_format_of(const char *path, struct error *error);

/* The run's particulars in order, as {key: text or number}. */
json_t *export_particulars(const struct export_contents *contents);

/* A list of objects as a table: [{name, unit, cells: [number, text or null]}]. Nested objects
 * give names such as "U95.KT", and lists become words. */
json_t *export_table(const json_t *objects, const struct export_contents *contents);

/* "thrust [N]", in a new text. */
char *export_heading(const char *name, const char *unit);
