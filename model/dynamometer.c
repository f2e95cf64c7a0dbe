#include "model/dynamometer.h"
#include "model/rig/inputs.h"
#include "base/text.h"
#include <math.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name, *unit;
} roles[ROLE_COUNT] = {
    [ROLE_THRUST] = {"thrust", "N"},           [ROLE_TORQUE] = {"torque", "Nm"},
    [ROLE_SHAFT] = {"shaft", "1/s"},           [ROLE_SPEED] = {"speed", "m/s"},
    [ROLE_VENTURI] = {"venturi", "Pa"},        [ROLE_PRESSURE] = {"pressure", "Pa"},
    [ROLE_TEMPERATURE] = {"temperature", "C"}, [ROLE_ATMOSPHERE] = {"atmosphere", "Pa"},
    [ROLE_TOW_FORCE] = {"tow_force", "N"},     [ROLE_OXYGEN] = {"oxygen", "kg/m3"},
};

/* Its own channel, else the one that all share. Uncalibrated volts are no thrust. */
static int find_column(const struct scaler *scaler, enum role role, const char *suffix)
{
    char name[2 * NAME_SIZE];

    snprintf(name, sizeof name, "%s.%s", roles[role].name, suffix);

    int column = layout_find(&scaler->layout, name);

    if (column < 0 && (suffix[0] == '\0' || role > ROLE_TORQUE))
        column = layout_find(&scaler->layout, roles[role].name);
    if (column < 0 || scaler->scales[column].kind == SCALE_PULSES)
        return column;

    const struct scale *scale = &scaler->scales[column];
    const bool is_saturation = role == ROLE_OXYGEN && scale->unit[0] == '\0';

    return is_saturation || strcmp(scale->unit, roles[role].unit) == 0 ? column : -1;
}

static void find_columns(struct dynamometer *dynamometer, const struct scaler *scaler)
{
    int *columns = dynamometer->columns;

    for (enum role role = 0; role < ROLE_COUNT; role++)
        columns[role] = find_column(scaler, role, dynamometer->suffix);
    if (isnan(dynamometer->tunnel.venturi_area_ratio))
        columns[ROLE_VENTURI] = -1;
    if (columns[ROLE_VENTURI] >= 0) {
        columns[ROLE_SPEED] = -1;
        dynamometer->venturi_rest_pa =
            fmax(5, 5e-4 * scaler->scales[columns[ROLE_VENTURI]].full_scale);
    }
    for (enum role role = 0; role < ROLE_OXYGEN; role++)
        if (columns[role] >= 0)
            dynamometer->feeding |= COLUMN_BIT(columns[role]);
}

static bool check_tunnel(const struct dynamometer *dynamometer, const struct rig *rig,
                         struct error *error)
{
    const struct rig_section *section = rig_section(rig, "tunnel", NULL);
    const struct tunnel *tunnel = &dynamometer->tunnel;

    if (tunnel->section_area <= disc_area(dynamometer->propeller.diameter))
        return rig_fail(section, "section_area", error, "is smaller than the propeller's disc");
    if (!isnan(tunnel->blockage_area) && !(tunnel->blockage_area < tunnel->section_area))
        return rig_fail(section, "blockage_area", error, "needs a larger section_area");
    if (tunnel->gauge_pressure && isnan(tunnel->atmosphere) &&
        dynamometer_has(dynamometer, ROLE_PRESSURE) &&
        !dynamometer_has(dynamometer, ROLE_ATMOSPHERE))
        return rig_fail(section, "pressure_reference", error,
                        "a gauge pressure needs the key atmosphere, or a channel of that name");
    return true;
}

static bool read_dynamometer(struct dynamometer *dynamometer, const struct rig *rig,
                             const struct scaler *scaler, struct error *error)
{
    const char *suffix = dynamometer->suffix[0] ? dynamometer->suffix : NULL;

    dynamometer->propeller = propeller_from_rig(rig, suffix);
    dynamometer->water = water_spec_from_rig(rig);
    dynamometer->tunnel = tunnel_from_rig(rig);
    dynamometer->u_venturi_factor =
        rig_number(rig_section(rig, "tunnel", NULL), "u_venturi_factor");
    dynamometer->has_hull = hull_is_given(rig);
    find_columns(dynamometer, scaler);
    return check_tunnel(dynamometer, rig, error) &&
           tares_from_rig(&dynamometer->tares, rig, suffix, error) &&
           (!dynamometer->has_hull || hull_from_rig(&dynamometer->hull, rig, error));
}

/* A shaft without a name may be shared, so it makes no dynamometer of its own. */
static const char *suffix_of_column(const struct scaler *scaler, size_t column)
{
    const char *name = scaler->layout.columns[column].name, *suffix = channel_dynamometer(name);
    const struct scale *scale = &scaler->scales[column];

    if (channel_has_role(name, "thrust") || channel_has_role(name, "torque"))
        return suffix ? suffix : "";
    if (scale->kind == SCALE_PULSES && scale->pulses.per_unit == 0)
        return NULL;
    return channel_has_role(name, "shaft") ? suffix : NULL;
}

static bool list_suffixes(struct dynamometers *set, const struct rig *rig,
                          const struct scaler *scaler, struct error *error)
{
    for (size_t column = 0; column < scaler->layout.column_count; column++) {
        const char *suffix = suffix_of_column(scaler, column);
        size_t i = 0;

        while (suffix && i < set->count && strcmp(set->items[i].suffix, suffix) != 0)
            i++;
        if (!suffix || i < set->count)
            continue;
        if (set->count == MAX_DYNAMOMETERS)
            return fail(error, "%s: a rig may have at most %d dynamometers", rig_path(rig),
                        MAX_DYNAMOMETERS);
        text_copy(set->items[set->count++].suffix, NAME_SIZE, suffix);
    }
    if (set->count == 0)
        set->count = 1;
    return true;
}

bool dynamometers_find(struct dynamometers *set, const struct rig *rig, const struct scaler *scaler,
                       struct error *error)
{
    if (!list_suffixes(set, rig, scaler, error))
        return false;
    for (size_t i = 0; i < set->count; i++) {
        struct dynamometer *dynamometer = &set->items[i];

        if (set->count > 1 && dynamometer->suffix[0])
            dynamometer->name = dynamometer->suffix;
        if (!read_dynamometer(dynamometer, rig, scaler, error))
            return false;
    }
    return true;
}

void dynamometers_destroy(struct dynamometers *set)
{
    for (size_t i = 0; i < set->count; i++)
        tares_destroy(&set->items[i].tares);
}

int dynamometer_signal_column(const struct dynamometer *dynamometer, enum signal signal)
{
    if (signal == SIGNAL_SPEED)
        return dynamometer
            ->columns[dynamometer_has(dynamometer, ROLE_VENTURI) ? ROLE_VENTURI : ROLE_SPEED];
    return dynamometer->columns[signal == SIGNAL_SHAFT ? ROLE_SHAFT : ROLE_PRESSURE];
}

result_flags dynamometer_column_flags(const struct dynamometer *dynamometer, column_set clipped,
                                      column_set stale)
{
    return (clipped & dynamometer->feeding ? FLAG_BIT(FLAG_CLIPPED) : 0) |
           (clipped & ~dynamometer->feeding ? FLAG_BIT(FLAG_OTHER_CLIPPED) : 0) |
           (stale & dynamometer->feeding ? FLAG_BIT(FLAG_STALE) : 0) |
           (stale & ~dynamometer->feeding ? FLAG_BIT(FLAG_OTHER_STALE) : 0);
}
