/* Builds a sensor from its [channel], its [sim_channel] and [sim]. */
#include "sim/board/sensor.h"
#include <math.h>
#include <string.h>

#define DEFAULT_NOISE_SHARE 1e-4 /* Of the range: a few counts of a 16-bit converter. */

/* A [sim_channel], and the calibration that turns its quantities into readings. */
struct sensor_keys {
    const struct rig_section *section;
    const struct scale *scale;
    const char *unit;
};

static enum sensor_output output_of(const struct rig_input *input, const struct scale *scale)
{
    if (!strcmp(input->key, "input_b"))
        return OUTPUT_QUADRATURE;
    if (!strcmp(input->key, "input_direction"))
        return OUTPUT_DIRECTION;
    if (!strcmp(input->key, "input_index"))
        return OUTPUT_INDEX;
    if (input->kind == INPUT_COUNTER)
        return OUTPUT_COUNTER;
    return scale->kind == SCALE_PULSES ? OUTPUT_PULSES : OUTPUT_LEVEL;
}

static double readings_per_unit(const struct scale *scale)
{
    return 1 / scale_slope(scale, scale->rig_zero, scale->rig_zero);
}

/* A difference, or with `per_second` its rate, given in volts or in the channel's unit. */
static bool read_as_reading(const struct sensor_keys *keys, const char *key, bool per_second,
                            double *reading, struct error *error)
{
    if (!rig_has(keys->section, key))
        return true;

    struct unit unit = rig_unit(keys->section, key);
    const double number = rig_number(keys->section, key) / unit.scale;

    unit.dimension.second += per_second;
    if (number == 0 || dimension_equal(unit.dimension, (struct dimension){.volt = 1}))
        *reading = number * unit.scale;
    else if (unit_fit(&unit, keys->unit))
        *reading = number * unit.scale * readings_per_unit(keys->scale);
    else
        return rig_fail(keys->section, key, error, "give it in V%s or in %s%s",
                        per_second ? "/s" : "", keys->scale->unit, per_second ? "/s" : "");
    return true;
}

static bool read_errors(struct sim_sensor *sensor, const struct sensor_keys *keys,
                        struct error *error)
{
    sensor->slow_time_s = rig_number(keys->section, "slow_noise_time");
    if (!read_as_reading(keys, "offset", false, &sensor->offset, error) ||
        !read_as_reading(keys, "drift", true, &sensor->drift_per_s, error) ||
        !read_as_reading(keys, "noise", false, &sensor->white_sd, error) ||
        !read_as_reading(keys, "slow_noise", false, &sensor->slow_sd, error) ||
        !read_as_reading(keys, "propeller_noise", false, &sensor->propeller_sd, error))
        return false;
    if (rig_has(keys->section, "noise"))
        sensor->white_share = 0;
    sensor->white_sd = fabs(sensor->white_sd); /* A gain may be negative. */
    sensor->slow_sd = fabs(sensor->slow_sd);
    return true;
}

static void add_wave(struct sim_sensor *sensor, struct sensor_wave wave)
{
    if (wave.amplitude != 0)
        sensor->waves[sensor->wave_count++] = wave;
}

static bool read_waves(struct sim_sensor *sensor, const struct sensor_keys *keys,
                       struct error *error)
{
    const struct rig_section *section = keys->section;
    const double blades = sensor->shaft->propeller.shape.blades;
    const double order =
        rig_has(section, "harmonic_order") ? rig_number(section, "harmonic_order") : blades;
    double harmonic = 0;

    if (!read_as_reading(keys, "harmonic", false, &harmonic, error))
        return false;
    add_wave(sensor, (struct sensor_wave){WAVE_FIXED, harmonic / readings_per_unit(keys->scale),
                                          order, rig_number(section, "harmonic_phase")});
    if (sensor->role == ROLE_THRUST || sensor->role == ROLE_TORQUE) {
        add_wave(sensor,
                 (struct sensor_wave){WAVE_OF_LOAD, model_number(sensor->shaft->of, "ripple"),
                                      blades, model_number(sensor->shaft->of, "ripple_phase")});
        sensor->crosstalk =
            model_number(sensor->shaft->of,
                         sensor->role == ROLE_THRUST ? "thrust_per_torque" : "torque_per_thrust");
    }
    for (int k = 0; k < 3 && sensor->shaft->propeller.kind != MODEL_DUMMY; k++)
        add_wave(sensor,
                 (struct sensor_wave){WAVE_OF_PRESSURE,
                                      rig_number(section, "pressure_coefficient") / (1 << k),
                                      (k + 1) * blades, 0});
    return true;
}

static bool read_added_value(struct sim_sensor *sensor, const struct sensor_keys *keys,
                             const struct scenario *scenario, struct error *error)
{
    const char *unit = sensor->unit;

    if (rig_has(keys->section, "value") &&
        !rig_quantity(keys->section, "value", unit, &sensor->added.constant, error))
        return false;
    return sensor->is_modelled || scenario_track(scenario, sensor->channel, unit, SCENARIO_OPTIONAL,
                                                 &sensor->added, error);
}

static int64_t count_or_zero(const struct rig_section *section, const char *key)
{
    return rig_has(section, key) ? (int64_t)rig_number(section, key) : 0;
}

/* Down to 0 V where the input has room, since a clipped edge could not be timed. */
static double swing_of(const struct pulse_setup *pulses, double range_v)
{
    const double level_v = fabs(pulses->threshold_v);

    return fmax(fmin(level_v, 0.98 * (range_v - level_v)), 1.5 * pulses->hysteresis_v);
}

static void set_up_pulses(struct sim_sensor *sensor, const struct rig_input *input,
                          const struct scaler *scaler, const struct sensor_keys *keys,
                          const struct plant *plant)
{
    const bool follows_carriage = rig_has(input->channel, "pulses_per_m");

    sensor->pulses = keys->scale->pulses;
    sensor->swing_v = swing_of(&sensor->pulses, rig_number(input->channel, "range"));
    sensor->pulses.per_unit =
        scaler->scales[layout_find(&scaler->layout, sensor->channel)].pulses.per_unit;
    sensor->pulses.sign = strcmp(rig_text(input->channel, "direction"), "astern") ? 1 : -1;
    sensor->motion =
        follows_carriage || sensor->role == ROLE_SPEED ? &plant->carriage : &sensor->shaft->motion;
    sensor->counts_travel =
        sensor->output == OUTPUT_COUNTER && rig_has(input->channel, "input_direction");
    if (sensor->output == OUTPUT_PULSES || sensor->output == OUTPUT_COUNTER) {
        sensor->missing_every = count_or_zero(keys->section, "missing_pulse_every");
        sensor->doubled_every = count_or_zero(keys->section, "doubled_pulse_every");
    }
}

static void start_noise(struct sim_sensor *sensor, const struct rig_section *sim,
                        const char *column)
{
    const uint64_t seed = (uint64_t)rig_number(sim, "seed");

    if (!rig_flag(sim, "noise"))
        sensor->white_sd = sensor->white_share = sensor->slow_sd = 0;
    sensor->white = noise_stream(seed, column, 0);
    sensor->slow = noise_stream(seed, column, 1);
    sensor->slow_now = sensor->slow_sd * noise_next(&sensor->slow);
}

bool sensor_init(struct sim_sensor *sensor, const struct rig_input *input, struct plant *plant,
                 struct error *error)
{
    const struct rig *rig = plant->setup->rig;
    const struct scaler *scaler = &plant->setup->scaler;
    const char *channel = rig_section_name(input->channel);
    const struct scale *scale = &scaler->scales[layout_find(&scaler->layout, input->column)];
    const struct sensor_keys keys = {rig_section(rig, "sim_channel", channel), scale,
                                     strcmp(scale->unit, "counts") ? scale->unit : ""};

    *sensor = (struct sim_sensor){.channel = channel,
                                  .unit = keys.unit,
                                  .role = role_of_channel(channel),
                                  .output = output_of(input, keys.scale),
                                  .shaft = plant_shaft_of_channel(plant, channel),
                                  .gain_error = rig_number(keys.section, "gain_error")};
    sensor->is_modelled = !isnan(sensor_plant_value(sensor, plant));
    if (input->kind == INPUT_LINK)
        sensor->white_share = DEFAULT_NOISE_SHARE;
    else
        sensor->white_sd = DEFAULT_NOISE_SHARE * rig_number(input->channel, "range");

    if (!strcmp(input->key, "input") && !read_errors(sensor, &keys, error))
        return false;
    if (sensor->output != OUTPUT_LEVEL)
        set_up_pulses(sensor, input, scaler, &keys, plant);
    else if (!read_waves(sensor, &keys, error) ||
             !read_added_value(sensor, &keys, &plant->scenario, error))
        return false;
    start_noise(sensor, rig_section(rig, "sim", NULL), input->column);
    return true;
}
