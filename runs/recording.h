/* The scans of an archived run or of a time series in a file, with the calibration and the zeros
 * that make values of them. Constant memory. */
#pragma once
#include "runs/import/series.h"
#include "archive/run_reader.h"
#include "calib/scaler.h"
#include "cli/command.h"

enum { RECORDING_MAX_SCANS = 4096 }; /* In one block. */

// clang-format off
#define RECORDING_SPAN_OPTIONS                                                                     \
    {"point", "N", "only the steady window of the run's point N", 0},                              \
    {"from", "TIME", "start this long after the first scan", 0},                                   \
    {"to", "TIME", "end this long after the first scan", 0}
// clang-format on

struct recording {
    char *source; /* In words: "run 7 of runs.db", or the file's name. */
    json_t *run;  /* As `dyno show` gives it; NULL for a file. */
    const struct rig *rig;
    struct scaler scaler;          /* Its zeros are those of the block last read. */
    uint64_t scans;                /* Gaps included. */
    uint64_t first_scan, end_scan; /* The span that is read: all of it at first. */
    struct progress progress;

    struct archive *archive;
    struct stored_run stored;
    struct run_reader *reader;
    struct time_series *series;
    struct rig *own_rig;
    json_t *scales; /* As from reducer_scales; NULL until the zeros are found. */
    struct block whole;
    size_t used;
    uint64_t damaged_scans;
};

/* A run is read with its own rig file, and a file with the call's, if any. */
MUST_CHECK struct recording *recording_open_run(const struct invocation *call, const char *run,
                                                struct error *error);
MUST_CHECK struct recording *recording_open_file(const struct invocation *call, const char *path,
                                                 const char *const *channels, struct error *error);
void recording_close(struct recording *recording); /* Takes NULL. */

/* Narrows the span by RECORDING_SPAN_OPTIONS, or to a point of the run. */
MUST_CHECK bool recording_select(struct recording *recording, const struct arguments *arguments,
                                 struct error *error);
void recording_select_point(struct recording *recording, const json_t *point);

/* Takes the zeros of the run's result; without a result, it goes through all the scans for them.
 * Until then, the rig file's zeros are in force. */
MUST_CHECK bool recording_find_zeros(struct recording *recording, struct error *error);

/* Starts at the span's first scan. Then each call gives a view of a few scans; none at the end. */
MUST_CHECK bool recording_start(struct recording *recording, struct error *error);
MUST_CHECK bool recording_next(struct recording *recording, struct block *block,
                               struct error *error);

/* Puts the zeros of this moment in force. recording_next does so for the middle of its block. */
void recording_set_zeros(struct recording *recording, double scan);
