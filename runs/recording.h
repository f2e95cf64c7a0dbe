/* The scans of an archived run or of a time series in a file, with the calibration and the zeros
 * that make values of them. Constant memory. */
#pragma once
#include "archive/run_reader.h"
#include "model/setup.h"
#include "reduce/zeros/scales.h"
#include "runs/import/series.h"
#include <math.h>

enum { RECORDING_MAX_SCANS = 4096 }; /* In one block. */

struct recording {
    char *source;                  /* In words: "run 7 of runs.db", or the file's name. */
    struct setup *setup;           /* The caller decides whether to show its warnings. */
    struct scaler scaler;          /* The setup's, under the zeros of the block last read. */
    struct points points;          /* The run's; none for a file. */
    struct archive *archive;       /* NULL for a file. */
    struct stored_run stored;      /* Zeroed for a file. */
    struct time_series *series;    /* NULL for a run. */
    bool is_simulated;             /* For a file: it is the export of a simulated run. */
    uint64_t scans;                /* Gaps included. */
    uint64_t first_scan, end_scan; /* The span that is read: all of it at first. */
    uint64_t damaged_scans;        /* Those that the last pass skipped. */
    struct progress progress;

    /* Private. */
    bool owns_archive;
    struct run_reader *reader;
    struct zero_history *zeros; /* NULL until they are found. */
    struct block whole;
    size_t used;
};

/* A run is read with its own rig file. `run` is its id, or "last". */
MUST_CHECK struct recording *recording_open_run(const char *archive_path, const char *run,
                                                struct error *error);

/* The same, in an archive that the caller keeps open. */
MUST_CHECK struct recording *recording_open_stored(struct archive *archive, int64_t run,
                                                   struct error *error);

/* `rig` may be NULL. `channels` names further ones to look for, and ends with NULL; or is NULL. */
MUST_CHECK struct recording *recording_open_file(const char *path, const struct rig *rig,
                                                 const struct series_options *options,
                                                 const char *const *channels, struct error *error);
void recording_close(struct recording *recording); /* Takes NULL. */
DEFINE_AUTO(struct recording, recording_close)

/* Whether a column's calibration gives volts, so that its unit cannot tell values from readings. */
bool recording_calibrates_to_volts(const struct recording *recording, size_t column);

/* A part of a recording: one point's window, or a stretch of time from the first scan. */
struct recording_span {
    long point;          /* From 1; 0 for none. */
    double from_s, to_s; /* NaN for the start, and for the end. */
};

#define WHOLE_RECORDING ((struct recording_span){0, NAN, NAN})

static inline bool recording_span_is_whole(struct recording_span span)
{
    return span.point == 0 && isnan(span.from_s) && isnan(span.to_s);
}

/* Both narrow the span that is read. */
MUST_CHECK bool recording_select(struct recording *recording, struct recording_span span,
                                 struct error *error);
void recording_select_point(struct recording *recording, const struct point *point);

/* Takes the zeros of the run's result; without a result, it goes through all the scans for them.
 * Until then, the rig file's zeros are in force. */
MUST_CHECK bool recording_find_zeros(struct recording *recording, struct error *error);

/* Starts at the span's first scan. Then each call gives a view of a few scans; none at the end. */
MUST_CHECK bool recording_start(struct recording *recording, struct error *error);
MUST_CHECK bool recording_next(struct recording *recording, struct block *block,
                               struct error *error);

/* Puts the zeros of this moment in force. recording_next does so for the middle of its block. */
void recording_set_zeros(struct recording *recording, double scan);
