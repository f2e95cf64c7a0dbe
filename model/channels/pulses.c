/* Reads and checks the keys of a channel that measures speed by pulses. */
#include "model/channels/keys.h"
#include <math.h>
#include <string.h>

/* The noise margin of TTL logic. */
#define DEFAULT_HYSTERESIS_V 0.4

static bool check_levels(const struct pulse_setup *pulses, const struct rig_section *channel,
                         const struct column *column, struct error *error)
{
    if (column->kind != READING_VOLTS || column->type == SAMPLE_F64)
        return true;
    const double min_v = column_reading(column, 0);
    const double max_v = column_reading(column, column->max_code);
    const double low_v = pulses->threshold_v - pulses->hysteresis_v;

    if (low_v >= min_v && pulses->threshold_v <= max_v)
        return true;
    return rig_fail(channel, "threshold", error,
                    "pulses must pass %g V and %g V, but the input spans only %g V to %g V", low_v,
                    pulses->threshold_v, min_v, max_v);
}

static bool read_spacing(struct pulse_setup *pulses, const struct rig_section *channel,
                         enum role role, struct error *error)
{
    const bool per_metre = rig_has(channel, "pulses_per_m");
    const char *key = per_metre ? "pulses_per_m" : "pulses_per_rev";
    const enum role counted = per_metre ? ROLE_SPEED : ROLE_SHAFT;

    if (per_metre && rig_has(channel, "pulses_per_rev"))
        return rig_fail(channel, key, error, "give pulses_per_rev or pulses_per_m, not both");
    if (role != ROLE_NONE && role != counted)
        return rig_fail(channel, key, error, "belongs in [channel %s]", role_table[counted].name);
    if (rig_has(channel, "gain") || rig_has(channel, "calibration"))
        return rig_fail(channel, key, error, "a channel has either pulses or a gain, not both");
    if (rig_has(channel, "input_b") && rig_has(channel, "input_direction"))
        return rig_fail(channel, "input_direction", error,
                        "the direction comes from input_b already");
    pulses->per_unit = rig_number(channel, key);
    return true;
}

bool scale_read_pulses(struct scale *scale, const struct channel_keys *keys,
                       const struct column *column, struct error *error)
{
    const struct rig_section *channel = keys->own;
    struct pulse_setup *pulses = &scale->pulses;
    const bool is_main = strcmp(column->name, rig_section_name(channel)) == 0;

    scale->kind = SCALE_PULSES;
    pulses->threshold_v = rig_number(channel, "threshold");
    pulses->hysteresis_v = rig_number(channel, "hysteresis");
    if (isnan(pulses->hysteresis_v))
        pulses->hysteresis_v =
            DEFAULT_HYSTERESIS_V * (pulses->threshold_v > 0 ? fmin(pulses->threshold_v, 1) : 1);
    pulses->sign = strcmp(rig_text(channel, "direction"), "astern") == 0 ? -1 : 1;
    pulses->repair = rig_flag(channel, "repair_pulses");
    if (column->kind == READING_REGISTER)
        return rig_fail(channel, "input", error,
                        "pulses need an analog input or a counter; give a register a gain");
    if (is_main && column->kind == READING_COUNTER && rig_has(channel, "input_b"))
        return rig_fail(channel, "input_b", error,
                        "goes with an analog input; a counter takes "
                        "both tracks on its own terminals");
    if (!is_main && column->kind == READING_COUNTER)
        return rig_fail(channel, NULL, error, "%s must be an analog input", column->name);
    return (!is_main || read_spacing(pulses, channel, keys->role, error)) &&
           check_levels(pulses, channel, column, error);
}
