/* Serves the scan socket, from the simulated board or a stored run, to one daemon at a time. */
#pragma once
#include "proto/scan_socket/address.h"
#include "sim/board/board.h"
#include "sim/server/loop.h"

struct feeder_options {
    struct socket_address address;
    double speed; /* 0 is flat out. */
    double block_s;
    struct board *board; /* Where there is no replay. */
    const char *replay_archive;
    int64_t replay_run;
};

struct feeder;

MUST_CHECK struct feeder *feeder_open(const struct feeder_options *options, struct error *error);
void feeder_close(struct feeder *feeder); /* Takes NULL. */

const struct socket_address *feeder_address(const struct feeder *feeder);

/* Faults: scans are lost while it is silent, and no daemon is served while it is unplugged. */
void feeder_set_silent(struct feeder *feeder, bool silent);
void feeder_set_unplugged(struct feeder *feeder, bool unplugged);

/* CLOCK_MONOTONIC when the first scan is due that shows a change made to the board now. */
int64_t feeder_next_tick_ns(struct feeder *feeder);

void feeder_prepare(struct feeder *feeder, struct loop *loop);

/* Moves the plant on, and sends what is due. */
MUST_CHECK bool feeder_serve(struct feeder *feeder, const struct loop *loop, struct error *error);

/* The scenario or the run has ended, and all of it has gone out. */
bool feeder_is_done(const struct feeder *feeder);
