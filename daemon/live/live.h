/* The live thread: checks the limits on each block, reduces it and publishes.
 * It never touches the disk. */
#pragma once
#include "daemon/daemon.h"

struct live;

/* Binds the publishing socket. */
MUST_CHECK struct live *live_open(struct daemon *daemon, size_t block_bytes, struct error *error);
MUST_CHECK bool live_start(struct live *live, struct error *error);

/* Both take NULL. After the first, the thread calls rig control no more. */
void live_release_control(struct live *live);
void live_close(struct live *live);

/* Starts a run when a channel leaves rest, and ends it some time after the channel is back. */
struct trigger {
    const char *channel; /* NULL for no trigger. */
    double level, last_above_s;
    bool is_above;
    bool has_risen; /* For its user to clear. */
};

MUST_CHECK bool trigger_init(struct trigger *trigger, const struct rig *rig, struct error *error);
