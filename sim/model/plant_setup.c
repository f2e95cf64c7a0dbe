/* Builds the plant from the rig file. */
#include "base/text.h"
#include "model/rig/inputs.h"
#include "model/rig/schema.h"
#include "model/transition.h"
#include "sim/model/plant.h"
#include <math.h>
#include <string.h>

struct plant_reader {
    const struct rig *rig;
    const struct rig_section *sim;
    enum plant_drives drives;
    struct plant *plant;
};

static struct plant_shaft *find_shaft(struct plant *plant, const char *name)
{
    for (size_t i = 0; name && i < plant->shaft_count; i++)
        if (!strcmp(plant->shafts[i].name, name))
            return &plant->shafts[i];
    return NULL;
}

struct plant_shaft *plant_shaft_named(struct plant *plant, const char *dynamometer)
{
    struct plant_shaft *shaft = find_shaft(plant, dynamometer);

    return shaft ? shaft : plant->shafts;
}

static bool name_shafts(const struct plant_reader *setup, struct error *error)
{
    struct plant *plant = setup->plant;

    rig_foreach (setup->rig, "channel", section) {
        const char *channel = rig_section_name(section);
        const char *name = channel_suffix(channel) ? channel_suffix(channel) : "";
        const bool is_load =
            channel_has_role(channel, "thrust") || channel_has_role(channel, "torque");

        if (!(is_load || (*name && channel_has_role(channel, "shaft"))) || find_shaft(plant, name))
            continue;
        if (plant->shaft_count == PLANT_MAX_SHAFTS)
            return rig_fail(section, NULL, error, "the simulator has at most %d dynamometers",
                            PLANT_MAX_SHAFTS);
        text_copy(plant->shafts[plant->shaft_count++].name, NAME_SIZE, name);
    }
    if (plant->shaft_count == 0)
        plant->shaft_count = 1;
    return true;
}

static bool check_named_sections(const struct plant_reader *setup, struct error *error)
{
    /* The first group of [sim] holds the keys that all dynamometers share. */
    const struct rig_key *facility_keys = rig_schema_next("sim", NULL)->keys;

    rig_foreach (setup->rig, "sim", section) {
        const char *name = rig_section_name(section);

        if (!name)
            continue;
        if (!find_shaft(setup->plant, name))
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

static bool has_drive(const struct plant_reader *setup, const char *name)
{
    return setup->drives == PLANT_OBEYS_DRIVES &&
           rig_section_exists(rig_section(setup->rig, "drive", name));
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

static double shaft_setting(const struct plant_reader *setup, const char *name, const char *key)
{
    return rig_number(model_section(setup->rig, name, key), key);
}

static bool set_up_shaft_axis(const struct plant_reader *setup, struct plant_axis *axis,
                              const char *name, struct error *error)
{
    const struct scenario *scenario = &setup->plant->scenario;
    char column[2 * NAME_SIZE], drive[2 * NAME_SIZE];

    snprintf(column, sizeof column, "n.%s", name ? name : "");
    snprintf(drive, sizeof drive, "shaft.%s", name ? name : "");
    axis->driven = has_drive(setup, "shaft") || (name && has_drive(setup, drive));
    if (!axis->driven) {
        const bool is_constant = rig_has(model_section(setup->rig, name, "n"), "n");

        axis->track.constant = shaft_setting(setup, name, "n");
        if (name &&
            !scenario_track(scenario, column, "1/s", SCENARIO_OPTIONAL, &axis->track, error))
            return false;
        if (axis->track.count == 0 &&
            !scenario_track(scenario, "n", "1/s", need_unless(is_constant), &axis->track, error))
            return false;
    }
    start_axis(axis, shaft_setting(setup, name, "shaft_lag"), 0.05);
    return true;
}

static bool set_up_shaft(const struct plant_reader *setup, struct plant_shaft *shaft,
                         struct error *error)
{
    const char *name = *shaft->name ? shaft->name : NULL;

    shaft->wander = shaft_setting(setup, name, "wander");
    shaft->wander_period_s = shaft_setting(setup, name, "wander_period");
    shaft->friction_nm = shaft_setting(setup, name, "friction");
    shaft->viscous_friction_nm = shaft_setting(setup, name, "viscous_friction");
    shaft->hub_drag_n = shaft_setting(setup, name, "hub_drag");
    shaft->wake = shaft_setting(setup, name, "wake");
    shaft->thrust_deduction = shaft_setting(setup, name, "thrust_deduction");
    shaft->rotative_efficiency = shaft_setting(setup, name, "rotative_efficiency");
    shaft->inertia_kg_m2 = shaft_setting(setup, name, "shaft_inertia");
    shaft->motor_torque_nm = shaft_setting(setup, name, "motor_torque");
    if (!model_propeller_init(&shaft->propeller, setup->rig, name, error) ||
        !set_up_shaft_axis(setup, &shaft->axis, name, error))
        return false;
    setup->plant->needs_fine_steps |= shaft->axis.driven;
    return true;
}

static bool set_up_flow(const struct plant_reader *setup, struct error *error)
{
    struct plant *plant = setup->plant;
    struct plant_axis *speed = &plant->speed, *pressure = &plant->pressure;
    const bool is_free = rig_has(setup->sim, "hull_mass");

    speed->driven = has_drive(setup, "speed");
    if (!speed->driven) {
        speed->track.constant = rig_number(setup->sim, "V");
        if (!scenario_track(&plant->scenario, "V", "m/s",
                            need_unless(is_free || rig_has(setup->sim, "V")), &speed->track, error))
            return false;
    }
    if (is_free && (speed->driven || speed->track.count > 0))
        return rig_fail(setup->sim, "hull_mass", error,
                        "a free hull finds its own speed, but a drive or the scenario sets V");
    start_axis(speed, rig_number(setup->sim, "speed_lag"), 0.2);
    plant->needs_fine_steps = is_free;

    pressure->driven = has_drive(setup, "pressure");
    pressure->track.constant = rig_number(setup->sim, "p");
    if (!scenario_track(&plant->scenario, "p", "Pa", SCENARIO_OPTIONAL, &pressure->track, error))
        return false;
    start_axis(pressure, rig_number(setup->sim, "pressure_lag"), 0.4);
    return true;
}

static bool set_up_facility(const struct plant_reader *setup, struct error *error)
{
    struct plant *plant = setup->plant;
    const struct water_spec water = water_spec_from_rig(setup->rig);

    plant->temperature_c = rig_number(setup->sim, "temperature");
    if (isnan(plant->temperature_c))
        plant->temperature_c = isnan(water.temperature_c) ? 15 : water.temperature_c;
    plant->water = water_of(&water, plant->temperature_c);
    plant->tunnel = tunnel_from_rig(setup->rig);
    if (isnan(plant->tunnel.atmosphere))
        plant->tunnel.atmosphere = 101325;
    plant->resistance_n = rig_number(setup->sim, "resistance");
    plant->hull_mass_kg = rig_number(setup->sim, "hull_mass");
    plant->thrust_breakdown = rig_has(setup->sim, "thrust_breakdown")
                                  ? rig_flag(setup->sim, "thrust_breakdown")
                                  : has_drive(setup, "pressure");
    plant->wall_effect = rig_flag(setup->sim, "wall_effect");
    if (plant->wall_effect && isnan(plant->tunnel.section_area))
        return rig_fail(setup->sim, "wall_effect", error, "it needs [tunnel] section_area");
    return true;
}

bool plant_init(struct plant *plant, const struct rig *rig, enum plant_drives drives,
                struct error *error)
{
    const struct plant_reader setup = {rig, rig_section(rig, "sim", NULL), drives, plant};

    memset(plant, 0, sizeof *plant);
    if (!scenario_init(&plant->scenario, rig, error) || !name_shafts(&setup, error) ||
        !check_named_sections(&setup, error) || !set_up_facility(&setup, error) ||
        !set_up_flow(&setup, error))
        return false;
    for (size_t i = 0; i < plant->shaft_count; i++)
        if (!set_up_shaft(&setup, &plant->shafts[i], error))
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
