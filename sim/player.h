/* Plays the simulated board or a stored run, at any speed. Both dynod and dyno-sim do. */
#pragma once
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

/* Sets the speed, where 0 is flat out, and describes the scans. Destroy `info`. */
void player_start(struct player *player, double speed, struct source_info *info);

/* Fills the block as a source does, without waiting for its time. */
enum source_result player_read(struct player *player, struct block *block, struct error *error);

/* CLOCK_MONOTONIC when all scans before this one have been taken. Flat out, that is now. */
int64_t player_due_ns(struct player *player, uint64_t end_scan);
