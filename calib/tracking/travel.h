/* What every kind of tracker shares: steps become turns, a speed and a position.
 * Positions here are in counts (pulses), which stay exact, and speeds in counts a scan. */
#pragma once
#include "calib/tracker.h"

/* One for each millisecond of the longest mean speed, 0.25 s. */
enum { TRAVEL_KNOTS = 256 };

struct knot {
    double scan, count;
};

/* Starts zeroed, but for its first two members. */
struct travel {
    double per_unit;     /* Counts a revolution or a metre. */
    double knot_spacing; /* In scans: about a millisecond. */

    struct knot last;  /* The last step. */
    double last_speed; /* Over that step; after a break, the best guess. */
    bool is_joined;    /* The next step follows on from the last. */

    struct knot turn_start;
    double turn_ahead, turn_astern; /* The counts at which the turn ends. */
    unsigned turn_flags;

    struct knot knots[TRAVEL_KNOTS]; /* Recent steps, thinned, for the mean speed. */
    uint64_t knot_count;
};

/* The next step will be a break. Until the one after it, the speed is taken to be `speed`. */
void travel_break(struct travel *travel, double speed);

void travel_step(struct travel *travel, struct knot to, unsigned flags, struct tracker_step *step);

/* Makes the step just made a break, though the mean speed goes on across it. */
void travel_restart_turn(struct travel *travel, struct tracker_step *step);

static inline bool travel_ends_turn(const struct travel *travel, double count)
{
    return count >= travel->turn_ahead || count <= travel->turn_astern;
}

/* Up to the last step, from the newest step that is at least `window` scans older. */
double travel_mean_speed(const struct travel *travel, double window);
