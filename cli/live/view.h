/* What `dyno watch` shows: live values averaged between frames, the status and the last events. */
#pragma once
#include "model/live_values.h"
#include "model/setup.h"
#include "proto/client.h"

/* Starts zeroed, but for `is_screen` and an empty array of events. */
struct watch_view {
    bool is_screen; /* Redrawn in place; else one line a frame, fit for a log. */
    json_t *status, *events;
    size_t dynamometer_count;
    struct live_sum sums[MAX_DYNAMOMETERS]; /* Since the last frame. */
    struct live_values shown[MAX_DYNAMOMETERS];
    int64_t live_ns, status_ns;
    unsigned rows_printed;
};

void view_add_message(struct watch_view *view, const struct message *message);
void view_draw(struct watch_view *view);
