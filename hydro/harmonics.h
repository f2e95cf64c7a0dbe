/* A quantity round a circle: its means in equal classes of angle, and its harmonics, as in
 * y = mean + sum of amplitude × cos(order × angle − phase). */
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

enum { ANGLE_MAX_CLASSES = 1440 };

struct angle_class {
    double count, mean, squares; /* The sum of the squared deviations. */
};

/* Starts zeroed but for its count. Class i is centred on (i + 0.5) / count of a turn. */
struct angle_classes {
    size_t count;
    struct angle_class items[ANGLE_MAX_CLASSES];
};

/* Adds values[i] at the angle turns[i] + shift, in revolutions. */
void angle_classes_add(struct angle_classes *classes, const double *turns, double shift,
                       const double *values, size_t count);

/* Joins neighbours into `count` classes; that must divide the count there is. */
void angle_classes_join(struct angle_classes *joined, const struct angle_classes *classes,
                        size_t count);

double angle_class_mean(const struct angle_class *item); /* NaN without a sample. */
double angle_class_sd(const struct angle_class *item);   /* NaN without two. */

/* Of the classes' means, weighted by their counts: each class holds samples of other revolutions,
 * and only so do the differences between revolutions cancel. */
MUST_CHECK bool angle_classes_harmonics(struct harmonics *harmonics,
                                        const struct angle_classes *classes, size_t max_order,
                                        struct error *error);

/* What is left of a harmonic's amplitude in means over classes that are evenly filled. */
double angle_class_attenuation(size_t order, size_t classes);
