/* What a sensor feels of the plant. */
#include "sim/board/sensor.h"
#include <math.h>

/* Ripple fades below this, so that it does not bias a locked shaft. */
#define FULL_RIPPLE_RPS 0.5

/* Full cavitation adds this many times the propeller's own noise: about 30 dB. */
#define CAVITATION_NOISE_FACTOR 30

/* Beside a hull the water runs faster than in the free stream. */
static double local_speed(const struct plant *plant)
{
    const double blocked = plant->tunnel.blockage_area / plant->tunnel.section_area;

    return isnan(blocked) ? plant->carriage.speed : plant->carriage.speed / (1 - blocked);
}

static double pressure_at_sensor(const struct plant *plant)
{
    const double free = plant->carriage.speed, local = local_speed(plant), rho = plant->water.rho;
    const double axis_pa = plant->pressure.value - 0.5 * rho * (local * local - free * free);

    return tunnel_channel_pressure(&plant->tunnel, axis_pa, NAN, rho);
}

static double venturi_drop(const struct plant *plant)
{
    const double ratio = plant->tunnel.venturi_area_ratio;
    const double speed = local_speed(plant) / plant->tunnel.venturi_factor;

    return 0.5 * plant->water.rho * speed * speed * (isnan(ratio) ? 1 : 1 - ratio * ratio);
}

static double load_with_crosstalk(const struct sim_sensor *sensor, struct load_pair loads)
{
    return sensor->role == ROLE_THRUST ? loads.thrust + sensor->crosstalk * loads.torque
                                       : loads.torque + sensor->crosstalk * loads.thrust;
}

double sensor_plant_value(const struct sim_sensor *sensor, const struct plant *plant)
{
    switch (sensor->role) {
    case ROLE_THRUST:
    case ROLE_TORQUE:
        return load_with_crosstalk(sensor, sensor->shaft->measured);
    case ROLE_SHAFT:
        return sensor->shaft->motion.speed;
    case ROLE_SPEED:
        return local_speed(plant);
    case ROLE_TOW_FORCE:
        return isnan(plant->hull_mass_kg) ? -plant->surplus_force_n : 0;
    case ROLE_PRESSURE:
        return pressure_at_sensor(plant);
    case ROLE_TEMPERATURE:
        return plant->temperature_c;
    case ROLE_VENTURI:
        return venturi_drop(plant);
    case ROLE_ATMOSPHERE:
        return plant->tunnel.atmosphere;
    default:
        return NAN;
    }
}

static double added_value(const struct sim_sensor *sensor, const struct plant *plant)
{
    return sensor ? track_at(&sensor->added, plant->t_s) + sensor->load : 0;
}

double sensor_value(const struct sim_sensor *sensor, const struct plant *plant)
{
    if (sensor->output != OUTPUT_LEVEL || sensor->fault == SENSOR_LOST)
        return 0;
    return ((sensor->is_modelled ? sensor_plant_value(sensor, plant) : 0) +
            added_value(sensor, plant) + sensor->crosstalk * added_value(sensor->partner, plant)) *
           (1 + sensor->gain_error);
}

double sensor_zero_error(struct sim_sensor *sensor, double t_s, double step_s)
{
    if (sensor->slow_sd > 0) {
        const double kept = exp(-step_s / sensor->slow_time_s);

        sensor->slow_now = kept * sensor->slow_now +
                           sqrt(1 - kept * kept) * sensor->slow_sd * noise_next(&sensor->slow);
    }
    return sensor->offset + sensor->drift_per_s * t_s + sensor->slow_now;
}

static double turning_share(const struct plant_shaft *shaft)
{
    const double share = fabs(shaft->motion.speed) / FULL_RIPPLE_RPS;

    return share < 1 ? share : 1;
}

double sensor_wave_amplitude(const struct sim_sensor *sensor, const struct sensor_wave *wave,
                             const struct plant *plant)
{
    const struct plant_shaft *shaft = sensor->shaft;
    const double tip_m_s = shaft->motion.speed * shaft->propeller.shape.diameter;
    const double amplitude = wave->amplitude * turning_share(shaft) * (1 + sensor->gain_error);

    if (wave->scaling == WAVE_OF_LOAD)
        return amplitude * load_with_crosstalk(sensor, shaft->blades);
    if (wave->scaling == WAVE_OF_PRESSURE)
        return amplitude * plant->water.rho * tip_m_s * tip_m_s;
    return amplitude;
}

double sensor_white_sd(const struct sim_sensor *sensor, double reading)
{
    const struct plant_shaft *shaft = sensor->shaft;
    const double own = sensor->white_sd + sensor->white_share * fabs(reading);

    if (sensor->propeller_sd == 0 || shaft->propeller.kind == MODEL_DUMMY)
        return own;
    return hypot(own, sensor->propeller_sd * turning_share(shaft) *
                          (1 + CAVITATION_NOISE_FACTOR * shaft->cavitation));
}
