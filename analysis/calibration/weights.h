/* How the loads that a user names become what the sensor feels: local gravity and the lever. */
#pragma once
#include "base/units.h"
#include "cli/command.h"

struct weights {
    double gravity, density;
    double lever_m; /* NaN for none. */
    bool gravity_is_local;
};

/* From --gravity, --latitude, --height, --lever and --weight-density, or the rig, which may be
 * NULL. */
MUST_CHECK bool weights_read(struct weights *weights, const struct invocation *call,
                             const struct rig *rig, struct error *error);

bool unit_is_mass(struct unit unit);

/* Turns the unit of a mass into that of its weight, and that of a force into its torque on the
 * lever. Then it must measure `si_unit`, unless that is NULL. */
MUST_CHECK bool weights_apply(const struct weights *weights, struct unit *unit, const char *si_unit,
                              struct error *error);

#define STANDARD_GRAVITY_WARNING                                                                   \
    "Masses are taken at standard gravity, which can be 0.3 %% off: give --gravity or --latitude."
