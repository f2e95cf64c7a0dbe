/* Serves the scan socket, from the simulated board or a stored run, to one daemon at a time. */
#pragma once
#include "proto/scan_socket/address.h"
#include "sim/player.h"
#include "sim/server/loop.h"

struct simulator_options {
    double speed;         /* 0 is flat out. */
    char *replay_archive; /* NULL to play the board. */
    int64_t replay_run;
    bool free_ports; /* Instead of the rig file's addresses. */
    bool as_json;    /* The addresses served go to standard output too. */
};

struct feeder {
    const struct simulator_options *options;
    struct socket_address address;
    bool differs_from_rig; /* The address is not the one that the rig file gives. */
    int listener, daemon;
    bool is_silent;    /* A fault: scans are lost. */
    bool is_unplugged; /* A fault: no daemon is admitted. */

    struct player player;
    struct layout layout;
    struct block block;
    bool is_running, has_ended, daemon_started;
    uint64_t daemon_first_scan;

    char *greeting;
    uint8_t *queue;
    size_t queue_capacity, queued, sent;
    int64_t queued_ns;
};

/* Close the feeder whatever the result. The options and the board outlive it. */
MUST_CHECK bool feeder_open(struct feeder *feeder, const struct rig *rig,
                            const struct simulator_options *options, struct board *board,
                            struct error *error);
void feeder_close(struct feeder *feeder);
void feeder_hang_up(struct feeder *feeder);

/* CLOCK_MONOTONIC when the first scan is due that shows a change made to the board now. */
int64_t feeder_next_tick_ns(struct feeder *feeder);

void feeder_prepare(struct feeder *feeder, struct loop *loop);

/* Moves the plant on, and sends what is due. */
MUST_CHECK bool feeder_serve(struct feeder *feeder, const struct loop *loop, struct error *error);
