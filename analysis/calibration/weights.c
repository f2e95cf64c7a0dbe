/* How the loads that a user names become what the sensor feels: local gravity and the lever. */
#include "analysis/calibration/parts.h"
#include <string.h>

static const struct dimension force = {.metre = 1, .kilogram = 1, .second = -2};

bool weights_resolve(struct weights *weights, const struct rig *rig, struct error *error)
{
    const struct rig_section *water = rig ? rig_section(rig, "water", NULL) : NULL;

    if (!isnan(weights->latitude_deg) && !isnan(weights->gravity))
        return fail_usage(error, "give --gravity or --latitude, not both");
    if (isnan(weights->latitude_deg) && !isnan(weights->height_m))
        return fail_usage(error, "--height goes with --latitude");
    if (!isnan(weights->latitude_deg))
        weights->gravity = local_gravity(weights->latitude_deg * M_PI / 180,
                                         isnan(weights->height_m) ? 0 : weights->height_m);
    if (isnan(weights->gravity) && water && rig_has(water, "gravity"))
        weights->gravity = rig_number(water, "gravity");
    weights->gravity_is_local = !isnan(weights->gravity);
    if (!weights->gravity_is_local)
        weights->gravity = CALIB_STANDARD_GRAVITY;
    if (fabs(weights->gravity - 9.8) > 0.1)
        return fail_usage(error, "gravity lies between 9.7 and 9.9 m/s2, not at %g",
                          weights->gravity);
    if (weights->lever_m <= 0)
        return fail_usage(error, "--lever must be above 0; give the loads a sign instead");
    return weights->density >= 500 ||
           fail_usage(error, "--weight-density must be at least 500 kg/m3");
}

bool unit_is_mass(struct unit unit)
{
    return dimension_equal(unit.dimension, (struct dimension){.kilogram = 1});
}

bool weights_apply(const struct weights *weights, struct unit *unit, const char *si_unit,
                   struct error *error)
{
    const bool wants_torque = !si_unit || strcmp(si_unit, "Nm") == 0;

    if (unit_is_mass(*unit) && !(si_unit && strcmp(si_unit, "kg") == 0)) {
        unit->scale *= dead_weight_force(1, weights->gravity, weights->density);
        unit->dimension = force;
    }
    const bool is_force = dimension_equal(unit->dimension, force);

    if (is_force && wants_torque && !isnan(weights->lever_m)) {
        unit->scale *= weights->lever_m;
        unit->dimension.metre++;
    }
    if (!si_unit || unit_fit(unit, si_unit))
        return true;
    if (is_force && wants_torque)
        return fail(error, "a weight or a force makes a torque only with --lever");
    return fail(error, "the load must be in a unit of the same kind as %s", si_unit);
}
