/* A signal's mean and scatter in equal classes of the shaft's angle. */
#pragma once
#include "hydro/harmonics.h"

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
