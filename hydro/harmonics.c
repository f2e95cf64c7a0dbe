#include "hydro/harmonics.h"
#include "base/memory.h"
#include "calib/fit.h"
#include <math.h>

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
