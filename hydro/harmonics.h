/* Harmonics round a circle: y = mean + sum of amplitude × cos(order × angle − phase). */
#pragma once
#include "base/error.h"
#include <math.h>

#define DEGREES_PER_RAD (180 / M_PI)

enum { HARMONICS_MAX_ORDER = 40 };

struct harmonic {
    double a, b; /* Of the cosine and the sine. */
    double amplitude, phase_rad;
};

struct harmonics {
    size_t max_order;
    double mean;
    struct harmonic orders[HARMONICS_MAX_ORDER + 1]; /* From 1. */
};

/* Between ascending angles, and from the last round to the first. `turn` is 2π or 360. */
double widest_angle_step(const double *angles, size_t count, double turn);

/* By weighted least squares, which on even steps gives the Fourier sums. Angles ascend within one
 * turn. Stops short of `max_order` where the widest step is half a wave or more. */
MUST_CHECK bool harmonics_fit(struct harmonics *harmonics, const double *angles_rad,
                              const double *values, const double *weights, size_t count,
                              size_t max_order, struct error *error);

/* A value that drifts by `rise` in each turn, counted from start_rad, looks like a saw tooth when
 * the turns are laid on each other. Takes that tooth's harmonics off. */
void harmonics_remove_drift(struct harmonics *harmonics, double rise, double start_rad);
