/* The guard's watch on one channel. */
#pragma once
#include "calib/tracker.h"
#include "daemon/control/hazard.h"

enum { WATCH_MAX_SCANS = 1024 };

struct watch {
    /* What is checked. */
    const struct scaler *scaler;
    size_t column;
    const struct scale *scale; /* The column's. */
    const char *name, *unit;
    enum hazard_cause over;     /* The cause when it passes its limit. */
    double limit;               /* NaN for none. */
    double clip_low, clip_high; /* Samples. */
    unsigned limit_scans;
    uint64_t dead_scans;     /* 0 where a flat signal is no hazard. */
    struct tracker *tracker; /* For a speed, which is a mean over `window_s`. */
    double window_s;
    int drive;           /* The one that moves what it measures, or NO_DRIVE. */
    bool lacks_sign;     /* A plain pulse train. */
    int shaft_of_a_load; /* The drive that turns its propeller, or NO_DRIVE. */

    /* What was seen. */
    double value;           /* The latest. */
    double peak, last_peak; /* Magnitudes, in this second and in the one before. */
    unsigned bad_scans;
    double flat_sample;
    uint64_t flat_scans;
};

/* Checks up to WATCH_MAX_SCANS scans, during which the shaft is `turning` or not. */
bool watch_check(struct watch *watch, const struct block *slice, bool turning,
                 struct hazard *hazard);
