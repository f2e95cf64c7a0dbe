#include "hydro/four_quadrant.h"
#include "base/memory.h"
#include "calib/roots.h"
#include "hydro/harmonics.h"
#include <gsl/gsl_sort.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Points set at even steps miss them by a little; that must not cost a harmonic. */
#define GAP_SLACK 1.001

double beta_widest_gap(const double *beta_deg, size_t count)
{
    if (count == 0)
        return 360;
    AUTO_FREE double *sorted = allocate(count, sizeof *sorted);

    memcpy(sorted, beta_deg, count * sizeof *sorted);
    gsl_sort(sorted, 1, count);
    return widest_angle_step(sorted, count, 360);
}

static void fill_row(double *row, int harmonics, double beta_deg)
{
    row[0] = 1;
    for (int k = 1; k <= harmonics; k++) {
        row[2 * k - 1] = cos(k * beta_deg * M_PI / 180);
        row[2 * k] = sin(k * beta_deg * M_PI / 180);
    }
}

/* Whether the points determine every term. K harmonics need 2K + 1 angles: with repeats at just
 * 2K there are points enough and no wide gap, but one term follows only their noise. */
static bool is_determined(const struct beta_series *series)
{
    for (size_t j = 0; j < series->fit.terms; j++)
        if (series->fit.covariance[j][j] > 4 * series->fit.see * series->fit.see)
            return false;
    return true;
}

bool beta_series_fit(struct beta_series *series, const double *beta_deg, const double *values,
                     size_t count, int most)
{
    const double by_gap = floor(GAP_SLACK * 180 / beta_widest_gap(beta_deg, count));
    const double by_count = floor(((double)count - 2) / 2);

    series->harmonics = (int)fmin(fmin(most, SERIES_MAX_HARMONICS), fmin(by_gap, by_count));
    for (; series->harmonics > 0; series->harmonics--) {
        const size_t terms = 2 * (size_t)series->harmonics + 1;
        AUTO_FREE double *basis = allocate(count, terms * sizeof *basis);
        struct error error;

        for (size_t i = 0; i < count; i++)
            fill_row(basis + i * terms, series->harmonics, beta_deg[i]);
        if (fit_least_squares(&series->fit, basis, values, count, terms, &error) &&
            is_determined(series))
            return true;
    }
    return false;
}

double beta_series_value(const struct beta_series *series, double beta_deg)
{
    double row[FIT_MAX_TERMS];

    fill_row(row, series->harmonics, beta_deg);
    return fit_value(&series->fit, row);
}

double beta_series_band(const struct beta_series *series, double beta_deg)
{
    double row[FIT_MAX_TERMS];

    fill_row(row, series->harmonics, beta_deg);
    return student_t95((double)series->fit.dof) * fit_u_curve(&series->fit, row);
}

struct star_errors star_errors_from(struct operating_point point, double diameter, double rho,
                                    struct input_errors errors)
{
    const double arm = 0.7 * M_PI * diameter, tangential = arm * point.n;
    const double squared = point.V * point.V + tangential * tangential;
    const double force = 0.5 * rho * squared * disc_area(diameter);
    const double of_diameter = errors.diameter / diameter;
    const double by_speeds = 2 * hypot(point.V * errors.V, tangential * arm * errors.n) / squared;
    const double by_flow = hypot(by_speeds, errors.rho / rho);
    const double diameter_power = 2 + 2 * tangential * tangential / squared;
    const double sideways = hypot(arm * errors.n, tangential * of_diameter);

    return (struct star_errors){
        .beta_deg = hypot(tangential * errors.V, point.V * sideways) / squared * 180 / M_PI,
        .CT_star = hypot(errors.T, point.T * hypot(by_flow, diameter_power * of_diameter)) / force,
        .CQ_star = hypot(errors.Q, point.Q * hypot(by_flow, (diameter_power + 1) * of_diameter)) /
                   (force * diameter),
    };
}

/* Times the last measured J. A curve through three points is not to be trusted further. */
#define FURTHEST_EXTRAPOLATION 1.15

static int by_J(const void *left, const void *right)
{
    const struct mode_point *a = left, *b = right;

    return (a->J > b->J) - (a->J < b->J);
}

size_t mode_points_arrange(struct mode_point *points, size_t count)
{
    size_t kept = 0;

    qsort(points, count, sizeof *points, by_J);
    for (size_t first = 0, end; first < count; first = end) {
        struct mode_point sum = {0};

        for (end = first; end < count && points[end].J - points[first].J <= SAME_J; end++) {
            sum.J += points[end].J;
            sum.KT += points[end].KT;
            sum.KQ += points[end].KQ;
            sum.V += points[end].V;
        }
        const double repeats = (double)(end - first);

        points[kept++] = (struct mode_point){sum.J / repeats, sum.KT / repeats, sum.KQ / repeats,
                                             sum.V / repeats};
    }
    return kept;
}

/* The root is that of of_KT × KT + of_KQ × KQ + of_J2 × J², on a curve through a few neighbours.
 * No one polynomial fits a whole mode, whose J runs to infinity. */
struct search {
    double of_KT, of_KQ, of_J2;
    const struct mode_point *near;
    size_t near_count;
};

static struct mode_point point_at(const struct search *search, double J)
{
    struct mode_point point = {.J = J};

    for (size_t i = 0; i < search->near_count; i++) {
        double weight = 1;

        for (size_t j = 0; j < search->near_count; j++)
            if (j != i)
                weight *= (J - search->near[j].J) / (search->near[i].J - search->near[j].J);
        point.KT += weight * search->near[i].KT;
        point.KQ += weight * search->near[i].KQ;
    }
    return point;
}

static double balance(const struct search *search, struct mode_point point)
{
    return search->of_KT * point.KT + search->of_KQ * point.KQ + search->of_J2 * point.J * point.J;
}

static double balance_at(double J, const void *search)
{
    return balance(search, point_at(search, J));
}

static struct mode_root find_root(struct search search, const struct mode_point *points,
                                  size_t count)
{
    struct mode_root root = {{NAN, NAN, NAN, NAN}, false};
    size_t after = 1;
    double J;

    if (count < 2)
        return root;
    while (after < count &&
           balance(&search, points[after - 1]) * balance(&search, points[after]) > 0)
        after++;
    const bool beyond = after == count;
    const size_t last = beyond ? count - 1 : after;
    const double from = points[after - 1].J;

    search.near_count = count < 3 ? 2 : 3;
    search.near = last + 1 >= search.near_count ? points + last + 1 - search.near_count : points;
    if (!roots_find(balance_at, &search, from,
                    beyond ? FURTHEST_EXTRAPOLATION * from : points[after].J, &J))
        return root;
    root.at = point_at(&search, J);
    root.at.V = points[J - from < points[last].J - J ? after - 1 : last].V;
    root.extrapolated = beyond;
    return root;
}

struct mode_root mode_zero_thrust(const struct mode_point *points, size_t count)
{
    return find_root((struct search){.of_KT = 1}, points, count);
}

struct mode_root mode_windmilling(const struct mode_point *points, size_t count, double friction)
{
    const double ahead = count && points[count - 1].V < 0 ? -1 : 1;

    return find_root((struct search){.of_KQ = ahead, .of_J2 = friction}, points, count);
}

int mode_find_stall(const struct mode_point *points, size_t count, double fraction)
{
    for (size_t i = 0; i + 1 < count; i++)
        if (fabs(points[i + 1].KT) < (1 - fraction) * fabs(points[i].KT))
            return (int)i;
    return -1;
}

struct locked_estimate locked_from_stalled(struct mode_point stalled, double zero_thrust_J)
{
    const double J = zero_thrust_J + stalled.J;

    return (struct locked_estimate){stalled.V * J / stalled.J, stalled.KT / (J * J),
                                    stalled.KQ / (J * J)};
}
