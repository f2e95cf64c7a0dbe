#include "hydro/angle_classes.h"
#include <math.h>
#include <stdint.h>

/* Whole turns that make any angle here positive, so that a cast rounds it down. */
#define TURNS_AHEAD 4096.0

void angle_classes_add(struct angle_classes *classes, const double *turns, double shift,
                       const double *values, size_t count)
{
    const double ahead = count > 0 ? shift - floor(shift + turns[0]) + TURNS_AHEAD : 0;

    for (size_t i = 0; i < count; i++) {
        const double angle = turns[i] + ahead, part = angle - (double)(int64_t)angle;
        struct angle_class *item = &classes->items[(int)(fabs(part) * (double)classes->count)];
        const double deviation = values[i] - item->mean;

        item->mean += deviation / ++item->count;
        item->squares += deviation * (values[i] - item->mean);
    }
}

void angle_classes_join(struct angle_classes *joined, const struct angle_classes *classes,
                        size_t count)
{
    *joined = (struct angle_classes){.count = count};
    for (size_t i = 0; i < classes->count; i++) {
        const struct angle_class *from = &classes->items[i];
        struct angle_class *to = &joined->items[i / (classes->count / count)];
        const double deviation = from->mean - to->mean, total = to->count + from->count;

        if (from->count == 0)
            continue;
        to->squares += from->squares + deviation * deviation * to->count * from->count / total;
        to->mean += deviation * from->count / total;
        to->count = total;
    }
}

double angle_class_mean(const struct angle_class *item)
{
    return item->count > 0 ? item->mean : NAN;
}

double angle_class_sd(const struct angle_class *item)
{
    return item->count > 1 ? sqrt(item->squares / (item->count - 1)) : NAN;
}

bool angle_classes_harmonics(struct harmonics *harmonics, const struct angle_classes *classes,
                             size_t max_order, struct error *error)
{
    double angles_rad[ANGLE_MAX_CLASSES], means[ANGLE_MAX_CLASSES], counts[ANGLE_MAX_CLASSES];
    size_t filled = 0;

    for (size_t i = 0; i < classes->count; i++) {
        angles_rad[filled] = ((double)i + 0.5) * 2 * M_PI / (double)classes->count;
        means[filled] = classes->items[i].mean;
        counts[filled] = classes->items[i].count;
        filled += classes->items[i].count > 0;
    }
    return harmonics_fit(harmonics, angles_rad, means, counts, filled, max_order, error);
}

double angle_class_attenuation(size_t order, size_t classes)
{
    const double half_width = M_PI * (double)order / (double)classes;

    return order > 0 ? sin(half_width) / half_width : 1;
}
