/* The whole simulated rig, with all that serves it. */
#pragma once
#include "sim/server/bus.h"
#include "sim/server/feeder.h"

enum { SIMULATOR_MAX_LINKS = 16 };

struct simulator_options {
    double speed;
    bool free_ports; /* Instead of the rig file's addresses. */
    const char *replay_archive;
    int64_t replay_run;
};

struct simulated_link {
    const char *name;
    struct socket_address named; /* By the rig file. */
    struct bus *bus;
    struct station *station;
};

struct simulator {
    struct board *board; /* NULL in a replay whose rig file has no links. */
    struct feeder *feeder;
    bool differs_from_rig; /* Some address is not the one that the rig file gives. */
    size_t bus_count, link_count;
    struct bus buses[SIMULATOR_MAX_LINKS];
    struct simulated_link links[SIMULATOR_MAX_LINKS];
};

/* The rig outlives the simulator. */
MUST_CHECK struct simulator *
simulator_open(const struct rig *rig, const struct simulator_options *options, struct error *error);
void simulator_close(struct simulator *simulator); /* Takes NULL. */

void simulator_prepare(struct simulator *simulator, struct loop *loop);

/* `waited_ns` is a time from before the loop's wait: all that masters had sent by then is heard
 * first, so a simulator that was itself held up trips no watchdog. */
MUST_CHECK bool simulator_serve(struct simulator *simulator, const struct loop *loop,
                                int64_t waited_ns, struct error *error);

json_t *simulator_state(struct simulator *simulator);
