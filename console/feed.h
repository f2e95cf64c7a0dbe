/* Follows the daemon, through its restarts, and keeps the latest of all that the page shows. */
#pragma once
#include "console/console.h"
#include <jansson.h>

struct feed;

/* Succeeds even while the daemon is away. */
MUST_CHECK struct feed *feed_start(const struct console_settings *settings, struct error *error);
void feed_stop(struct feed *feed); /* Takes NULL. */

/* What a browser has seen: it starts zeroed, and each snapshot gives the next. */
struct feed_cursor {
    long stream, row, event;
};

/* {cursor, status, status_age_s, problem, live: [...], live_age_s, has_peaks, rows, events, flags}.
 * An age is null until the first arrival. Any thread. */
json_t *feed_snapshot(struct feed *feed, struct feed_cursor seen);

/* The archive that the page browses: the one that the daemon last named, or the settings' own.
 * Free the path. Any thread. */
MUST_CHECK char *feed_archive_path(struct feed *feed, struct error *error);
