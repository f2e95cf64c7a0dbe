/* Cuts signals into whole revolutions, and gives each scan its shaft angle. Constant memory. */
#pragma once
#include "calib/tracker.h"

/* Its arrays are borrowed. */
struct revolution {
    size_t scans;
    const double *turns;         /* The angle at each scan in revolutions, rising ahead. */
    const double *const *values; /* Of each signal. */
    double revs;                 /* Signed: 1, or more where an index pulse was missing. */
    double turns_per_scan;
    bool follows_last; /* No scan lies between it and the revolution before. */
};

struct revolution_setup {
    const struct scaler *scaler;
    size_t shaft_column, signal_count;
    bool from_index; /* Angles count from the index pulse; else they run on from any start. */
    void (*take)(void *context, const struct revolution *revolution); /* May be NULL. */
    void *context;
};

struct revolution_counts {
    double revs, signed_revs, scans; /* Of those that were passed on. */
    double min_scans, max_scans;     /* In one revolution. */
    size_t index_pulses, missing_index_pulses;
    size_t bad_index;  /* Left out: their index pulses are no whole turns apart. */
    size_t bad_pulses; /* Left out: pulses were in doubt. */
};

struct revolution_cutter;

struct revolution_cutter *revolution_cutter_new(const struct revolution_setup *setup);
void revolution_cutter_free(struct revolution_cutter *cutter); /* Takes NULL. */

/* `values` holds an array of the block's length for each signal. */
void revolution_cutter_feed(struct revolution_cutter *cutter, const struct block *block,
                            const double *const *values);
struct revolution_counts revolution_cutter_counts(const struct revolution_cutter *cutter);
