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
