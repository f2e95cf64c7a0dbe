/* The daemon's parts, and its life from start to end. docs/architecture.md has the picture. */
#pragma once
#include "daemon/mailbox.h"
#include "daemon/options.h"
#include "daemon/services.h"
#include "daemon/status.h"
#include "proto/endpoint.h"

struct daemon {
    const struct daemon_options *options;
    const struct setup
        *setup; /* From the rig file alone. Each epoch has its own, with real scales. */
    const struct source_driver *driver;
    json_t *saved_state;
    char control_endpoint[ENDPOINT_SIZE], publish_endpoint[ENDPOINT_SIZE];
    struct status_board board;

    /* A thread's mailbox outlives it, so that posting is always safe. */
    struct mailbox to_main, to_live, to_recorder, to_rework;
    struct mailbox to_journal; /* For the recorder too: jobs that have no place among the scans. */
    struct authenticator *authenticator;
    struct server *server;
    struct control *control;

    atomic_bool should_end, is_ending;
    atomic_bool has_failed; /* For the exit status of --once. */
};

/* Serves until a signal, or until --once or --duration is done. */
MUST_CHECK bool daemon_serve(const struct daemon_options *options, const struct setup *setup,
                             struct error *error);

void daemon_ask_to_end(struct daemon *daemon);

/* Whether SIGTERM, SIGINT or SIGHUP has come. */
const atomic_bool *daemon_interruption(void);
