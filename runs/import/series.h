/* A time series in a file, as blocks of evenly spaced scans. Constant memory, linear time.
 * Rows that are evenly spaced keep their numbers exactly; others are interpolated. */
#pragma once
#include "base/progress.h"
#include "base/scans.h"
#include "model/rig/rig.h"
#include "table/table.h"

/* A rate outside these comes from a wrong unit of time. */
#define SERIES_MIN_RATE_HZ 1e-5
#define SERIES_MAX_RATE_HZ 1e8

/* An export puts this before the name of a channel that would clash, as in "channel t [V]".
 * No channel's own name has a space. */
#define CHANNEL_HEADING_PREFIX "channel "

/* Zeroed for the defaults. */
struct series_options {
    struct table_options table;
    double rate_hz; /* The rows are evenly spaced at this rate; with 0, their times say. */
};

struct series_request {
    const char *path;
    const struct rig *rig;
    const struct series_options *options;
    const char *const *extra;  /* Channels beyond the rig's, ended by NULL; or NULL. */
    struct progress *progress; /* May be NULL. */
};

struct time_series;

/* Reads the file through, to find its rate. */
MUST_CHECK struct time_series *time_series_open(const struct series_request *request,
                                                struct error *error);
void time_series_close(struct time_series *series); /* Takes NULL. */

const struct layout *time_series_layout(const struct time_series *series);
double time_series_first_s(const struct time_series *series); /* The file's time of scan 0. */
uint64_t time_series_scans(const struct time_series *series); /* Holes included. */

/* A sentence on what was done about uneven times; NULL if they were even. */
const char *time_series_remark(const struct time_series *series);

/* Sets *block to a view of the next scans, valid until the next call; at the end it holds none. */
MUST_CHECK bool time_series_next(struct time_series *series, struct block *block,
                                 struct error *error);
MUST_CHECK bool time_series_rewind(struct time_series *series, struct error *error);

/* After the last block: logs the columns and lines that were left out, and empty cells. */
void time_series_log_omissions(const struct time_series *series);
