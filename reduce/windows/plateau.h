/* Finds the stretches in which V, n and p are all steady, each as it ends. Times are in scans. */
#pragma once
#include "model/settings.h"

struct stretch {
    double start, end;
};

/* The mean over `scans` scans that ended at `until`. A cell of 0 scans is ignored. */
struct signal_cell {
    double mean, scans, until;
};

/* Enough for the longest turn that is averaged: 8 intervals of 5 cells, and one more interval. */
enum { SMOOTHER_CELLS = 48 };

struct smoother {
    struct signal_cell cells[SMOOTHER_CELLS]; /* A ring. */
    size_t count, fresh;                      /* Cells in all, and since the last value. */
};

/* Consecutive values, summed up. */
struct value_group {
    double since, last_since, until;
    double count, least, greatest, noise_sum;
    double mean_t, mean, t_squares, products; /* The last two are about the means. */
};

enum { STEADINESS_GROUPS = 128 };

/* One signal's values, in bounded memory. */
struct steadiness {
    const struct reduce_settings *settings;
    enum steady_signal signal;
    size_t count;
    struct value_group groups[STEADINESS_GROUPS];
};

struct plateau_finder {
    const struct reduce_settings *settings;
    bool watched[SIGNAL_COUNT];
    struct smoother smoothers[SIGNAL_COUNT];
    struct steadiness series[SIGNAL_COUNT];
    struct stretch open;    /* Steady up to now. */
    struct stretch longest; /* The longest that `open` has been on this plateau. */
    double earliest_start;  /* No plateau will start before this. */
};

void plateau_finder_init(struct plateau_finder *finder, const struct reduce_settings *settings,
                         const bool watched[SIGNAL_COUNT], double now);
void smoother_add(struct smoother *smoother, struct signal_cell cell);

/* Call at the end of each interval, once its cells are in the smoothers. True if a plateau has
 * ended that is long enough; *window is then what is left of it after settling. */
bool plateau_finder_update(struct plateau_finder *finder, double now, struct stretch *window);

/* What settling leaves of `open` or `longest`, which may be nothing. True if it is long enough. */
bool plateau_window(const struct plateau_finder *finder, struct stretch plateau,
                    struct stretch *window);

/* The most values up to the newest that are steady: each is within the tolerance of their mean,
 * and a line through them moves no further. Its count is 0 if there are no values. */
struct value_group steadiness_longest(const struct steadiness *series);
