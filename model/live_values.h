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
