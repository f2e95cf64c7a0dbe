/* Cuts the scans into pieces, and sums each. A piece ends with each cell, live period and shaft
 * turn, and at a gap. The pieces do not depend on how the scans were divided into blocks. */
#pragma once
#include "calib/scaler.h"
#include "reduce/span.h"

/* Why a piece ends. */
enum cut {
    CUT_CELL = 1,
    CUT_LIVE = 2,
    CUT_TURN = 4,       /* A whole turn ends, and the next starts. */
    CUT_FIRST_TURN = 8, /* A turn starts, and what came before is no whole one. */
    CUT_GAP = 16,       /* The next piece starts with a gap. */
    CUT_LONG_GAP = 32,  /* With CUT_GAP: too long for a window to span it. */
};

struct slicer_setup {
    const struct scaler *scaler; /* Outlives the slicer, and never changes. */
    int shaft, speed;            /* Columns, or -1. Only their pulses raise flags. */
    uint64_t cell_scans;
    double live_scans, long_gap_scans;
    void (*take)(void *context, const struct span *piece, unsigned cuts);
    void *context;
};

struct slicer;

struct slicer *slicer_new(const struct slicer_setup *setup);
void slicer_free(struct slicer *slicer);
void slicer_feed(struct slicer *slicer, const struct block *block);

/* Whether a column's speed comes from pulses; and for such a column, when the last one came. */
bool column_counts_pulses(const struct scaler *scaler, int column);
double slicer_last_pulse(const struct slicer *slicer, size_t column);

/* span_readings for a span that has just ended. Where no pulse fell in it, the speed comes from
 * the earlier pulses. */
void slicer_readings(const struct slicer *slicer, const struct span *span, double *readings);
