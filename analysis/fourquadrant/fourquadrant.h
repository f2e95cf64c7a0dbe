/* A propeller going ahead, astern and braking (docs/four-quadrant.md). */
#pragma once
#include "analysis/points/points.h"
#include "hydro/four_quadrant.h"

struct fourquadrant_settings {
    long harmonics;            /* Of the Fourier series; 0 for as many as the points allow. */
    double stall_drop;         /* The fall of |KT| that counts as stall, as a fraction. */
    double friction_nm, speed; /* For windmilling; the speed is NaN for that of the test. */
};

extern const struct fourquadrant_settings fourquadrant_defaults;

MUST_CHECK bool fourquadrant_analyse(const struct point_source *source,
                                     const struct fourquadrant_settings *settings,
                                     struct document *document, struct error *error);
