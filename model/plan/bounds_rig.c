/* Reads the bounds from a rig file. */
#include "base/memory.h"
#include "base/text.h"
#include "calib/scaler.h"
#include "model/plan/bounds.h"
#include "model/rig/inputs.h"
#include "model/transition.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_RAMP_TIME_S 10.0

static const struct {
    const char *name, *unit, *ramp_unit;
} duties[] = {
    [DUTY_SHAFT] = {"shaft", "1/s", "1/s^2"},
    [DUTY_SPEED] = {"speed", "m/s", "m/s^2"},
    [DUTY_PRESSURE] = {"pressure", "Pa", "Pa/s"},
};

double bounds_vent_pressure(const struct rig *rig, const struct rig_section *drive)
{
    const struct tunnel tunnel = tunnel_from_rig(rig);

    if (rig_has(drive, "vent_pressure"))
        return rig_number(drive, "vent_pressure");
    if (tunnel.gauge_pressure)
        return 0;
    return isnan(tunnel.atmosphere) ? STANDARD_ATMOSPHERE_PA : tunnel.atmosphere;
}

static bool has_channel(const struct rig *rig, const char *role, const char *dynamometer)
{
    char name[2 * NAME_SIZE];

    snprintf(name, sizeof name, "%s.%s", role, dynamometer);
    return rig_section_exists(rig_section(rig, "channel", name));
}

static bool read_duty(struct drive_bounds *drive, const struct rig *rig, struct error *error)
{
    const char *dynamometer = channel_suffix(drive->name);

    for (enum drive_duty duty = 0; duty < COUNT_OF(duties); duty++) {
        if (!channel_has_role(drive->name, duties[duty].name) ||
            (dynamometer && duty != DUTY_SHAFT))
            continue;
        if (dynamometer && !has_channel(rig, "shaft", dynamometer) &&
            !has_channel(rig, "thrust", dynamometer) && !has_channel(rig, "torque", dynamometer))
            return rig_fail(drive->section, NULL, error, "no channel belongs to a dynamometer '%s'",
                            dynamometer);
        drive->duty = duty;
        drive->unit = duties[duty].unit;
        return true;
    }
    return rig_fail(drive->section, NULL, error,
                    "a drive is named shaft, shaft.DYNAMOMETER, speed or pressure");
}

static bool is_signed_motor(const struct drive_bounds *drive)
{
    if (drive->duty == DUTY_PRESSURE)
        return false;
    if (strcmp(rig_text(drive->section, "profile"), "analog") == 0)
        return !rig_flag(drive->section, "unipolar");
    return rig_text(drive->section, "type")[0] != 'u';
}

static bool read_range(struct drive_bounds *drive, struct error *error)
{
    const struct rig_section *section = drive->section;
    const char *ramp_unit = duties[drive->duty].ramp_unit;

    if (!rig_require(section, "max", error) ||
        !rig_quantity(section, "max", drive->unit, &drive->max, error) ||
        !rig_quantity(section, "min", drive->unit, &drive->min, error) ||
        !rig_quantity(section, "ramp", ramp_unit, &drive->ramp, error) ||
        !rig_quantity(section, "trip_ramp", ramp_unit, &drive->trip_ramp, error) ||
        !rig_quantity(section, "following_error", drive->unit, &drive->following_error, error))
        return false;

    if (isnan(drive->min))
        drive->min = is_signed_motor(drive) ? -drive->max : 0;
    if (isnan(drive->ramp))
        drive->ramp = drive->max / DEFAULT_RAMP_TIME_S;
    if (drive->duty != DUTY_PRESSURE && drive->min > 0)
        return rig_fail(section, "min", error, "must be 0 or less, since a motor starts from rest");
    return drive->min < drive->max || rig_fail(section, "min", error, "must be less than max");
}

static bool only_for(const struct drive_bounds *drive, enum drive_duty duty, const char *key,
                     struct error *error)
{
    return drive->duty == duty || !rig_has(drive->section, key) ||
           rig_fail(drive->section, key, error, "is only for [drive %s]", duties[duty].name);
}

static bool read_drive(struct drive_bounds *drive, const struct rig *rig,
                       const struct rig_section *section, struct error *error)
{
    *drive = (struct drive_bounds){
        .section = section,
        .name = rig_section_name(section),
        .following_time_s = rig_number(section, "following_time"),
        .vents = strcmp(rig_text(section, "on_stop"), "vent") == 0,
        .vent_pa = bounds_vent_pressure(rig, section),
        .vent_time_s = rig_number(section, "vent_time"),
        .travel_m = rig_number(section, "travel"),
    };
    if (!read_duty(drive, rig, error) || !read_range(drive, error) ||
        !only_for(drive, DUTY_PRESSURE, "on_stop", error) ||
        !only_for(drive, DUTY_PRESSURE, "vent_pressure", error) ||
        !only_for(drive, DUTY_PRESSURE, "vent_time", error) ||
        !only_for(drive, DUTY_SPEED, "travel", error))
        return false;
    if (drive->vents && !(drive->vent_pa >= drive->min && drive->vent_pa <= drive->max))
        return rig_fail(section, "vent_pressure", error, "%g Pa is not between min and max",
                        drive->vent_pa);
    return true;
}

static bool read_drives(struct bounds *bounds, const struct rig *rig, struct error *error)
{
    rig_foreach (rig, "drive", section) {
        const int index = (int)bounds->drive_count;

        if (index == BOUNDS_MAX_DRIVES)
            return rig_fail(section, NULL, error, "a rig has at most %d drives", index);
        if (!read_drive(&bounds->drives[index], rig, section, error))
            return false;
        bounds->drive_count++;
        if (bounds->drives[index].duty == DUTY_SPEED)
            bounds->speed = index;
        if (bounds->drives[index].duty == DUTY_PRESSURE)
            bounds->pressure = index;
    }
    return true;
}

int bounds_shaft_drive(const struct bounds *bounds, const char *dynamometer)
{
    int shared = NO_DRIVE;

    for (size_t i = 0; i < bounds->drive_count; i++) {
        const char *owner = channel_suffix(bounds->drives[i].name);

        if (owner && dynamometer && strcmp(owner, dynamometer) == 0)
            return (int)i;
        if (!owner && bounds->drives[i].duty == DUTY_SHAFT)
            shared = (int)i;
    }
    return shared;
}

/* NULL once the list is full. */
static struct dynamometer_bounds *add_dynamometer(struct bounds *bounds, const struct rig *rig,
                                                  const char *name)
{
    const char *key = name ? name : "";

    for (size_t i = 0; i < bounds->dynamometer_count; i++)
        if (strcmp(bounds->dynamometers[i].name, key) == 0)
            return &bounds->dynamometers[i];
    if (bounds->dynamometer_count == BOUNDS_MAX_DYNAMOMETERS)
        return NULL;

    struct dynamometer_bounds *added = &bounds->dynamometers[bounds->dynamometer_count++];
    *added = (struct dynamometer_bounds){
        .shaft = bounds_shaft_drive(bounds, name),
        .diameter = propeller_from_rig(rig, name).diameter,
        .max_thrust = NAN,
        .max_torque = NAN,
    };
    text_copy(added->name, sizeof added->name, key);
    return added;
}

/* The largest load that the input shows unclipped; NaN where nothing clips. */
static double input_range(const struct scaler *scaler, const char *channel)
{
    const int index = layout_find(&scaler->layout, channel);

    if (index < 0 || scaler->scales[index].kind != SCALE_CALIBRATED)
        return NAN;
    const struct scale *scale = &scaler->scales[index];
    const struct column *column = &scaler->layout.columns[index];
    const double low = scale_value(scale, column_reading(column, scale->clip_low), scale->zero);
    const double high = scale_value(scale, column_reading(column, scale->clip_high), scale->zero);

    return isfinite(low + high) ? fmax(fabs(low), fabs(high)) : NAN;
}

static bool read_loads(struct bounds *bounds, const struct rig *rig, const struct scaler *scaler,
                       struct error *error)
{
    const double share = 1 - rig_number(rig_section(rig, "safety", NULL), "margin");

    rig_foreach (rig, "channel", section) {
        const char *name = rig_section_name(section);
        const bool is_thrust = channel_has_role(name, "thrust");
        double limit;

        if (!is_thrust && !channel_has_role(name, "torque"))
            continue;
        struct dynamometer_bounds *owner = add_dynamometer(bounds, rig, channel_suffix(name));
        if (!owner)
            return rig_fail(section, NULL, error, "a rig with drives has at most %d dynamometers",
                            BOUNDS_MAX_DYNAMOMETERS);
        if (!rig_quantity(section, "limit", channel_role_unit(name), &limit, error))
            return false;
        *(is_thrust ? &owner->max_thrust : &owner->max_torque) =
            share * fmin(limit, input_range(scaler, name));
    }
    return true;
}

static bool read_dynamometers(struct bounds *bounds, const struct rig *rig, struct error *error)
{
    struct scaler *scaler = allocate(1, sizeof *scaler);
    const bool read =
        scaler_init_nominal(scaler, rig, error) && read_loads(bounds, rig, scaler, error);

    free(scaler);
    if (read && bounds->dynamometer_count == 0)
        add_dynamometer(bounds, rig, NULL);
    return read;
}

static bool read_curve(struct bounds *bounds, const struct rig *rig, struct error *error)
{
    const struct rig_section *safety = rig_section(rig, "safety", NULL);
    const char *text = rig_file(safety, "expected_curve");

    if (!text)
        return true;
    for (size_t i = 0; i < bounds->dynamometer_count; i++)
        if (isnan(bounds->dynamometers[i].diameter))
            return rig_fail(safety, "expected_curve", error, "needs a [propeller] diameter");
    return expected_curve_parse(&bounds->curve, rig_text(safety, "expected_curve"), text, error);
}

bool bounds_from_rig(struct bounds *bounds, const struct rig *rig, struct error *error)
{
    const struct water_spec water = water_spec_from_rig(rig);

    memset(bounds, 0, sizeof *bounds);
    bounds->speed = bounds->pressure = NO_DRIVE;
    bounds->water = water_of(&water, isnan(water.temperature_c) ? 20 : NAN);
    bounds->tunnel = tunnel_from_rig(rig);
    return read_drives(bounds, rig, error) && read_dynamometers(bounds, rig, error) &&
           read_curve(bounds, rig, error);
}
