#include "hydro/harmonics.h"
#include "base/memory.h"
#include "calib/fit.h"
#include <stdint.h>

_Static_assert(2 * HARMONICS_MAX_ORDER + 1 <= FIT_MAX_TERMS, "the fit must hold every order");

double widest_angle_step(const double *angles, size_t count, double turn)
{
    double widest = count > 0 ? angles[0] + turn - angles[count - 1] : turn;

    for (size_t i = 1; i < count; i++)
        widest = fmax(widest, angles[i] - angles[i - 1]);
    return widest;
}

static struct harmonic harmonic_of(double a, double b)
{
    return (struct harmonic){a, b, hypot(a, b), atan2(b, a)};
}

bool harmonics_fit(struct harmonics *harmonics, const double *angles_rad, const double *values,
                   const double *weights, size_t count, size_t max_order, struct error *error)
{
    const double resolved = ceil(M_PI / widest_angle_step(angles_rad, count, 2 * M_PI) - 1e-6) - 1;
    const size_t orders = (size_t)fmin(fmin((double)max_order, HARMONICS_MAX_ORDER), resolved);
    const size_t terms = 2 * orders + 1;
    AUTO_FREE double *basis = allocate(count * terms, sizeof *basis);
    AUTO_FREE double *weighted = allocate(count, sizeof *weighted);
    AUTO_FREE struct fit *fit = allocate(1, sizeof *fit);

    for (size_t i = 0; i < count; i++) {
        const double weight = sqrt(weights[i]);

        weighted[i] = weight * values[i];
        basis[i * terms] = weight;
        for (size_t k = 1; k <= orders; k++) {
            basis[i * terms + 2 * k - 1] = weight * cos((double)k * angles_rad[i]);
            basis[i * terms + 2 * k] = weight * sin((double)k * angles_rad[i]);
        }
    }
    if (!fit_least_squares(fit, basis, weighted, count, terms, error))
        return false;
    *harmonics = (struct harmonics){.max_order = orders, .mean = fit->coefficients[0]};
    for (size_t k = 1; k <= orders; k++)
        harmonics->orders[k] = harmonic_of(fit->coefficients[2 * k - 1], fit->coefficients[2 * k]);
    return true;
}

/* The tooth is the sum of −rise / (π k) × sin(k (angle − start)). */
void harmonics_remove_drift(struct harmonics *harmonics, double rise, double start_rad)
{
    for (size_t k = 1; k <= harmonics->max_order; k++) {
        const struct harmonic with_tooth = harmonics->orders[k];
        const double size = rise / (M_PI * (double)k), phase_rad = (double)k * start_rad;

        harmonics->orders[k] =
            harmonic_of(with_tooth.a - size * sin(phase_rad), with_tooth.b + size * cos(phase_rad));
    }
}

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
    double angles_rad[ANGLE_MAX_CLASSES] = {0}, means[ANGLE_MAX_CLASSES] = {0};
    double counts[ANGLE_MAX_CLASSES] = {0};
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
