#include "hydro/buckets.h"
#include "base/memory.h"
#include "base/text.h"
#include "calib/roots.h"
#include "hydro/coefficients.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

void buckets_add(struct buckets *buckets, const char *type, bool desinence, int blade,
                 struct bucket_point point)
{
    struct bucket wanted = {.desinence = desinence, .blade = blade};
    size_t i = 0;

    text_copy(wanted.type, sizeof wanted.type, type);
    while (i < buckets->count &&
           (strcmp(buckets->curves[i].type, wanted.type) != 0 ||
            buckets->curves[i].desinence != desinence || buckets->curves[i].blade != blade))
        i++;
    if (i == buckets->count) {
        buckets->curves = grow_by_one(buckets->curves, buckets->count++, sizeof wanted);
        buckets->curves[i] = wanted;
    }
    struct bucket *bucket = &buckets->curves[i];

    bucket->points = grow_by_one(bucket->points, bucket->count, sizeof point);
    bucket->points[bucket->count++] = point;
}

static int by_J(const void *left, const void *right)
{
    const struct bucket_point *a = left, *b = right;

    return (a->J > b->J) - (a->J < b->J);
}

void buckets_finish(struct buckets *buckets)
{
    for (size_t i = 0; i < buckets->count; i++) {
        struct bucket_point *points = buckets->curves[i].points;
        const size_t count = buckets->curves[i].count;
        size_t kept = 0;

        qsort(points, count, sizeof *points, by_J);
        for (size_t first = 0, end; first < count; first = end) {
            struct bucket_point sum = points[first];

            for (end = first + 1; end < count && points[end].J - points[first].J <= SAME_J; end++) {
                sum.J += points[end].J;
                sum.KT += points[end].KT;
                sum.sigma += points[end].sigma;
            }
            const double repeats = (double)(end - first);

            points[kept++] =
                (struct bucket_point){sum.J / repeats, sum.KT / repeats, sum.sigma / repeats};
        }
        buckets->curves[i].count = kept;
    }
}

void buckets_free(struct buckets *buckets)
{
    for (size_t i = 0; i < buckets->count; i++)
        free(buckets->curves[i].points);
    free(buckets->curves);
    *buckets = (struct buckets){0};
}

double bucket_sigma(const struct bucket *bucket, double J)
{
    for (size_t i = 0; i < bucket->count; i++) {
        const struct bucket_point *point = &bucket->points[i];

        if (fabs(J - point->J) < 1e-12)
            return point->sigma;
        if (i > 0 && J > point[-1].J && J < point->J)
            return point[-1].sigma +
                   (point->sigma - point[-1].sigma) * (J - point[-1].J) / (point->J - point[-1].J);
    }
    return NAN;
}

/* The operating curve between two of its speeds. */
struct bucket_stretch {
    const struct bucket *bucket;
    const struct operating_curve *ship;
    size_t from, to;
};

/* `part` runs from 0 to 1 along the stretch. */
static struct inception_speed ship_at(const struct bucket_stretch *stretch, double part,
                                      enum inception_outcome outcome)
{
    const struct operating_curve *ship = stretch->ship;
    const double speed = (1 - part) * ship->speed[stretch->from] + part * ship->speed[stretch->to];

    return (struct inception_speed){
        outcome, speed, (1 - part) * ship->J[stretch->from] + part * ship->J[stretch->to],
        (ship->pressure_pa - ship->pv) / (0.5 * ship->rho * speed * speed)};
}

/* Positive while the ship is free of this cavitation. */
static double margin(double part, const void *context)
{
    const struct bucket_stretch *stretch = context;
    const struct inception_speed at = ship_at(stretch, part, INCEPTION_FOUND);

    return at.sigma_V - stretch->ship->sigma_factor * bucket_sigma(stretch->bucket, at.J);
}

/* The part of the stretch whose J the bucket covers. */
static bool covered_part(const struct bucket_stretch *stretch, double *low, double *high)
{
    const struct bucket *bucket = stretch->bucket;
    const double J = stretch->ship->J[stretch->from], change = stretch->ship->J[stretch->to] - J;

    *low = 0;
    *high = 1;
    if (change != 0) {
        const double a = (bucket->points[0].J - J) / change;
        const double b = (bucket->points[bucket->count - 1].J - J) / change;

        *low = fmax(0, fmin(a, b));
        *high = fmin(1, fmax(a, b));
    }
    return *low <= *high && !isnan(margin(*low, stretch));
}

struct inception_speed bucket_inception_speed(const struct bucket *bucket,
                                              const struct operating_curve *ship)
{
    struct inception_speed result = {INCEPTION_UNCOVERED, NAN, NAN, NAN};

    for (size_t i = 0; bucket->count && i < ship->count; i++) {
        const struct bucket_stretch stretch = {bucket, ship, i, i + 1 < ship->count ? i + 1 : i};
        double low, high, root;

        if (!covered_part(&stretch, &low, &high))
            continue;
        if (margin(low, &stretch) < 0)
            return ship_at(&stretch, low, INCEPTION_BELOW);
        if (low < high && roots_find(margin, &stretch, low, high, &root))
            return ship_at(&stretch, root, INCEPTION_FOUND);
        result = ship_at(&stretch, high, INCEPTION_ABOVE);
    }
    return result;
}

double tip_vortex_factor(double reynolds_ratio, double exponent)
{
    return pow(reynolds_ratio, exponent);
}

double thrust_breakdown_sigma(const double *sigma, const double *KT, size_t count, double fraction)
{
    for (size_t i = 1; i < count && KT[0] > 0; i++)
        if (KT[i] < fraction * KT[0])
            return sigma[i] +
                   (sigma[i - 1] - sigma[i]) * (fraction * KT[0] - KT[i]) / (KT[i - 1] - KT[i]);
    return NAN;
}
