/* A run's channels against time, for drawing: the least and greatest value in equal bins. */
#pragma once
#include "archive/envelope.h"
#include "runs/recording.h"

struct trace_request {
    uint64_t first_scan, end_scan;
    size_t max_bins;
    bool corrected; /* With cross-talk taken off, and under the result's zeros if there is one. */
};

struct trace_bin {
    bool follows_gap; /* The scans resume in it. */
    bool reaches_end; /* Its last scan was read. */
};

struct run_trace {
    struct envelope envelope;       /* By column, in `units`. */
    const char *units[MAX_COLUMNS]; /* The recording owns them. */
    bool is_zeroed;                 /* By measured zeros; else by the rig file's. */

    /* After run_trace_time_pulses. A speed is both the least and the greatest value of its bin. */
    struct trace_bin *bins;
    double speed_window_s; /* It is the mean over this time before the bin's end. */
};

/* Quick at any zoom. Pulses are shown as they were read. The recording must be of a run.
 * Destroy the trace whatever the result. */
MUST_CHECK bool run_trace_read(struct run_trace *trace, struct recording *recording,
                               struct trace_request request, struct error *error);
void run_trace_destroy(struct run_trace *trace);

/* Replaces each channel of pulses with its speed. That needs the scans themselves: all of them, but
 * only the last `max_read_s` of bins that are more than twice as long. */
MUST_CHECK bool run_trace_time_pulses(struct run_trace *trace, const struct recording *recording,
                                      double min_window_s, double max_read_s, struct error *error);
