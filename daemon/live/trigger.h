/* Starts a run when a channel leaves rest, and ends it some time after the channel is back. */
#pragma once
#include "model/rig/rig.h"

struct live_values;

struct trigger {
    const char *channel; /* NULL for no trigger. */
    double level;
    bool is_above;
    bool has_risen; /* For its user to clear. */
    double last_above_s;
};

MUST_CHECK bool trigger_init(struct trigger *trigger, const struct rig *rig, struct error *error);
void trigger_see(struct trigger *trigger, const struct live_values *values);
