#include "calib/calibration.h"
#include "base/memory.h"
#include "calib/roots.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

/* Loads this close, as a part of their span, are the same load. */
#define SAME_LOAD 0.01

/* A branch is a run of steps in one direction. A shorter one is no loading or unloading. */
#define SHORTEST_BRANCH 0.4
enum { FEWEST_IN_BRANCH = 3 };

struct steps {
    const double *loads, *readings;
    double *residuals; /* From the fit that was last given to compare_directions. */
    size_t count;
    double span;
};

/* From step `first` to step `last`, which starts the next. */
struct branch {
    size_t first, last;
};

static struct branch branch_from(const struct steps *steps, size_t first)
{
    size_t last = first;
    double direction = 0;

    for (; last + 1 < steps->count; last++) {
        const double change = steps->loads[last + 1] - steps->loads[last];

        if (fabs(change) <= SAME_LOAD * steps->span)
            continue;
        if (change * direction < 0)
            break;
        direction = change;
    }
    return (struct branch){first, last};
}

static bool is_whole(const struct steps *steps, struct branch branch)
{
    return branch.last + 1 - branch.first >= FEWEST_IN_BRANCH &&
           fabs(steps->loads[branch.last] - steps->loads[branch.first]) >=
               SHORTEST_BRANCH * steps->span;
}

/* The loads going up and coming down need not be the same, so this interpolates. */
static double residual_along(const struct steps *steps, struct branch branch, double load)
{
    for (size_t i = branch.first; i < branch.last; i++) {
        const double from = steps->loads[i], to = steps->loads[i + 1];
        const double part = from == to ? 0 : (load - from) / (to - from);

        if (load >= fmin(from, to) && load <= fmax(from, to))
            return (1 - part) * steps->residuals[i] + part * steps->residuals[i + 1];
    }
    return NAN;
}

static void pair_with(const struct steps *steps, struct branch own, struct branch other,
                      double *opposite)
{
    for (size_t i = own.first; i <= own.last; i++)
        if (isnan(opposite[i]))
            opposite[i] = residual_along(steps, other, steps->loads[i]);
}

/* The largest gap between the two directions, and the largest residual of their mean. */
static void compare_directions(const struct steps *steps, const struct polynomial_fit *fit,
                               double *gap, double *bow)
{
    AUTO_FREE double *opposite = allocate(steps->count, sizeof *opposite);

    for (size_t i = 0; i < steps->count; i++) {
        steps->residuals[i] = steps->loads[i] - polynomial_fit_value(fit, steps->readings[i]);
        opposite[i] = NAN;
    }
    for (struct branch one = branch_from(steps, 0); one.last + 1 < steps->count;) {
        const struct branch next = branch_from(steps, one.last);

        if (is_whole(steps, one) && is_whole(steps, next)) {
            pair_with(steps, one, next, opposite);
            pair_with(steps, next, one, opposite);
        }
        one = next;
    }
    *gap = *bow = NAN;
    for (size_t i = 0; i < steps->count; i++) {
        const double own = steps->residuals[i];

        *gap = fmax(*gap, fabs(own - opposite[i]) / steps->span);
        *bow = fmax(*bow, fabs(isnan(opposite[i]) ? own : (own + opposite[i]) / 2) / steps->span);
    }
}

static double load_at(double reading, const void *fit)
{
    return polynomial_fit_value(fit, reading);
}

static double slope_at(double reading, const void *fit)
{
    return polynomial_fit_slope(fit, reading);
}

static void express_about_zero(struct calibration *calibration)
{
    const struct polynomial_fit *fit = &calibration->fit;
    /* A curve is followed this far beyond its steps to find the reading at no load. */
    const double margin = 0.25 * (fit->x_max - fit->x_min);
    double about_zero[POLYNOMIAL_MAX_DEGREE + 1], turning_point;

    calibration->is_monotonic = !roots_find(slope_at, fit, fit->x_min, fit->x_max, &turning_point);
    if (fit->degree == 1 && fit->coefficients[1] != 0) {
        calibration->zero = -fit->coefficients[0] / fit->coefficients[1];
    } else if (roots_find(load_at, fit, fit->x_min - margin, fit->x_max + margin,
                          &calibration->zero) != 1) {
        calibration->zero = fit->centre;
        calibration->offset = polynomial_fit_value(fit, fit->centre);
    }
    memcpy(about_zero, fit->z_coefficients, sizeof about_zero);
    polynomial_shift(about_zero, fit->degree + 1,
                     (calibration->zero - fit->centre) / fit->half_span);
    for (size_t k = 1; k <= fit->degree; k++)
        calibration->gain[k - 1] = about_zero[k] / pow(fit->half_span, (double)k);
}

bool calibration_fit(struct calibration *calibration, const double *loads, const double *readings,
                     size_t count, size_t degree, struct error *error)
{
    const struct polynomial_fit *fit = &calibration->fit;
    struct polynomial_fit line;
    double mean = 0, squares = 0;

    *calibration = (struct calibration){0};
    if (degree < 1 || degree > SCALE_MAX_DEGREE)
        return fail(error, "a calibration has degree 1 to %d, not %zu", SCALE_MAX_DEGREE, degree);
    if (count < degree + 2)
        return fail(error, "too few points: a fit of degree %zu needs at least %zu, not %zu",
                    degree, degree + 2, count);
    if (!fit_polynomial(&calibration->fit, readings, loads, count, degree, error) ||
        !fit_polynomial(&line, readings, loads, count, 1, error))
        return fail(error, "a fit of degree %zu needs at least %zu different readings", degree,
                    degree + 1);
    gsl_stats_minmax(&calibration->load_min, &calibration->load_max, loads, 1, count);
    for (size_t i = 0; i < count; i++) {
        calibration->u_load = fmax(calibration->u_load, polynomial_fit_u_point(fit, readings[i]));
        mean += loads[i] / (double)count;
    }
    for (size_t i = 0; i < count; i++)
        squares += (loads[i] - mean) * (loads[i] - mean);
    calibration->r_squared = 1 - fit->see * fit->see * (double)fit->dof / squares;
    if (calibration->load_min == calibration->load_max)
        return fail(error, "every load is the same, so there is nothing to fit");
    AUTO_FREE double *residuals = allocate(count, sizeof *residuals);
    const struct steps steps = {loads, readings, residuals, count,
                                calibration->load_max - calibration->load_min};
    double unused;

    compare_directions(&steps, &line, &unused, &calibration->non_linearity);
    compare_directions(&steps, fit, &calibration->hysteresis, &unused);
    calibration->zero_return = fabs(loads[count - 1] - loads[0]) <= SAME_LOAD * steps.span
                                   ? (residuals[0] - residuals[count - 1]) / steps.span
                                   : NAN;
    express_about_zero(calibration);
    return true;
}
