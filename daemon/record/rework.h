/* The rework thread: reduces stored runs again through a connection that only reads, so that the
 * recorder is never held up by it. */
#pragma once
#include "archive/archive.h"
#include "daemon/daemon.h"

struct rework;

/* Before any thread starts: reduces the runs that a crash left without points. */
void rework_recover(struct archive *writer);

MUST_CHECK struct rework *rework_start(struct daemon *daemon, struct error *error);
void rework_end(struct rework *rework); /* Takes NULL. Finishes every message so far. */
