/* The points of a four-quadrant test, for analysis/fourquadrant/ alone. */
#pragma once
#include "analysis/fourquadrant/fourquadrant.h"

enum { MODES = 4 };

struct quadrant_point {
    double V, n;
    bool is_bollard, is_locked; /* Only the shaft moves, or only the carriage. */
    struct coefficients c;
    struct star_errors U95;
};

/* Its points are those of the set, in the same order. */
struct quadrant_test {
    const struct point_set *set;
    const struct fourquadrant_settings *settings;
    const struct quadrant_point *points;
};

/* Adds the bollard, locked, zero-thrust and windmilling points, and the stall. */
void quadrant_notable(const struct quadrant_test *test, struct document *document);
