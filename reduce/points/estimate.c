#include "reduce/points/estimate.h"
#include <math.h>
#include <string.h>

static void values_at(const struct estimate *estimate, const double *readings, double t_s,
                      double *values)
{
    const struct scaler *scaler = &estimate->setup->scaler;
    double zeros[MAX_COLUMNS];

    for (size_t i = 0; i < scaler->layout.column_count; i++)
        zeros[i] = zero_pair_at(estimate->zeros, i, t_s).reading;
    scaler_values(scaler, readings, zeros, values);
}

void estimate_changes(const struct estimate *estimate, struct input_errors errors,
                      double changes[FIELD_COUNT])
{
    const struct point *point = &estimate->point;
    const struct coefficient_errors c =
        coefficient_errors_from(point_loads(point), point->D, point->rho, errors);
    const double all[FIELD_COUNT] = {
        [FIELD_V] = errors.V, [FIELD_n] = errors.n, [FIELD_T] = errors.T, [FIELD_Q] = errors.Q,
        [FIELD_J] = c.J,      [FIELD_KT] = c.KT,    [FIELD_KQ] = c.KQ,    [FIELD_eta0] = c.eta0};

    memcpy(changes, all, sizeof all);
}

/* A quantity that is not measured must not spoil the others. */
static double deviation(double segment, double whole)
{
    return isnan(segment - whole) ? 0 : segment - whole;
}

/* Without tares, since a segment may lie just beyond the end of a table. */
static double untared(double load, double tare)
{
    return isnan(tare) ? load : load + tare;
}

/* Each segment's errors go through the coefficients together, which keeps their covariances. */
static void find_scatter(struct estimate *estimate)
{
    const struct condition *whole = &estimate->whole;
    double series[FIELD_COUNT][WINDOW_SEGMENTS], changes[FIELD_COUNT];

    for (size_t i = 0; i < estimate->window->segment_count; i++) {
        const struct condition *part = &estimate->segments[i];
        const struct input_errors errors = {
            .V = deviation(part->point.V, whole->point.V),
            .n = deviation(part->point.n, whole->point.n),
            .T = deviation(untared(part->point.T, part->tare.T),
                           untared(whole->point.T, whole->tare.T)),
            .Q = deviation(untared(part->point.Q, part->tare.Q),
                           untared(whole->point.Q, whole->tare.Q)),
        };

        estimate_changes(estimate, errors, changes);
        for (enum point_field field = 0; field < FIELD_COUNT; field++)
            series[field][i] = changes[field];
    }
    for (enum point_field field = 0; field < FIELD_COUNT; field++)
        if (field_table[field].traits & FIELD_HAS_U95)
            estimate->scatter[field] = scatter_of(series[field], estimate->window->segment_count);
}

static struct zero_used zero_used(const struct zero_entry *zero, double t_s)
{
    if (!zero)
        return (struct zero_used){0};
    return (struct zero_used){true, zero->stamp.automatic, zero->stamp.t_s,
                              fabs(zero->stamp.t_s - t_s)};
}

void estimate_make(struct estimate *estimate, const struct zero_series *zeros,
                   const struct window *window)
{
    const struct dynamometer *dynamometer = &zeros->setup->dynamometers[window->dynamometer];
    const double middle_s = window_middle_s(window);
    struct point *point = &estimate->point;
    double values[MAX_COLUMNS];

    estimate->setup = zeros->setup;
    estimate->dynamometer = dynamometer;
    estimate->window = window;
    estimate->zeros = zero_series_around(zeros, middle_s);
    values_at(estimate, window->readings, middle_s, estimate->values);
    estimate->whole = condition_of(dynamometer, estimate->values);
    point_measure(point, dynamometer, estimate->values, zeros->start_utc_ns);
    point->t_start_s = window->start_s;
    point->t_end_s = window->end_s;
    point->revs = window->revs;
    point->zero_before = zero_used(estimate->zeros.before, middle_s);
    point->zero_after = zero_used(estimate->zeros.after, middle_s);
    for (size_t i = 0; i < window->segment_count; i++) {
        values_at(estimate, window_segment(window, i), window->segment_t_s[i], values);
        estimate->segments[i] = condition_of(dynamometer, values);
    }
    find_scatter(estimate);
}
