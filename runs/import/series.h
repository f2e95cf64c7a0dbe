/* A time series in a file, as blocks of evenly spaced scans. Constant memory, linear time.
 * Rows that are evenly spaced keep their numbers exactly; others are interpolated. */
#pragma once
#include "base/progress.h"
#include "model/rig/rig.h"
#include "base/scans.h"
#include "table/table.h"

/* Items for a command's list of options. */
// clang-format off
#define SERIES_OPTIONS                                                                             \
    TABLE_OPTIONS,                                                                                 \
    {"rate", "HZ", "the rows are evenly spaced at this rate: ignore their times", 0}
// clang-format on

struct series_request {
    const char *path;
    const struct rig *rig;             /* May be NULL. */
    const struct arguments *arguments; /* With SERIES_OPTIONS. */
    const char *const *extra;          /* Channels beyond the rig's, ended by NULL; or NULL. */
    struct progress *progress;         /* May be NULL. */
};

struct time_series;

/* Reads the file through, to judge its times. */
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
