/* A run's windows, and what the engineer's edits make of them. */
#pragma once
#include "reduce/windows/collector.h"
#include "reduce/zeros/series.h"

/* Starts zeroed. */
struct window_list {
    struct listed_window *windows;
    struct edit *edits;
    size_t window_count, edit_count;
};

void window_list_add_edit(struct window_list *list, const struct edit *edit); /* Copies it. */

/* Takes the window. `edit` is the index of the edit that set it, or FOUND_WINDOW. */
void window_list_add_window(struct window_list *list, struct window *window, long edit);

bool edit_concerns(const struct edit *edit, const struct dynamometer *dynamometer);

/* The points that stand after every edit, in order of time. */
struct points window_list_points(struct window_list *list, const struct zero_series *series);

/* The middle of the last window; NaN if there is none. */
double window_list_last_time_s(const struct window_list *list);
void window_list_destroy(struct window_list *list);
