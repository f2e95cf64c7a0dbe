#include "analysis/calibration/weights.h"
#include "base/text.h"
#include "calib/standards.h"
#include <math.h>
#include <string.h>

static const struct dimension force = {.metre = 1, .kilogram = 1, .second = -2};

static bool read_gravity(struct weights *weights, const struct arguments *arguments,
                         struct error *error)
{
    const char *latitude = option_text(arguments, "latitude");
    double degrees, height_m = 0;

    if (latitude && option_given(arguments, "gravity"))
        return fail_usage(error, "give --gravity or --latitude, not both");
    if (latitude && (!text_to_number(latitude, &degrees) || fabs(degrees) > 90))
        return fail_usage(error, "--latitude takes degrees, such as 52.4");
    if (!latitude && option_given(arguments, "height"))
        return fail_usage(error, "--height goes with --latitude");
    if (!option_quantity(arguments, "height", "m", &height_m, error) ||
        !option_quantity(arguments, "gravity", "m/s2", &weights->gravity, error))
        return false;
    if (latitude)
        weights->gravity = local_gravity(degrees * M_PI / 180, height_m);
    weights->gravity_is_local |= latitude || option_given(arguments, "gravity");
    return fabs(weights->gravity - 9.8) <= 0.1 ||
           fail_usage(error, "gravity lies between 9.7 and 9.9 m/s2, not at %g", weights->gravity);
}

bool weights_read(struct weights *weights, const struct invocation *call, const struct rig *rig,
                  struct error *error)
{
    const struct arguments *arguments = &call->arguments;

    *weights = (struct weights){CALIB_STANDARD_GRAVITY, CALIB_STEEL_DENSITY, NAN, false};
    if (rig && rig_has(rig_section(rig, "water", NULL), "gravity")) {
        weights->gravity = rig_number(rig_section(rig, "water", NULL), "gravity");
        weights->gravity_is_local = true;
    }
    if (!read_gravity(weights, arguments, error) ||
        !option_quantity(arguments, "lever", "m", &weights->lever_m, error) ||
        !option_quantity(arguments, "weight-density", "kg/m3", &weights->density, error))
        return false;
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
