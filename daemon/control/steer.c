/* Gives the armed rig its set-points and holds. */
#include "daemon/control/state.h"
#include <math.h>
#include <string.h>

static bool is_held(const struct control *control, size_t drive)
{
    return control->drives[drive].hold.target.goal != GOAL_NONE;
}

/* Under a hold of J, KT or KQ, a change of n takes V along, and a change of V takes n. */
static void take_held_drives_along(const struct control *control, const struct setpoints *values,
                                   struct setpoints *targets)
{
    const struct bounds *bounds = &control->bounds;

    for (size_t i = 0; i < bounds->drive_count; i++) {
        if (!is_held(control, i) || (int)i == bounds->pressure || !isnan(values->of[i]))
            continue;
        const int shaft = bounds->dynamometers[control->drives[i].hold.dynamometer].shaft;
        const int leader = (int)i == bounds->speed ? shaft : bounds->speed;
        const double ratio =
            leader == NO_DRIVE ? NAN : values->of[leader] / control->ramps.target.of[leader];

        if (isfinite(ratio))
            targets->of[i] *= fmax(ratio, 0);
    }
}

static bool check_targets(const struct control *control, const struct setpoints *targets,
                          struct error *error)
{
    const double V = health_measured_speed(control);

    return bounds_check_move(&control->bounds, &control->ramps.now, targets, isnan(V) ? 0 : V,
                             error);
}

/* The pressure drive is enabled by its first set-point, and ramps from where the pressure is. */
static void engage_pressure(struct control *control, size_t index, double fallback_pa)
{
    const double measured = health_measured(control, index);

    if (!isnan(control->ramps.now.of[index]))
        return;
    ramps_aim(&control->ramps, &control->bounds, index, isnan(measured) ? fallback_pa : measured,
              NAN);
    control->ramps.now.of[index] = control->ramps.target.of[index];
}

bool steer_set(struct control *control, const struct setpoints *values, double rate,
               struct error *error)
{
    const struct bounds *bounds = &control->bounds;
    struct setpoints targets = control->ramps.target;

    for (size_t i = 0; i < bounds->drive_count; i++)
        if (!isnan(values->of[i]))
            targets.of[i] = values->of[i];
    take_held_drives_along(control, values, &targets);
    if (!check_targets(control, &targets, error))
        return false;

    for (size_t i = 0; i < bounds->drive_count; i++) {
        const bool is_given = !isnan(values->of[i]);

        if (is_given && (int)i == bounds->pressure)
            engage_pressure(control, i, values->of[i]);
        if (is_given)
            control->drives[i].hold.target.goal = GOAL_NONE;
        if (is_given || targets.of[i] != control->ramps.target.of[i])
            ramps_aim(&control->ramps, bounds, i, targets.of[i], is_given ? rate : NAN);
        if (is_held(control, i))
            hold_restart(&control->drives[i].hold);
    }
    return true;
}

static bool check_flow_hold(const struct control *control, struct control_target target,
                            size_t drive, size_t dynamometer, struct error *error)
{
    const struct bounds *bounds = &control->bounds;
    const int shaft = bounds->dynamometers[dynamometer].shaft;
    const double n = shaft == NO_DRIVE ? NAN : control->ramps.target.of[shaft];
    struct setpoints targets = control->ramps.target;

    if (target.goal == GOAL_J && target.value < 0)
        return fail(error, "J must not be negative");
    if (n < MIN_SHAFT_RATE)
        return fail(error, "%s needs a shaft that turns ahead: set that first",
                    goal_name(target.goal));
    if ((int)drive != bounds->speed)
        return true;
    if (target.goal != GOAL_J)
        return bounds_check_identity(bounds, dynamometer, target.goal == GOAL_KQ, target.value, n,
                                     error);
    targets.of[drive] = target.value * n * bounds->dynamometers[dynamometer].diameter;
    return check_targets(control, &targets, error);
}

bool steer_hold(struct control *control, struct control_target target, enum role by,
                size_t dynamometer, double tolerance, struct error *error)
{
    const struct bounds *bounds = &control->bounds;
    const bool by_pressure = by == ROLE_PRESSURE;
    const int motor = by == ROLE_SHAFT ? bounds->dynamometers[dynamometer].shaft : bounds->speed;
    const int drive = by_pressure ? bounds->pressure : motor;

    if (drive == NO_DRIVE)
        return fail(error, "the rig has no [drive %s] to hold %s by", role_table[by].name,
                    goal_name(target.goal));
    if (isnan(bounds->dynamometers[dynamometer].diameter))
        return fail(error, "%s needs a [propeller] diameter", goal_name(target.goal));
    if (by_pressure) {
        if (!(target.value > 0))
            return fail(error, "%s must be above 0", goal_name(target.goal));
        if (isnan(health_measured(control, drive)))
            return fail(error, "%s needs a measured pressure", goal_name(target.goal));
        engage_pressure(control, drive, NAN);
    } else {
        if (!check_flow_hold(control, target, drive, dynamometer, error))
            return false;
        /* Two holds on one propeller's J would fight. */
        for (size_t i = 0; i < bounds->drive_count; i++)
            if ((int)i != bounds->pressure && control->drives[i].hold.dynamometer == dynamometer)
                control->drives[i].hold.target.goal = GOAL_NONE;
    }
    tolerance = fmax(tolerance, control->hold_tolerance);
    control->drives[drive].hold = hold_start(target, drive, dynamometer, tolerance);
    control->drives[drive].hold_sum = (struct live_sum){0};
    return true;
}

void steer_end_holds(struct control *control)
{
    for (size_t i = 0; i < control->bounds.drive_count; i++)
        control->drives[i].hold.target.goal = GOAL_NONE;
}

void steer_freeze(struct control *control)
{
    steer_end_holds(control);
    control->ramps.target = control->ramps.now;
}

/* J depends on every motor, and a cavitation number on the pressure too. */
static bool is_ramping_under(const struct control *control, size_t held)
{
    for (size_t i = 0; i < control->bounds.drive_count; i++)
        if (((int)i != control->bounds.pressure || i == held) &&
            (!ramps_has_arrived(&control->ramps, i) || !control->drives[i].status.running))
            return true;
    return false;
}

static void feed_hold(struct control *control, size_t index, const struct live_values *values)
{
    struct controlled_drive *drive = &control->drives[index];

    if (is_ramping_under(control, index)) {
        drive->hold.last_measured = NAN;
        drive->hold_sum = (struct live_sum){0};
        return;
    }
    live_sum_add(&drive->hold_sum, values);
    if (drive->hold_sum.duration_s < control->hold_interval_s * (1 - 1e-9))
        return;

    const struct live_values mean =
        live_sum_mean(&drive->hold_sum, control->bounds.dynamometers[drive->hold.dynamometer].of);
    struct setpoints targets = control->ramps.target;
    struct error ignored;

    drive->hold_sum = (struct live_sum){0};
    targets.of[index] = hold_correct(&drive->hold, &control->bounds, &mean, targets.of[index]);
    if (check_targets(control, &targets, &ignored))
        ramps_aim(&control->ramps, &control->bounds, index, targets.of[index], NAN);
    else
        drive->hold.state = HOLD_LIMITED;
}

/* By id, not by index: a source may order its columns, and so its dynamometers, differently. */
void steer_see_live(struct control *control, const struct live_values *values)
{
    for (size_t i = 0; control->state == LATCH_ARMED && i < control->bounds.drive_count; i++) {
        const char *id = control->bounds.dynamometers[control->drives[i].hold.dynamometer].of->id;

        if (is_held(control, i) && strcmp(values->point.dynamometer, id) == 0)
            feed_hold(control, i, values);
    }
}
