#include "reduce/windows/steadiness.h"
#include <math.h>
#include <string.h>

/* Noise widens the tolerances. Of an hour's 14,400 values, one is 5 sigmas out in 1 hour of 100.
 * A slope is one test for the whole plateau, so fewer sigmas do. */
static const double STRAY_SIGMAS = 5, SLOPE_SIGMAS = 3.5;

/* A signal that is noisier than this many tolerances is not called steady. */
static const double MOST_WIDENING = 10;

static struct value_group joined(const struct value_group *a, const struct value_group *b)
{
    const double count = a->count + b->count, share = b->count / count;
    const double dt = b->mean_t - a->mean_t, dx = b->mean - a->mean;

    return (struct value_group){
        .since = a->since,
        .last_since = b->last_since,
        .until = b->until,
        .count = count,
        .least = a->least < b->least ? a->least : b->least,
        .greatest = a->greatest > b->greatest ? a->greatest : b->greatest,
        .noise_sum = a->noise_sum + b->noise_sum,
        .mean_t = a->mean_t + dt * share,
        .mean = a->mean + dx * share,
        .t_squares = a->t_squares + b->t_squares + dt * dt * a->count * share,
        .products = a->products + b->products + dt * dx * a->count * share,
    };
}

/* Joins neighbours among the oldest three quarters, up to three times their mean size. Not every
 * pair can be larger than that, so some always join. */
static void make_room(struct steadiness *series)
{
    const size_t old = series->count - STEADINESS_GROUPS / 4;
    double total = 0;
    size_t last = 0;

    for (size_t i = 0; i < old; i++)
        total += series->groups[i].count;
    for (size_t i = 1; i < series->count; i++) {
        const struct value_group group = series->groups[i];

        if (i < old && series->groups[last].count + group.count <= 4 * total / STEADINESS_GROUPS)
            series->groups[last] = joined(&series->groups[last], &group);
        else
            series->groups[++last] = group;
    }
    series->count = last + 1;
}

void steadiness_add(struct steadiness *series, struct signal_value value)
{
    if (series->count == STEADINESS_GROUPS)
        make_room(series);
    series->groups[series->count++] = (struct value_group){
        .since = value.since,
        .last_since = value.since,
        .until = value.until,
        .count = 1,
        .least = value.mean,
        .greatest = value.mean,
        .noise_sum = value.noise,
        .mean_t = (value.since + value.until) / 2,
        .mean = value.mean,
    };
}

void steadiness_forget_before(struct steadiness *series, double time)
{
    size_t old = 0;

    while (old < series->count && series->groups[old].last_since < time)
        old++;
    series->count -= old;
    if (old)
        memmove(series->groups, series->groups + old, series->count * sizeof *series->groups);
}

static bool is_steady(const struct steadiness *series, const struct value_group *part)
{
    const double tolerance = signal_tolerance(series->settings, series->signal, part->mean);
    const double noise =
        fmin(part->noise_sum / part->count, MOST_WIDENING * tolerance / STRAY_SIGMAS);
    const double stray = fmax(part->greatest - part->mean, part->mean - part->least);
    const double change = fabs(part->products / part->t_squares) * (part->until - part->since);

    /* A line through N values of noise s changes from end to end by s sqrt(12 / N). */
    return stray <= fmax(tolerance, STRAY_SIGMAS * noise) &&
           change <= tolerance + SLOPE_SIGMAS * noise * sqrt(12 / part->count);
}

struct value_group steadiness_longest(const struct steadiness *series)
{
    if (series->count == 0)
        return (struct value_group){0};

    struct value_group part = series->groups[series->count - 1], longest = part;

    for (size_t i = series->count - 1; i-- > 0;) {
        part = joined(&series->groups[i], &part);
        if (is_steady(series, &part))
            longest = part;
    }
    return longest;
}
