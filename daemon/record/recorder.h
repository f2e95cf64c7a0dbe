/* The two threads that serve the archive. Each takes the daemon, and ends at its END message. */
#pragma once
#include "archive/archive.h"

/* The archive's one writer. It follows the live thread through the ring, and handles each message
 * from there at the very block where it was sent. */
void *recorder_run(void *daemon);

void *rework_run(void *daemon);
void rework_recover(struct archive *writer); /* Before them: reduces the runs that a crash left. */
