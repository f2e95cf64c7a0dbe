/* Writes a run to a file, in constant memory. docs/export.md has the layouts. */
#pragma once
#include "runs/recording.h"

/* The one table of formats. A row has the words before it in a list, the function that writes it,
 * its name, the ending of its files, and another ending that serves too. */
#define EXPORT_FORMATS(ROW)                                                                        \
    ROW("", export_csv, "CSV", "csv", NULL)                                                        \
    ROW(", ", export_xlsx, "XLSX", "xlsx", NULL)                                                   \
    ROW(" or ", export_hdf5, "HDF5", "h5", "hdf5")

/* For help and messages: "CSV, XLSX or HDF5", and ".csv, .xlsx or .h5". */
#define EXPORT_LIST_NAME(joint, writer, name, ...) joint name
#define EXPORT_LIST_ENDING(joint, writer, name, ending, ...) joint "." ending
#define EXPORT_NAMES EXPORT_FORMATS(EXPORT_LIST_NAME)
#define EXPORT_ENDINGS EXPORT_FORMATS(EXPORT_LIST_ENDING)

struct export_contents;
typedef bool export_writer(struct export_contents *contents, struct error *error);

#define EXPORT_DECLARE_WRITER(joint, writer, ...) export_writer writer;
EXPORT_FORMATS(EXPORT_DECLARE_WRITER)

struct export_format {
    export_writer *write;
    const char *name, *ending, *other_ending;
};

extern const struct export_format export_formats[]; /* Ends with {0}. */

/* By the ending of a file's name; NULL for none. */
const struct export_format *export_format_of(const char *path);

struct export_settings {
    const char *archive, *run; /* As for recording_open_run. */
    const char *path;          /* Its ending chooses the format. */
    struct recording_span span;
    bool raw;         /* Volts and counts, without calibration or zeros. */
    bool points_only; /* Without the scans. */
    bool bare;        /* CSV without comment lines. */
};

struct export_result {
    int64_t run;
    uint64_t rows; /* Of scans. */
    size_t points;
};

/* The file appears complete or not at all. Logs its warnings. */
MUST_CHECK bool export_run(const struct export_settings *settings, struct export_result *result,
                           struct error *error);
