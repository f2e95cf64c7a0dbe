/* The calibration file that a rig file names, and what a certificate says about it. */
#pragma once
#include "calib/scaler.h"
#include "cli/analysis.h"

enum { DATE_SIZE = sizeof "2026-03-01" };

/* From --sensor, --operator, --date, --valid-days and --u-load. */
struct calib_record {
    const char *sensor, *operator_name; /* Either may be NULL. */
    char date[DATE_SIZE], valid_until[DATE_SIZE];
    bool is_dated_today; /* For want of any other date. */
    double u_relative;   /* NaN if not given. */
};

/* Without --date the day is `taken_on`, or today where that is "". */
MUST_CHECK bool calib_record_read(struct calib_record *record, const struct invocation *call,
                                  const char *taken_on, struct error *error);
void calib_record_describe(const struct calib_record *record, const char *source,
                           struct document *document);

/* How readings in a table's unit are written in a calibration file. */
struct reading_form {
    const char *unit; /* "V", "mV/V" or "" for counts. */
    double scale;     /* To that from the table's. */
};

MUST_CHECK bool reading_form_of(const char *table_unit, struct reading_form *form,
                                struct error *error);

/* One [channel] of the file. Values are SI, readings in `reading_unit`, and NaN is left out. */
struct filed_channel {
    const char *name, *unit, *reading_unit;
    size_t degree;
    double gain[SCALE_MAX_DEGREE], zero, offset;
    double crosstalk;
    const char *crosstalk_unit;
    double load_min, load_max, u_load, shunt_step;
    size_t dof;
};

/* Shows the channels' keys in the document, and writes them to `path` unless that is NULL. */
MUST_CHECK bool calib_file_issue(const struct filed_channel *channels, size_t count,
                                 const struct calib_record *record, const char *path,
                                 struct document *document, struct error *error);
