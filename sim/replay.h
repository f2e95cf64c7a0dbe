/* Reads a stored run. A thread decodes ahead, so that a read neither waits nor touches the disk. */
#pragma once
#include "archive/runs.h"
#include "model/source_info.h"

struct replay;

MUST_CHECK struct replay *replay_open(const char *archive_path, int64_t run, struct error *error);
void replay_close(struct replay *replay); /* Takes NULL. */

void replay_describe(const struct replay *replay, struct source_info *info); /* To be destroyed. */

/* Adds to the block's scans, up to its capacity. Returns within about 0.1 s.
 * At the end the empty block tells of any last gap. */
enum source_result replay_read(struct replay *replay, struct block *block, struct error *error);
