#include "reduce/zeros/quiet.h"
#include "base/memory.h"
#include <gsl/gsl_fit.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* An even drift interpolates well, so it may be this many times what is allowed of a swing. */
static const double DRIFT_ALLOWANCE = 10;

/* White noise averages out of a zero, so 3 sigmas of it are allowed on top. But a signal that is
 * noisier than this many times `[zero] quiet` is not at rest. */
static const double NOISE_SIGMAS = 3, MOST_NOISE = 20;

void recent_cells_init(struct recent_cells *cells, const struct setup *setup, size_t capacity)
{
    *cells = (struct recent_cells){.setup = setup, .capacity = capacity};
    cells->readings = allocate(capacity * setup->scaler.layout.column_count + 1, sizeof(double));
}

void recent_cells_destroy(struct recent_cells *cells)
{
    free(cells->readings);
}

static double *row_of(const struct recent_cells *cells, uint64_t cell)
{
    return cells->readings + (cell % cells->capacity) * cells->setup->scaler.layout.column_count;
}

void recent_cells_add(struct recent_cells *cells, const double *readings)
{
    memcpy(row_of(cells, cells->count++), readings,
           cells->setup->scaler.layout.column_count * sizeof *readings);
}

/* The standard deviation of a cell, from second differences, which slow swings do not affect. For
 * unit noise, their mean size is sqrt(6) sqrt(2 / pi). */
static double cell_noise(const struct recent_cells *cells, size_t column, uint64_t first,
                         size_t count)
{
    double bends = 0;

    for (uint64_t i = first + 2; i < first + count; i++)
        bends += fabs(row_of(cells, i)[column] - 2 * row_of(cells, i - 1)[column] +
                      row_of(cells, i - 2)[column]);
    return count > 2 ? bends / (double)(count - 2) / sqrt(12 / M_PI) : 0;
}

/* A line through the means of equal parts: its change from end to end, and the scatter about it. */
struct trend {
    double mean, change, swing, parts;
};

static struct trend trend_of(const struct recent_cells *cells, size_t column, uint64_t first,
                             size_t count)
{
    const size_t parts = count < ZERO_PARTS ? count : ZERO_PARTS;
    double places[ZERO_PARTS], means[ZERO_PARTS], total = 0;
    double intercept, slope = 0, covariance[3], squares = 0;

    for (size_t part = 0; part < parts; part++) {
        const size_t from = count * part / parts, to = count * (part + 1) / parts;
        double sum = 0;

        for (size_t i = from; i < to; i++)
            sum += row_of(cells, first + i)[column];
        places[part] = (double)(from + to) / 2;
        means[part] = sum / (double)(to - from);
        total += sum;
    }
    gsl_fit_linear(places, 1, means, 1, parts, &intercept, &slope, &covariance[0], &covariance[1],
                   &covariance[2], &squares);
    return (struct trend){total / (double)count, slope * (double)count,
                          sqrt(squares / (double)(parts - 2)), (double)parts};
}

int recent_cells_zero(const struct recent_cells *cells, size_t count, size_t age,
                      struct zero_reading *readings)
{
    const struct setup *setup = cells->setup;
    const uint64_t first = cells->count - age - count;
    int unquiet = -1;

    for (size_t i = 0; i < setup->scaler.layout.column_count; i++) {
        readings[i] = (struct zero_reading){NAN, NAN};
        if (!(setup->zeroed & COLUMN_BIT(i)))
            continue;

        const struct trend trend = trend_of(cells, i, first, count);
        const double allowed = setup->settings.quiet * setup_reading_scale(setup, i);
        const double part_noise =
            cell_noise(cells, i, first, count) / sqrt((double)count / trend.parts);
        const double noise_allowance = fmin(NOISE_SIGMAS * part_noise, MOST_NOISE * allowed);

        readings[i] = (struct zero_reading){trend.mean, trend.swing / sqrt(trend.parts)};
        if (!(trend.swing <= allowed / 2 + noise_allowance &&
              fabs(trend.change) <= DRIFT_ALLOWANCE * allowed + 2 * noise_allowance))
            unquiet = (int)i;
    }
    return unquiet;
}
