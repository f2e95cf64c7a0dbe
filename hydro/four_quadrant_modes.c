#include "calib/roots.h"
#include "hydro/four_quadrant.h"
#include <math.h>
#include <stdlib.h>

/* Times the last measured J. A curve through three points is not to be trusted further. */
#define FURTHEST_EXTRAPOLATION 1.15

static int by_J(const void *left, const void *right)
{
    const double a = ((const struct mode_point *)left)->J,
                 b = ((const struct mode_point *)right)->J;

    return (a > b) - (a < b);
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
