#include "hydro/wake_field.h"
#include "base/memory.h"
#include <math.h>
#include <stdlib.h>

/* Places closer than these are one. */
#define SAME_X 0.004
#define SAME_ANGLE_RAD (0.1 * M_PI / 180)

/* From just under 0, so that 359.99 degrees is the place of 0. */
static double within_turn(double angle_rad)
{
    return angle_rad - 2 * M_PI * floor((angle_rad + SAME_ANGLE_RAD / 2) / (2 * M_PI));
}

static int by_radius(const void *a, const void *b)
{
    const struct wake_sample *first = a, *second = b;

    return (first->x > second->x) - (first->x < second->x);
}

static int by_angle(const void *a, const void *b)
{
    const struct wake_sample *first = a, *second = b;

    return (first->angle_rad > second->angle_rad) - (first->angle_rad < second->angle_rad);
}

static struct wake_sample mean_sample(const struct wake_sample *samples, size_t count)
{
    struct wake_sample mean = samples[0];

    for (size_t i = 1; i < count; i++) {
        mean.x += (samples[i].x - samples[0].x) / (double)count;
        mean.angle_rad += (samples[i].angle_rad - samples[0].angle_rad) / (double)count;
    }
    for (int component = 0; component < WAKE_COMPONENTS; component++) {
        double sum = 0, measured = 0;

        for (size_t i = 0; i < count; i++) {
            if (!isnan(samples[i].ratio[component])) {
                sum += samples[i].ratio[component];
                measured++;
            }
        }
        mean.ratio[component] = measured > 0 ? sum / measured : NAN;
    }
    return mean;
}

static struct wake_ring make_ring(struct wake_sample *samples, size_t count)
{
    struct wake_ring ring = {.x = mean_sample(samples, count).x, .samples = samples};

    qsort(samples, count, sizeof *samples, by_angle);
    for (size_t from = 0, end = 0; from < count; from = end) {
        while (end < count && samples[end].angle_rad - samples[from].angle_rad < SAME_ANGLE_RAD)
            end++;
        samples[ring.count] = mean_sample(samples + from, end - from);
        samples[ring.count++].x = ring.x;
    }
    return ring;
}

bool wake_field_init(struct wake_field *field, const struct wake_sample *samples, size_t count,
                     bool mirror, struct error *error)
{
    const size_t total = mirror ? 2 * count : count;
    struct wake_sample *all = allocate(total, sizeof *all);

    *field = (struct wake_field){.samples = all};
    for (size_t i = 0; i < total; i++) {
        all[i] = samples[i < count ? i : i - count];
        all[i].angle_rad = within_turn(i < count ? all[i].angle_rad : -all[i].angle_rad);
        all[i].ratio[WAKE_TANGENTIAL] *= i < count ? 1 : -1;
    }
    qsort(all, total, sizeof *all, by_radius);
    for (size_t from = 0, end = 0; from < total; from = end) {
        while (end < total && all[end].x - all[from].x < SAME_X)
            end++;
        if (field->ring_count == WAKE_MAX_RADII)
            return fail(error, "a survey has at most %d radii", WAKE_MAX_RADII);
        field->rings[field->ring_count] = make_ring(all + from, end - from);
        if (field->rings[field->ring_count++].count > WAKE_MAX_ANGLES)
            return fail(error, "a survey has at most %d angles at a radius", WAKE_MAX_ANGLES);
    }
    return true;
}

void wake_field_destroy(struct wake_field *field)
{
    free(field->samples);
    field->samples = NULL;
}

bool wake_ring_analyse(struct wake_ring_result *result, const struct wake_ring *ring,
                       enum wake_component component, size_t max_order, struct error *error)
{
    double angles_rad[WAKE_MAX_ANGLES], values[WAKE_MAX_ANGLES], shares[WAKE_MAX_ANGLES] = {0};
    size_t count = 0;

    for (size_t i = 0; i < ring->count; i++) {
        angles_rad[count] = ring->samples[i].angle_rad;
        values[count] = ring->samples[i].ratio[component];
        count += !isnan(values[count]);
    }
    *result = (struct wake_ring_result){.mean = count > 0 ? 0 : NAN};
    result->widest_step_rad = widest_angle_step(angles_rad, count, 2 * M_PI);
    for (size_t i = 0; i < count; i++) {
        const size_t next = (i + 1) % count;
        const double step_rad = angles_rad[next] - angles_rad[i] + (next == 0 ? 2 * M_PI : 0);

        shares[i] += step_rad / (4 * M_PI);
        shares[next] += step_rad / (4 * M_PI);
    }
    for (size_t i = 0; i < count; i++)
        result->mean += shares[i] * values[i];
    return count == 0 ||
           harmonics_fit(&result->harmonics, angles_rad, values, shares, count, max_order, error);
}

double wake_ring_value(const struct wake_ring *ring, enum wake_component component,
                       double angle_rad)
{
    const double angle = within_turn(angle_rad);
    size_t after = 0;

    while (after < ring->count && ring->samples[after].angle_rad <= angle)
        after++;

    const struct wake_sample *from = &ring->samples[after > 0 ? after - 1 : ring->count - 1];
    const struct wake_sample *to = &ring->samples[after < ring->count ? after : 0];
    const double from_rad = from->angle_rad - (after > 0 ? 0 : 2 * M_PI);
    const double to_rad = to->angle_rad + (after < ring->count ? 0 : 2 * M_PI);

    return from->ratio[component] + (to->ratio[component] - from->ratio[component]) *
                                        (angle - from_rad) / (to_rad - from_rad);
}

double wake_volume_mean(const double *x, const double *mean_axial, size_t count, double x_from,
                        double x_to)
{
    double flow = 0;

    for (size_t i = 0; i + 1 < count; i++) {
        const double inner = fmax(x[i], x_from), outer = fmin(x[i + 1], x_to);
        const double slope = (mean_axial[i + 1] - mean_axial[i]) / (x[i + 1] - x[i]);
        const double u_inner = mean_axial[i] + slope * (inner - x[i]);
        const double u_outer = mean_axial[i] + slope * (outer - x[i]);

        if (outer > inner)
            flow += (outer - inner) / 6 *
                    (u_inner * (2 * inner + outer) + u_outer * (inner + 2 * outer));
    }
    return x_to > x_from ? 1 - flow / ((x_to * x_to - x_from * x_from) / 2) : NAN;
}

double wake_inflow_angle_rad(double axial, double tangential, double x, double n, double diameter_m)
{
    return atan2(axial, x * M_PI * n * diameter_m - tangential);
}
