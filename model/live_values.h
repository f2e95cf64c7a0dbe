/* What one dynamometer shows over a short span: a live interval, or one revolution. */
#pragma once
#include "model/point.h"

struct live_values {
    struct point point; /* Its U95 is that of the open window, as if that ended now. */
    size_t dynamometer_index;
    double t, duration_s; /* The span's end, as scan index over rate, and its length. */
    bool steady;          /* The open window is long enough to make a point. */
    double window_s;      /* Its length; 0 for none. */
};

/* For a mean over a longer time. Empty when zeroed. */
struct live_sum {
    double duration_s;
    struct live_values total; /* Measured fields times duration; the rest as they last were. */
};

void live_sum_add(struct live_sum *sum, const struct live_values *values);

/* The mean of each measured field and channel, the coefficients of these means, and every flag that
 * was seen. A client has no setup: with `dynamometer` NULL, the values' own D and water are used,
 * and what depends on the tunnel's geometry is NaN. */
struct dynamometer;
struct live_values live_sum_mean(const struct live_sum *sum, const struct dynamometer *dynamometer);
