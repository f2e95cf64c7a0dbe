#include "reduce/windows/plateau.h"
#include <math.h>
#include <string.h>

/* Values are kept this many intervals before a plateau's start. Noise can give a few values a slope
 * that is too steep, and they may still prove to be the start of a longer plateau. */
static const double KEPT_BEFORE_INTERVALS = 8;

/* Lets a window of exactly min_window pass, although its ends are rounded to scans. */
static const double LENGTH_TOLERANCE = 1e-3;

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

static bool settled_window(const struct plateau_finder *finder, struct stretch plateau,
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
    for (enum steady_signal signal = 0; signal < SIGNAL_COUNT; signal++)
        steadiness_forget_before(&finder->series[signal], finder->earliest_start);
}

bool plateau_finder_update(struct plateau_finder *finder, double now, struct stretch *window)
{
    struct signal_value value;

    for (enum steady_signal signal = 0; signal < SIGNAL_COUNT; signal++)
        if (smoother_take(&finder->smoothers[signal], finder->settings, signal, &value))
            steadiness_add(&finder->series[signal], value);
    finder->open = steady_stretch(finder, now);

    /* As a signal settles, the start moves a little. Only a move past the middle is a new plateau.
     */
    const bool moved_on = finder->open.start > finder->longest.start + length(finder->longest) / 2;
    const bool ended = moved_on && settled_window(finder, finder->longest, window);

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

bool plateau_finder_last(const struct plateau_finder *finder, struct stretch *window)
{
    return settled_window(finder, finder->longest, window);
}

bool plateau_finder_open(const struct plateau_finder *finder, struct stretch *window)
{
    return settled_window(finder, finder->open, window);
}
