/* The live thread: checks the limits on each block, reduces it and publishes.
 * It never touches the disk. */
#pragma once
#include "daemon/daemon.h"

/* Binds the publishing socket. */
MUST_CHECK struct live *live_open(struct daemon *daemon, size_t block_bytes, struct error *error);
void *live_run(void *live);         /* The thread. It ends at LIVE_END. */
void live_close(struct live *live); /* Takes NULL. */

/* Starts a run when a channel leaves rest, and ends it some time after the channel is back. */
struct trigger {
    const char *channel; /* NULL for no trigger. */
    double level, last_above_s;
    bool is_above;
    bool has_risen; /* For its user to clear. */
};

MUST_CHECK bool trigger_init(struct trigger *trigger, const struct rig *rig, struct error *error);
