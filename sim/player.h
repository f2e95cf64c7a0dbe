/* Plays the simulated board or a stored run, at any speed. Both dynod and dyno-sim do, and they
 * share the options that choose the run and the speed. */
#pragma once
#include "base/options.h"
#include "sim/board/board.h"
#include "sim/replay.h"

/* Starts zeroed, but for the board or the replay. It plays the replay if it has one. */
struct player {
    struct board *board;
    struct replay *replay;
    double scans_per_s; /* 0 is flat out. */
    int64_t start_ns;   /* When scan 0 began; the first player_due_ns sets it. */
    bool block_is_made; /* Ahead of its time, so that making it adds nothing to its latency. */
};

/* --speed N|max; `max` gives 0. Leaves *speed alone when the option is absent. */
MUST_CHECK bool option_speed(const struct arguments *arguments, double *speed, struct error *error);

/* An option of the form ARCHIVE.db:RUN. *archive is then the caller's to free; else it is NULL. */
MUST_CHECK bool option_stored_run(const struct arguments *arguments, const char *name,
                                  char **archive, int64_t *run, struct error *error);

/* Sets the speed, where 0 is flat out, and describes the scans. Destroy `info`. */
void player_start(struct player *player, double speed, struct source_info *info);

/* Fills the block as a source does, without waiting for its time. */
enum source_result player_read(struct player *player, struct block *block, struct error *error);

/* CLOCK_MONOTONIC when all scans before this one have been taken. Flat out, that is now. */
int64_t player_due_ns(struct player *player, uint64_t end_scan);
