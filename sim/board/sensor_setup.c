/* Builds a sensor from its [channel], its [sim_channel] and [sim]. */
#include "model/transition.h"
#include "sim/board/sensor.h"
#include <math.h>
#include <string.h>

#define DEFAULT_NOISE_SHARE 1e-4

static const char *const role_names[] = {
    "thrust",   "torque",      "shaft",   "speed",      "tow_force",
    "pressure", "temperature", "venturi", "atmosphere",
};

/* A [sim_channel], and the calibration that turns its quantities into readings. */
struct settings {
    const struct rig_section *section;
    const struct scale *scale;
    const char *unit;
};

static enum sensor_role role_of(const char *channel)
{
    for (size_t role = 0; role < COUNT_OF(role_names); role++)
        if (channel_has_role(channel, role_names[role]))
            return role;
    return SENSOR_OTHER;
}

static enum sensor_signal signal_of(const struct rig_input *input, const struct scale *scale)
{
    if (!strcmp(input->key, "input_b"))
        return SIGNAL_QUADRATURE;
    if (!strcmp(input->key, "input_direction"))
        return SIGNAL_DIRECTION;
    if (!strcmp(input->key, "input_index"))
        return SIGNAL_INDEX;
    if (input->kind == INPUT_COUNTER)
        return SIGNAL_COUNTER;
    return scale->kind == SCALE_PULSES ? SIGNAL_PULSES : SIGNAL_LEVEL;
}

static double readings_per_unit(const struct scale *scale)
{
    return 1 / scale_slope(scale, scale->rig_zero, scale->rig_zero);
}

/* A difference, or with `per_second` its rate, given in volts or in the channel's unit. */
static bool read_as_reading(const struct settings *settings, const char *key, bool per_second,
                            double *reading, struct error *error)
{
    if (!rig_has(settings->section, key))
        return true;

    struct unit unit = rig_unit(settings->section, key);
    const double number = rig_number(settings->section, key) / unit.scale;

    unit.dimension.second += per_second;
    if (number == 0 || dimension_equal(unit.dimension, (struct dimension){.volt = 1}))
        *reading = number * unit.scale;
    else if (unit_fit(&unit, settings->unit))
        *reading = number * unit.scale * readings_per_unit(settings->scale);
    else
        return rig_fail(settings->section, key, error, "give it in V%s or in %s%s",
                        per_second ? "/s" : "", settings->scale->unit, per_second ? "/s" : "");
    return true;
}

static bool read_errors(struct sensor *sensor, const struct settings *settings, struct error *error)
{
    sensor->slow_time_s = rig_number(settings->section, "slow_noise_time");
    if (!read_as_reading(settings, "offset", false, &sensor->offset, error) ||
        !read_as_reading(settings, "drift", true, &sensor->drift_per_s, error) ||
        !read_as_reading(settings, "noise", false, &sensor->white_sd, error) ||
        !read_as_reading(settings, "slow_noise", false, &sensor->slow_sd, error) ||
        !read_as_reading(settings, "propeller_noise", false, &sensor->propeller_sd, error))
        return false;
    if (rig_has(settings->section, "noise"))
        sensor->white_share = 0;
    sensor->white_sd = fabs(sensor->white_sd); /* A gain may be negative. */
    sensor->slow_sd = fabs(sensor->slow_sd);
    return true;
}

static void add_wave(struct sensor *sensor, struct sensor_wave wave)
{
    if (wave.amplitude != 0)
        sensor->waves[sensor->wave_count++] = wave;
}

static double shaft_setting(const struct sensor *sensor, const struct rig *rig, const char *key)
{
    return rig_number(model_section(rig, *sensor->shaft->name ? sensor->shaft->name : NULL, key),
                      key);
}

static bool read_waves(struct sensor *sensor, const struct rig *rig,
                       const struct settings *settings, struct error *error)
{
    const struct rig_section *section = settings->section;
    const double blades = sensor->shaft->propeller.shape.blades;
    const double order =
        rig_has(section, "harmonic_order") ? rig_number(section, "harmonic_order") : blades;
    double harmonic = 0;

    if (!read_as_reading(settings, "harmonic", false, &harmonic, error))
        return false;
    add_wave(sensor, (struct sensor_wave){WAVE_FIXED, harmonic / readings_per_unit(settings->scale),
                                          order, rig_number(section, "harmonic_phase")});
    if (sensor->role == SENSOR_THRUST || sensor->role == SENSOR_TORQUE) {
        add_wave(sensor, (struct sensor_wave){WAVE_OF_LOAD, shaft_setting(sensor, rig, "ripple"),
                                              blades, shaft_setting(sensor, rig, "ripple_phase")});
        sensor->crosstalk = shaft_setting(
            sensor, rig, sensor->role == SENSOR_THRUST ? "thrust_per_torque" : "torque_per_thrust");
    }
    for (int k = 0; k < 3 && sensor->shaft->propeller.kind != MODEL_DUMMY; k++)
        add_wave(sensor,
                 (struct sensor_wave){WAVE_OF_PRESSURE,
                                      rig_number(section, "pressure_coefficient") / (1 << k),
                                      (k + 1) * blades, 0});
    return true;
}

static bool read_added_value(struct sensor *sensor, const struct settings *settings,
                             const struct scenario *scenario, struct error *error)
{
    const char *unit = sensor->unit;

    if (rig_has(settings->section, "value") &&
        !rig_quantity(settings->section, "value", unit, &sensor->added.constant, error))
        return false;
    return sensor->role != SENSOR_OTHER || scenario_track(scenario, sensor->channel, unit,
                                                          SCENARIO_OPTIONAL, &sensor->added, error);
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

static void set_up_pulses(struct sensor *sensor, const struct rig_input *input,
                          const struct scaler *scaler, const struct settings *settings,
                          const struct plant *plant)
{
    const bool follows_carriage = rig_has(input->channel, "pulses_per_m");

    sensor->pulses = settings->scale->pulses;
    sensor->swing_v = swing_of(&sensor->pulses, rig_number(input->channel, "range"));
    sensor->pulses.per_unit =
        scaler->scales[layout_find(&scaler->layout, sensor->channel)].pulses.per_unit;
    sensor->pulses.sign = strcmp(rig_text(input->channel, "direction"), "astern") ? 1 : -1;
    sensor->motion = follows_carriage || sensor->role == SENSOR_SPEED ? &plant->carriage
                                                                      : &sensor->shaft->motion;
    sensor->counts_travel =
        sensor->signal == SIGNAL_COUNTER && rig_has(input->channel, "input_direction");
    if (sensor->signal == SIGNAL_PULSES || sensor->signal == SIGNAL_COUNTER) {
        sensor->missing_every = count_or_zero(settings->section, "missing_pulse_every");
        sensor->doubled_every = count_or_zero(settings->section, "doubled_pulse_every");
    }
}

static void start_noise(struct sensor *sensor, const struct rig_section *sim, const char *column)
{
    const uint64_t seed = (uint64_t)rig_number(sim, "seed");

    if (!rig_flag(sim, "noise"))
        sensor->white_sd = sensor->white_share = sensor->slow_sd = 0;
    sensor->white = noise_stream(seed, column, 0);
    sensor->slow = noise_stream(seed, column, 1);
    sensor->slow_now = sensor->slow_sd * noise_next(&sensor->slow);
}

bool sensor_init(struct sensor *sensor, const struct rig *rig, const struct rig_input *input,
                 const struct scaler *scaler, struct plant *plant, struct error *error)
{
    const char *channel = rig_section_name(input->channel);
    const struct scale *scale = &scaler->scales[layout_find(&scaler->layout, input->column)];
    const struct settings settings = {rig_section(rig, "sim_channel", channel), scale,
                                      strcmp(scale->unit, "counts") ? scale->unit : ""};

    *sensor = (struct sensor){.channel = channel,
                              .unit = settings.unit,
                              .role = role_of(channel),
                              .signal = signal_of(input, settings.scale),
                              .shaft = plant_shaft_named(plant, channel_suffix(channel)),
                              .gain_error = rig_number(settings.section, "gain_error")};
    if (input->kind == INPUT_LINK)
        sensor->white_share = DEFAULT_NOISE_SHARE;
    else
        sensor->white_sd = DEFAULT_NOISE_SHARE * rig_number(input->channel, "range");

    if (!strcmp(input->key, "input") && !read_errors(sensor, &settings, error))
        return false;
    if (sensor->signal != SIGNAL_LEVEL)
        set_up_pulses(sensor, input, scaler, &settings, plant);
    else if (!read_waves(sensor, rig, &settings, error) ||
             !read_added_value(sensor, &settings, &plant->scenario, error))
        return false;
    start_noise(sensor, rig_section(rig, "sim", NULL), input->column);
    return true;
}

void sensor_destroy(struct sensor *sensor)
{
    track_destroy(&sensor->added);
}
