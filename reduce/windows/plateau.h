/* Finds the stretches in which V, n and p are all steady, each as it ends. Times are in scans. */
#pragma once
#include "reduce/windows/smoother.h"

struct stretch {
    double start, end;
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

/* Call at the end of each interval, once its cells are in the smoothers. True if a plateau has
 * ended that is long enough; *window is then what is left of it after settling. */
bool plateau_finder_update(struct plateau_finder *finder, double now, struct stretch *window);

/* The same for the plateau that is open when the scans end. */
bool plateau_finder_last(const struct plateau_finder *finder, struct stretch *window);

/* The window that the open plateau has so far, which may be empty. True if it is long enough. */
bool plateau_finder_open(const struct plateau_finder *finder, struct stretch *window);
