/* The parts of the four-quadrant analysis. Each adds to the document and to its result. */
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
    struct point_set set;
    struct quadrant_point *points;
    size_t count;
};

/* The diagram against beta, with the Fourier series. `harmonics` is 0 for as many as fit. */
void quadrant_series(const struct quadrant_test *test, int harmonics, struct document *document);

/* The bollard, locked, zero-thrust and windmilling points, and the stall. */
void quadrant_notable(const struct quadrant_test *test,
                      const struct fourquadrant_settings *settings, struct document *document);
