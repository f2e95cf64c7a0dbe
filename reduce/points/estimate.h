/* A window's means under its zeros, and their scatter: the input of a point's budget and flags. */
#pragma once
#include "hydro/uncertainty.h"
#include "model/measure.h"
#include "reduce/windows/window.h"
#include "reduce/zeros/series.h"

struct estimate {
    const struct setup *setup;
    const struct dynamometer *dynamometer;
    const struct window *window;
    struct zero_pair zeros;
    double values[MAX_COLUMNS];
    struct condition whole, segments[WINDOW_SEGMENTS];
    struct scatter scatter[FIELD_COUNT]; /* Over the segments, of the fields that have a U95. */
    struct point point;                  /* Without its budget, and the flags that need that. */
};

void estimate_make(struct estimate *estimate, const struct zero_series *zeros,
                   const struct window *window);

/* The signed change in each field that small errors in the measurements would make. */
void estimate_changes(const struct estimate *estimate, struct input_errors errors,
                      double changes[FIELD_COUNT]);
