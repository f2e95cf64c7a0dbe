/* A recording's scans as the rows of an export: time, each column, and speeds from pulses. */
#pragma once
#include "calib/tracker.h"
#include "runs/export/format.h"
#include "runs/recording.h"

struct scan_rows {
    struct recording *recording;
    bool raw;
    size_t column_count, speed_count, count;
    struct tracker *speeds[MAX_COLUMNS];
    double *columns[EXPORT_MAX_COLUMNS];
    struct counter_total {
        bool started;
        uint32_t last, total;
    } counters[MAX_COLUMNS];
    uint64_t next_scan, total; /* The total counts the rows made so far. */
    struct block waiting;      /* Read, and not yet made rows of. */
    bool ended;
};

/* Also names the columns in `contents`. */
void scan_rows_init(struct scan_rows *rows, struct recording *recording,
                    struct export_contents *contents);
void scan_rows_destroy(struct scan_rows *rows);

/* Fills `columns` with the next `count` rows; none at the end. A gap is one row with only the
 * time of its first scan. */
MUST_CHECK bool scan_rows_next(struct scan_rows *rows, struct error *error);
