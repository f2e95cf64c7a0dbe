#include "model/plan/bounds.h"
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { PATH_STEPS = 64, NAME_LIST_SIZE = 400 };

static void list_name(char list[NAME_LIST_SIZE], const char *name)
{
    const size_t used = strlen(list);

    snprintf(list + used, NAME_LIST_SIZE - used, "%s%s", used ? ", " : "", name);
}

bool bounds_find_drive(const struct bounds *bounds, const char *name, size_t *drive,
                       struct error *error)
{
    char names[NAME_LIST_SIZE] = "";

    for (*drive = 0; *drive < bounds->drive_count; ++*drive) {
        if (strcasecmp(bounds->drives[*drive].name, name) == 0)
            return true;
        list_name(names, bounds->drives[*drive].name);
    }
    return fail(error, "the rig has no drive '%.60s'; it has %s", name, *names ? names : "none");
}

bool bounds_find_dynamometer(const struct bounds *bounds, const char *name, size_t *dynamometer,
                             struct error *error)
{
    char names[NAME_LIST_SIZE] = "";

    for (*dynamometer = 0; *dynamometer < bounds->dynamometer_count; ++*dynamometer) {
        if (!name || strcasecmp(bounds->dynamometers[*dynamometer].name, name) == 0)
            return true;
        list_name(names, bounds->dynamometers[*dynamometer].name);
    }
    return fail(error, "the rig has no dynamometer '%.60s'; it has %s", name ? name : "",
                *names ? names : "only one, without a name");
}

const char *bounds_unit_label(const char *unit)
{
    return strcmp(unit, "1/s") == 0 ? "rps" : unit;
}

struct setpoints bounds_rest(const struct bounds *bounds)
{
    struct setpoints rest = {0};

    if (bounds->pressure != NO_DRIVE)
        rest.of[bounds->pressure] = NAN;
    return rest;
}

bool bounds_check_value(const struct drive_bounds *drive, double value, struct error *error)
{
    const char *unit = bounds_unit_label(drive->unit);
    const double rounding = 1e-12 * drive->max; /* 1800 rpm is not beyond 30 rps. */

    if (value >= drive->min - rounding && value <= drive->max + rounding)
        return true;
    return fail(error, "%g %s is outside the range of drive %s, %g to %g %s", value, unit,
                drive->name, drive->min, drive->max, unit);
}

bool bounds_check_loads(const struct dynamometer_bounds *dynamometer, struct operating_point point,
                        struct error *error)
{
    const bool by_thrust = fabs(point.T) > dynamometer->max_thrust;
    const char *unit = by_thrust ? "N" : "Nm";

    if (!by_thrust && !(fabs(point.Q) > dynamometer->max_torque))
        return true;
    return fail(error, "%s%s%s would be %.4g %s, beyond the %.4g %s that its limit allows",
                by_thrust ? "thrust" : "torque", *dynamometer->name ? "." : "", dynamometer->name,
                by_thrust ? point.T : point.Q, unit,
                by_thrust ? dynamometer->max_thrust : dynamometer->max_torque, unit);
}

bool bounds_check_identity(const struct bounds *bounds, size_t dynamometer, bool by_torque,
                           double coefficient, double n, struct error *error)
{
    const struct dynamometer_bounds *bearer = &bounds->dynamometers[dynamometer];
    const double force = coefficient * bounds->water.rho * n * n * pow(bearer->diameter, 4);
    const struct operating_point point = {
        .T = by_torque ? NAN : force,
        .Q = by_torque ? force * bearer->diameter : NAN,
    };

    return bounds_check_loads(bearer, point, error) || fail_within(error, "at n = %.4g rps", n);
}

static double on_path(const struct setpoints *from, const struct setpoints *to, int drive,
                      double share, double undriven)
{
    return drive == NO_DRIVE ? undriven
                             : from->of[drive] + share * (to->of[drive] - from->of[drive]);
}

/* The larger of the two loads' shares of what is allowed. */
static double strain(const struct dynamometer_bounds *dynamometer, struct operating_point point)
{
    return fmax(fabs(point.T) / dynamometer->max_thrust, fabs(point.Q) / dynamometer->max_torque);
}

bool bounds_check_path(const struct bounds *bounds, const struct setpoints *from,
                       const struct setpoints *to, double undriven_V, struct error *error)
{
    for (size_t i = 0; i < bounds->dynamometer_count; i++) {
        const struct dynamometer_bounds *dynamometer = &bounds->dynamometers[i];
        struct operating_point worst = {0};
        int worst_step = 0;

        for (int step = 0; step <= PATH_STEPS; step++) {
            const double share = (double)step / PATH_STEPS;
            const struct operating_point point =
                expected_loads(&bounds->curve, on_path(from, to, dynamometer->shaft, share, 0),
                               on_path(from, to, bounds->speed, share, undriven_V),
                               dynamometer->diameter, bounds->water.rho);

            if (step == 0 || strain(dynamometer, point) > strain(dynamometer, worst)) {
                worst = point;
                worst_step = step;
            }
        }
        if (worst_step > 0 && !bounds_check_loads(dynamometer, worst, error))
            return fail_within(error, "%sat n = %.4g rps and V = %.4g m/s",
                               worst_step < PATH_STEPS ? "on the way, " : "", worst.n, worst.V);
    }
    return true;
}

double bounds_ramp_time(const struct bounds *bounds, const struct setpoints *from,
                        const struct setpoints *to)
{
    double time_s = 0;

    for (size_t i = 0; i < bounds->drive_count; i++)
        if (bounds->drives[i].duty != DUTY_PRESSURE)
            time_s = fmax(time_s, fabs(to->of[i] - from->of[i]) / bounds->drives[i].ramp);
    return time_s;
}
