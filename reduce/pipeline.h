/* The way of the scans through one dynamometer: into pieces, and those to all who need them. */
#pragma once
#include "reduce/live_view.h"
#include "reduce/zeros/rest.h"

struct pipeline {
    const struct setup *setup;
    const struct dynamometer *dynamometer;
    struct slicer *slicer;
    struct collector collector;
    struct live_view view;
    bool is_watched;         /* Somebody listens to live values or revolutions. */
    struct rest_watch *rest; /* One pipeline feeds it; NULL in the others. */

    struct span cell, interval;
    size_t interval_cells;
    bool after_long_gap;
};

/* The pipeline must stay where it is. Its collector needs a taker before the first scan. */
void pipeline_init(struct pipeline *pipeline, const struct zero_series *series,
                   const struct reducer_listener *listener, size_t dynamometer);
void pipeline_destroy(struct pipeline *pipeline);
