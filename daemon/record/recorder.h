/* The recorder thread: the archive's one writer. It follows the live thread through the ring, and
 * handles each message from there at the very block where it was sent. */
#pragma once
#include "archive/archive.h"
#include "daemon/daemon.h"

struct recorder;

MUST_CHECK struct recorder *recorder_start(struct daemon *daemon, struct archive *archive,
                                           struct error *error);

/* Both take NULL, and wait for every message so far. */
void recorder_catch_up(struct recorder *recorder);
void recorder_end(struct recorder *recorder);

/* Before any thread starts: reduces the runs that a crash left without points. */
void rework_recover(struct archive *writer);
void *rework_run(void *daemon); /* The rework thread. It handles every message up to REWORK_END. */
