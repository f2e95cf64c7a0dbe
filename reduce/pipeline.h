/* One dynamometer's part of the reduction. It passes each piece from the slicer to the window
 * collector and the live view, and sums pieces into cells and intervals (docs/reduction.md). */
#pragma once
#include "reduce/live_view.h"
#include "reduce/zeros/rest.h"

struct pipeline {
    const struct setup *setup;
    const struct dynamometer *dynamometer;
    struct slicer *slicer;
    struct collector collector;
    struct live_view view;
    bool has_live_listener;  /* Else the live view is skipped. */
    struct rest_watch *rest; /* One pipeline feeds it; NULL in the others. */

    struct span cell, interval;
    size_t interval_cells;
    bool after_long_gap;
};

/* The pipeline must not be moved. Set its collector's `take` before the first scan. */
void pipeline_init(struct pipeline *pipeline, const struct zero_series *series,
                   const struct reducer_listener *listener, size_t dynamometer);
void pipeline_destroy(struct pipeline *pipeline);
