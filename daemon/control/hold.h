/* Holds J, KT, KQ or a cavitation number by correcting one drive's set-point. No I/O.
 *
 * It works as an operator does: from the propeller's physics it finds the V, n or p that would give
 * the target, adds the difference to the set-point, and waits until the rig has stopped responding
 * before it corrects again. So there are no gains to tune, and a slow impeller cannot make it
 * oscillate. */
#pragma once
#include "model/live_values.h"
#include "model/plan/plan.h"

enum hold_state { HOLD_SEEKING, HOLD_HOLDING, HOLD_LIMITED, HOLD_WAITING };

struct hold {
    struct control_target target; /* GOAL_NONE for no hold. */
    size_t drive, dynamometer;    /* Indexes into the bounds' lists. */
    double tolerance;             /* A share of the target. */

    enum hold_state state;
    double value;                        /* Of the held quantity, lately. */
    unsigned on_target;                  /* Steady means in a row. */
    double last_measured;                /* Of what the drive moves, in the mean before; or NaN. */
    double slope;                        /* How fast KT or KQ falls with J. */
    double corrected_J, corrected_value; /* Where the last correction was made. */
};

struct hold hold_start(struct control_target target, size_t drive, size_t dynamometer,
                       double tolerance);

/* Call while the rig ramps: it must then find the target again. */
void hold_restart(struct hold *hold);

/* Takes the means of one interval, and gives the drive's next set-point: always finite and within
 * its range. */
double hold_correct(struct hold *hold, const struct bounds *bounds, const struct live_values *mean,
                    double setpoint);
