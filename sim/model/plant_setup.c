/* Builds the plant from a setup and its [sim] sections. */
#include "model/plan/bounds.h"
#include "model/rig/schema.h"
#include "sim/model/plant.h"
#include <math.h>
#include <string.h>

/* The lags of driven axes, where [sim] gives none: a shaft is quick, water and pressure slower. */
#define SHAFT_LAG_S 0.05
#define SPEED_LAG_S 0.2
#define PRESSURE_LAG_S 0.4

#define DEFAULT_WATER_C 15 /* The ITTC's standard temperature. */

struct plant_reader {
    const struct rig *rig;
    const struct rig_section *sim;
    enum plant_drives drives;
    struct plant *plant;
};

struct plant_shaft *plant_shaft_of_channel(struct plant *plant, const char *channel)
{
    const char *suffix = channel_suffix(channel);

    for (size_t i = 0; i < plant->shaft_count; i++) {
        const char *own = plant->shafts[i].of->suffix;

        if (own && suffix ? !strcmp(own, suffix) : own == suffix)
            return &plant->shafts[i];
    }
    return plant->shafts;
}

static const struct rig_section *drive_section(const struct rig *rig, enum role role)
{
    return rig_section(rig, "drive", role_table[role].name);
}

const struct rig_section *plant_shaft_drive(const struct plant_shaft *shaft)
{
    const struct rig *rig = shaft->of->setup->rig;
    char name[2 * NAME_SIZE];

    snprintf(name, sizeof name, "%s.%s", role_table[ROLE_SHAFT].name, shaft->of->id);
    const struct rig_section *own = rig_section(rig, "drive", name);

    return shaft->of->suffix && rig_section_exists(own) ? own : drive_section(rig, ROLE_SHAFT);
}

static bool check_named_sections(const struct plant_reader *reader, struct error *error)
{
    /* The first group of [sim] holds the keys that all dynamometers share. */
    const struct rig_key *facility_keys = rig_schema_next("sim", NULL)->keys;

    rig_foreach (reader->rig, "sim", section) {
        const char *name = rig_section_name(section);

        if (!name)
            continue;
        if (!setup_dynamometer(reader->plant->setup, name, error))
            return rig_fail(section, NULL, error,
                            "no dynamometer is named '%s'; a channel's settings go in "
                            "[sim_channel NAME]",
                            name);
        for (const struct rig_key *key = facility_keys; key->name; key++)
            if (rig_has(section, key->name))
                return rig_fail(section, key->name, error, "this key belongs in [sim]");
    }
    return true;
}

static bool obeys(const struct plant_reader *reader, const struct rig_section *drive)
{
    return reader->drives == PLANT_OBEYS_DRIVES && rig_section_exists(drive);
}

static void start_axis(struct plant_axis *axis, double given_lag_s, double driven_lag_s)
{
    axis->lag_s = !isnan(given_lag_s) ? given_lag_s : axis->driven ? driven_lag_s : 0;
    axis->demand = track_at(&axis->track, 0);
}

/* A column that is misspelt must not pass for a rig at rest. */
static enum scenario_need need_unless(bool set_elsewhere)
{
    return set_elsewhere ? SCENARIO_OPTIONAL : SCENARIO_REQUIRED;
}

static bool set_up_shaft_axis(const struct plant_reader *reader, struct plant_shaft *shaft,
                              struct error *error)
{
    const struct scenario *scenario = &reader->plant->scenario;
    struct plant_axis *axis = &shaft->axis;
    char column[2 * NAME_SIZE];

    snprintf(column, sizeof column, "n.%s", shaft->of->id);
    axis->driven = obeys(reader, plant_shaft_drive(shaft));
    if (!axis->driven) {
        const bool is_constant = rig_has(model_section(shaft->of, "n"), "n");

        axis->track.constant = model_number(shaft->of, "n");
        if (!scenario_track(scenario, column, "1/s", SCENARIO_OPTIONAL, &axis->track, error))
            return false;
        if (axis->track.count == 0 &&
            !scenario_track(scenario, "n", "1/s", need_unless(is_constant), &axis->track, error))
            return false;
    }
    start_axis(axis, model_number(shaft->of, "shaft_lag"), SHAFT_LAG_S);
    return true;
}

static bool set_up_shaft(const struct plant_reader *reader, struct plant_shaft *shaft,
                         struct error *error)
{
    shaft->wander = model_number(shaft->of, "wander");
    shaft->wander_period_s = model_number(shaft->of, "wander_period");
    shaft->friction_nm = model_number(shaft->of, "friction");
    shaft->viscous_friction_nm = model_number(shaft->of, "viscous_friction");
    shaft->hub_drag_n = model_number(shaft->of, "hub_drag");
    shaft->wake = model_number(shaft->of, "wake");
    shaft->thrust_deduction = model_number(shaft->of, "thrust_deduction");
    shaft->rotative_efficiency = model_number(shaft->of, "rotative_efficiency");
    shaft->inertia_kg_m2 = model_number(shaft->of, "shaft_inertia");
    shaft->motor_torque_nm = model_number(shaft->of, "motor_torque");
    if (!model_propeller_init(&shaft->propeller, shaft->of, error) ||
        !set_up_shaft_axis(reader, shaft, error))
        return false;
    reader->plant->needs_fine_steps |= shaft->axis.driven;
    return true;
}

static bool set_up_flow(const struct plant_reader *reader, struct error *error)
{
    struct plant *plant = reader->plant;
    struct plant_axis *speed = &plant->speed, *pressure = &plant->pressure;
    const bool is_free = rig_has(reader->sim, "hull_mass");

    speed->driven = obeys(reader, drive_section(reader->rig, ROLE_SPEED));
    if (!speed->driven) {
        speed->track.constant = rig_number(reader->sim, "V");
        if (!scenario_track(&plant->scenario, "V", "m/s",
                            need_unless(is_free || rig_has(reader->sim, "V")), &speed->track,
                            error))
            return false;
    }
    if (is_free && (speed->driven || speed->track.count > 0))
        return rig_fail(reader->sim, "hull_mass", error,
                        "a free hull finds its own speed, but a drive or the scenario sets V");
    start_axis(speed, rig_number(reader->sim, "speed_lag"), SPEED_LAG_S);
    plant->needs_fine_steps = is_free;

    pressure->driven = obeys(reader, drive_section(reader->rig, ROLE_PRESSURE));
    pressure->track.constant = rig_number(reader->sim, "p");
    if (!scenario_track(&plant->scenario, "p", "Pa", SCENARIO_OPTIONAL, &pressure->track, error))
        return false;
    start_axis(pressure, rig_number(reader->sim, "pressure_lag"), PRESSURE_LAG_S);
    return true;
}

static bool set_up_facility(const struct plant_reader *reader, struct error *error)
{
    struct plant *plant = reader->plant;
    const struct water_spec water = plant->setup->water;

    plant->temperature_c = rig_number(reader->sim, "temperature");
    if (isnan(plant->temperature_c))
        plant->temperature_c = isnan(water.temperature_c) ? DEFAULT_WATER_C : water.temperature_c;
    plant->water = water_of(&water, plant->temperature_c);
    plant->tunnel = plant->setup->tunnel;
    if (isnan(plant->tunnel.atmosphere))
        plant->tunnel.atmosphere = STANDARD_ATMOSPHERE_PA;
    plant->resistance_n = rig_number(reader->sim, "resistance");
    plant->hull_mass_kg = rig_number(reader->sim, "hull_mass");
    plant->thrust_breakdown = rig_has(reader->sim, "thrust_breakdown")
                                  ? rig_flag(reader->sim, "thrust_breakdown")
                                  : obeys(reader, drive_section(reader->rig, ROLE_PRESSURE));
    plant->wall_effect = rig_flag(reader->sim, "wall_effect");
    if (plant->wall_effect && isnan(plant->tunnel.section_area))
        return rig_fail(reader->sim, "wall_effect", error, "it needs [tunnel] section_area");
    return true;
}

bool plant_init(struct plant *plant, const struct setup *setup, enum plant_drives drives,
                struct error *error)
{
    const struct rig *rig = setup->rig;
    const struct plant_reader reader = {rig, rig_section(rig, "sim", NULL), drives, plant};

    *plant = (struct plant){.setup = setup, .shaft_count = setup->dynamometer_count};
    for (size_t i = 0; i < plant->shaft_count; i++)
        plant->shafts[i].of = &setup->dynamometers[i];
    if (!scenario_init(&plant->scenario, rig, error) || !check_named_sections(&reader, error) ||
        !set_up_facility(&reader, error) || !set_up_flow(&reader, error))
        return false;
    for (size_t i = 0; i < plant->shaft_count; i++)
        if (!set_up_shaft(&reader, &plant->shafts[i], error))
            return false;
    plant_settle(plant, 0);
    return true;
}

void plant_destroy(struct plant *plant)
{
    for (size_t i = 0; i < plant->shaft_count; i++) {
        model_propeller_destroy(&plant->shafts[i].propeller);
        track_destroy(&plant->shafts[i].axis.track);
    }
    track_destroy(&plant->speed.track);
    track_destroy(&plant->pressure.track);
    scenario_destroy(&plant->scenario);
}
