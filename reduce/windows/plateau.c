/* Three stages for each signal: the smoother averages its cells into one value an interval, the
 * steadiness series tells how long those have held their level, and the finder combines them. */
#include "reduce/windows/plateau.h"
#include "hydro/coefficients.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

/* A slow turn is averaged over at most this many intervals (2 s), or it would hide a plateau. */
static const double LONGEST_TURN_INTERVALS = 8;

/* Correlated noise makes a mean noisier than white noise does. Up to this factor counts as noise:
 * it is just over sqrt(5), where the 5 cells of an interval would be fully correlated. */
static const double MOST_CORRELATION = 2.5;

/* Noise widens the tolerances. Of an hour's 14,400 values, one is 5 sigmas out in 1 hour of 100.
 * A slope is one test for the whole plateau, so fewer sigmas do. */
static const double STRAY_SIGMAS = 5, SLOPE_SIGMAS = 3.5;

/* A signal that is noisier than this many tolerances is not called steady. */
static const double MOST_WIDENING = 10;

/* Values are kept this many intervals before a plateau's start. Noise can give a few values a slope
 * that is too steep, and they may still prove to be the start of a longer plateau. */
static const double KEPT_BEFORE_INTERVALS = 8;

/* Lets a window of exactly min_window pass, although its ends are rounded to scans. */
static const double LENGTH_TOLERANCE = 1e-3;

/* The signal's mean over a time, and the standard deviation that noise alone gives such a mean. */
struct signal_value {
    double since, until, mean, noise;
};

void smoother_add(struct smoother *smoother, struct signal_cell cell)
{
    if (!(cell.scans > 0) || !isfinite(cell.mean))
        return;
    smoother->cells[smoother->count++ % SMOOTHER_CELLS] = cell;
    smoother->fresh++;
}

static size_t cells_held(const struct smoother *smoother)
{
    return smoother->count < SMOOTHER_CELLS ? smoother->count : SMOOTHER_CELLS;
}

static const struct signal_cell *cell_aged(const struct smoother *smoother, size_t age)
{
    return &smoother->cells[(smoother->count - 1 - age) % SMOOTHER_CELLS];
}

/* The standard deviation of a mean of `width` cells, or 0 with too few. It comes from the median
 * second difference, which ramps and their corners leave alone. */
static double noise_of_means(const struct smoother *smoother, size_t width)
{
    /* A second difference has 1 + 4 + 1 times the variance; the median of |N(0, 1)| is 0.6745. */
    const double median_of_unit_noise = 0.6745 * sqrt(6);
    double bends[SMOOTHER_CELLS];
    size_t count = 0;

    for (; count + 3 * width <= cells_held(smoother); count++) {
        double bend = 0;

        for (size_t age = count; age < count + width; age++)
            bend += cell_aged(smoother, age)->mean - 2 * cell_aged(smoother, age + width)->mean +
                    cell_aged(smoother, age + 2 * width)->mean;
        bends[count] = fabs(bend) / (double)width;
    }
    return count ? gsl_stats_median(bends, 1, count) / median_of_unit_noise : 0;
}

/* A slow swing must not count as noise. It hardly shows between single cells, so the estimate from
 * single cells bounds the one from whole means. */
static double noise_of_value(const struct smoother *smoother, size_t width)
{
    const double white = noise_of_means(smoother, 1) / sqrt((double)width);

    return fmax(white, fmin(noise_of_means(smoother, width), MOST_CORRELATION * white));
}

/* The mean of the cells since the last call; false if there were none. For a slow shaft it reaches
 * back over a whole turn, which cancels uneven teeth and uneven running. */
static bool smoother_take(struct smoother *smoother, const struct reduce_settings *settings,
                          enum steady_signal signal, struct signal_value *value)
{
    const size_t fresh = smoother->fresh;
    double sum = 0, scans = 0;
    size_t age = 0;

    if (fresh == 0)
        return false;
    for (; age < fresh; age++) {
        sum += cell_aged(smoother, age)->mean * cell_aged(smoother, age)->scans;
        scans += cell_aged(smoother, age)->scans;
    }

    const bool turning = signal == SIGNAL_SHAFT && fabs(sum / scans) >= MIN_SHAFT_RATE;

    for (; turning && age < cells_held(smoother); age++) {
        const struct signal_cell *cell = cell_aged(smoother, age);
        const double rest_of_turn = (settings->rate_hz - fabs(sum)) / fabs(cell->mean);
        const double room = LONGEST_TURN_INTERVALS * settings->interval_scans - scans;
        const double taken = fmin(cell->scans, fmin(rest_of_turn, room));

        if (taken < 1e-6 * cell->scans)
            break;
        sum += cell->mean * taken;
        scans += taken;
    }

    const double until = cell_aged(smoother, 0)->until;
    /* With one cell to an interval, noise cannot be told from unsteadiness. */
    const double noise = fresh > 1 ? noise_of_value(smoother, age) : 0;

    *value = (struct signal_value){until - scans, until, sum / scans, noise};
    smoother->fresh = 0;
    return true;
}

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

static void steadiness_add(struct steadiness *series, struct signal_value value)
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

void plateau_finder_init(struct plateau_finder *finder, const struct reduce_settings *settings,
                         const bool watched[SIGNAL_COUNT], double now)
{
    memset(finder, 0, sizeof *finder);
    finder->settings = settings;
    finder->open = finder->longest = (struct stretch){now, now};
    finder->earliest_start = now;
    for (enum steady_signal signal = 0; signal < SIGNAL_COUNT; signal++) {
        finder->watched[signal] = watched[signal];
        finder->series[signal].settings = settings;
        finder->series[signal].signal = signal;
    }
}

static double length(struct stretch stretch)
{
    return stretch.end - stretch.start;
}

bool plateau_window(const struct plateau_finder *finder, struct stretch plateau,
                    struct stretch *window)
{
    *window = (struct stretch){fmin(plateau.start + finder->settings->settling_scans, plateau.end),
                               plateau.end};
    return length(*window) >= finder->settings->min_window_scans * (1 - LENGTH_TOLERANCE);
}

static struct stretch steady_stretch(const struct plateau_finder *finder, double now)
{
    /* The last interval may hold the start of a ramp, and still be within the tolerance. */
    struct stretch steady = {finder->earliest_start, now - finder->settings->interval_scans};

    for (enum steady_signal signal = 0; signal < SIGNAL_COUNT; signal++) {
        if (!finder->watched[signal])
            continue;

        const struct value_group part = steadiness_longest(&finder->series[signal]);

        steady.start = fmax(steady.start, part.since);
        /* Loads are worth having without a pressure, but not without the speeds. */
        if (signal == SIGNAL_PRESSURE)
            continue;
        steady.end = fmin(steady.end, part.count >= 2 ? part.until : 0);
        /* A mean over a slow turn shows a ramp later still, so its last quarter is left out. */
        steady.end = fmin(steady.end, now - (part.until - part.last_since) / 4);
    }
    steady.end = fmax(steady.start, steady.end);
    return steady;
}

static void raise_earliest_start(struct plateau_finder *finder, double time)
{
    finder->earliest_start = fmax(finder->earliest_start, time);
    for (enum steady_signal signal = 0; signal < SIGNAL_COUNT; signal++) {
        struct steadiness *series = &finder->series[signal];
        size_t old = 0;

        while (old < series->count && series->groups[old].last_since < finder->earliest_start)
            old++;
        series->count -= old;
        if (old)
            memmove(series->groups, series->groups + old, series->count * sizeof *series->groups);
    }
}

bool plateau_finder_update(struct plateau_finder *finder, double now, struct stretch *window)
{
    struct signal_value value;

    for (enum steady_signal signal = 0; signal < SIGNAL_COUNT; signal++)
        if (smoother_take(&finder->smoothers[signal], finder->settings, signal, &value))
            steadiness_add(&finder->series[signal], value);
    finder->open = steady_stretch(finder, now);

    /* Settling moves the start a little. Only a move past the middle is a new plateau. */
    const bool moved_on = finder->open.start > finder->longest.start + length(finder->longest) / 2;
    const bool ended = moved_on && plateau_window(finder, finder->longest, window);

    if (ended) {
        raise_earliest_start(finder, finder->longest.end);
        finder->open = steady_stretch(finder, now);
    }
    if (moved_on || length(finder->open) > length(finder->longest))
        finder->longest = finder->open;
    raise_earliest_start(finder, fmin(finder->open.start, finder->longest.start) -
                                     KEPT_BEFORE_INTERVALS * finder->settings->interval_scans);
    return ended;
}
