/* The rework thread: reduces stored runs again through a connection that only reads, so that the
 * recorder is never held up by it. */
#pragma once
#include "archive/archive.h"

/* Before any thread starts: reduces the runs that a crash left without points. */
void rework_recover(struct archive *writer);

void *rework_run(void *daemon); /* The thread. It handles every message, up to REWORK_END. */
