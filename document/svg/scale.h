/* An axis: its range, its ticks, and where a value falls on it. */
#pragma once
#include "document/plot.h"

enum { SCALE_MAX_TICKS = 128, TICK_LABEL_SIZE = 32 };

#define LARGEST_VALUE 1e100 /* Anything larger is taken as undefined. */

/* Starts as EMPTY_EXTENT. */
struct axis_extent {
    double min, max;
};
#define EMPTY_EXTENT ((struct axis_extent){INFINITY, -INFINITY})

/* Ignores what the axis cannot show. */
void extent_include(struct axis_extent *extent, const struct plot_axis *axis, double value);

struct tick {
    double value;
    char label[TICK_LABEL_SIZE]; /* Empty for a minor tick. */
};

struct axis_scale {
    double min, max;
    bool logarithmic;
    struct tick ticks[SCALE_MAX_TICKS];
    size_t tick_count;
};

/* Covers the extent with round numbers, in about `intervals` steps at most. */
void axis_scale_choose(struct axis_scale *scale, const struct plot_axis *axis,
                       struct axis_extent extent, double intervals);

/* 0 at the minimum and 1 at the maximum; NaN for what cannot be shown. */
double axis_fraction(const struct axis_scale *scale, double value);
