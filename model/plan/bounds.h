/* What the rig may be asked to do: each drive's range and ramps, and the loads that it may bear.
 * A plain value, read once from the rig file, which must outlive it. */
#pragma once
#include "base/scans.h"
#include "hydro/tunnel.h"
#include "model/plan/expected.h"
#include "model/rig/rig.h"

#define STANDARD_ATMOSPHERE_PA 101325.0

enum { BOUNDS_MAX_DRIVES = 16, BOUNDS_MAX_DYNAMOMETERS = 16, NO_DRIVE = -1 };

enum drive_duty { DUTY_SHAFT, DUTY_SPEED, DUTY_PRESSURE };

/* Values are in `unit`, and ramps in that a second. What the rig file leaves open is NaN. */
struct drive_bounds {
    const struct rig_section *section;
    const char *name, *unit;
    enum drive_duty duty;
    double min, max, ramp, trip_ramp;
    double following_error, following_time_s;
    bool vents;
    double vent_pa, vent_time_s;
    double travel_m;
};

struct dynamometer_bounds {
    char name[NAME_SIZE]; /* Empty for the only one. */
    int shaft;            /* Its drive, or NO_DRIVE. */
    double diameter;
    double max_thrust, max_torque; /* The limit or the input's range, less the margin; or NaN. */
};

struct bounds {
    size_t drive_count, dynamometer_count;
    struct drive_bounds drives[BOUNDS_MAX_DRIVES]; /* In the rig file's order. */
    int speed, pressure;                           /* Those drives, or NO_DRIVE. */
    struct dynamometer_bounds dynamometers[BOUNDS_MAX_DYNAMOMETERS];
    struct expected_curve curve;
    struct water water; /* At 20 °C where the rig file does not say. */
    struct tunnel tunnel;
};

/* One value for each drive. */
struct setpoints {
    double of[BOUNDS_MAX_DRIVES];
};

MUST_CHECK bool bounds_from_rig(struct bounds *bounds, const struct rig *rig, struct error *error);

/* Where the pressure drive of this section vents to. */
double bounds_vent_pressure(const struct rig *rig, const struct rig_section *drive);

/* These fail with a list of the names that there are. A NULL dynamometer means the first. */
MUST_CHECK bool bounds_find_drive(const struct bounds *bounds, const char *name, size_t *drive,
                                  struct error *error);
MUST_CHECK bool bounds_find_dynamometer(const struct bounds *bounds, const char *name,
                                        size_t *dynamometer, struct error *error);

/* A dynamometer's own drive, else one that turns every shaft, else NO_DRIVE. Takes NULL. */
int bounds_shaft_drive(const struct bounds *bounds, const char *dynamometer);

/* "rps" for "1/s", else the unit itself: for people. */
const char *bounds_unit_label(const char *unit);

/* Every motor at 0, and the pressure not set. */
struct setpoints bounds_rest(const struct bounds *bounds);

MUST_CHECK bool bounds_check_value(const struct drive_bounds *drive, double value,
                                   struct error *error);

/* Fails if the expected loads pass a limit on the straight way between two sets of set-points.
 * A way that only lowers an overload passes. Without a speed drive, V is `undriven_V`. */
MUST_CHECK bool bounds_check_path(const struct bounds *bounds, const struct setpoints *from,
                                  const struct setpoints *to, double undriven_V,
                                  struct error *error);

/* Fails unless a dynamometer can bear these loads. NaN passes. */
MUST_CHECK bool bounds_check_loads(const struct dynamometer_bounds *dynamometer,
                                   struct operating_point point, struct error *error);

/* The same for the load that a KT or a KQ means at this shaft speed. */
MUST_CHECK bool bounds_check_identity(const struct bounds *bounds, size_t dynamometer,
                                      bool by_torque, double coefficient, double n,
                                      struct error *error);

/* How long the motors take, ramping together. */
double bounds_ramp_time(const struct bounds *bounds, const struct setpoints *from,
                        const struct setpoints *to);
