/* Holds J, KT, KQ or a cavitation number by correcting one drive's set-point. No I/O.
 *
 * It works as an operator does: from the propeller's physics it finds the V, n or p that would give
 * the target, adds the difference to the set-point, and waits until the rig has stopped answering
 * before it corrects again. So there are no gains to tune, and a slow impeller cannot make it
 * swing. */
#pragma once
#include "model/live_values.h"
#include "model/plan/plan.h"

enum hold_state { HOLD_SEEKING, HOLD_HOLDING, HOLD_LIMITED, HOLD_WAITING };

struct hold {
    struct wish wish; /* GOAL_NONE for no hold. */
    size_t drive, dynamometer;
    double tolerance; /* A share of the target. */

    enum hold_state state;
    double value;                        /* Of the held quantity, lately. */
    unsigned on_target;                  /* Calm means in a row. */
    double last_measured;                /* Of what the drive moves, in the mean before; or NaN. */
    double slope;                        /* How fast KT or KQ falls with J. */
    double corrected_J, corrected_value; /* Where the last correction was made. */
};

struct hold hold_start(struct wish wish, size_t drive, size_t dynamometer, double tolerance);

/* Call while the rig ramps: what was measured before says nothing about what comes after. */
void hold_disturb(struct hold *hold);

/* Takes the means of one interval, and gives the drive's next set-point: always finite and within
 * its range. */
double hold_correct(struct hold *hold, const struct bounds *bounds, const struct live_values *mean,
                    double setpoint);

const char *hold_state_name(enum hold_state state);
