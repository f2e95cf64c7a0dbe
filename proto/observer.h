/* The client's side of an inception test: an observer marks cavitation while a drive ramps. */
#pragma once
#include "proto/client.h"

/* Starts zeroed, but for the client and the options. */
struct observer {
    struct client *client;
    const char *drive; /* What is ramped; NULL where that is done by hand. */
    const char *to, *rate_text;
    const char *procedure, *dynamometer, *note; /* Each may be NULL. */
    long blade;                                 /* 0 for none. */

    double ends[2], rate; /* Of the ramp: where it began, and `to`. */
    int heading;          /* The index of the end that it moves to. */
    bool is_ramping, owns_run;
};

/* Marks the run that is recording, and gives the mark. `event` may be NULL. */
MUST_CHECK json_t *observer_mark(const struct observer *observer, const char *type,
                                 const char *event, struct error *error);

/* Ends all holds, and starts a run unless one is recording. The ramp starts paused. */
MUST_CHECK bool observer_begin(struct observer *observer, struct error *error);

/* Starts or pauses the ramp; with `reverse`, runs it the other way. */
MUST_CHECK bool observer_switch_ramp(struct observer *observer, bool reverse, struct error *error);

/* The daemon's status. Call it often: with a ramp, it renews a lease of a few seconds. */
MUST_CHECK json_t *observer_poll(const struct observer *observer, struct error *error);

/* Stops the rig, or leaves it running where it is. */
MUST_CHECK bool observer_leave_rig(const struct observer *observer, bool stop, struct error *error);
