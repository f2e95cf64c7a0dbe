#include "model/transition.h"
#include "model/resolve.h"
#include <string.h>

bool scaler_init(struct scaler *scaler, const struct rig *rig, const struct layout *layout,
                 struct error *error)
{
    struct setup *setup = setup_new(rig, layout, rig, error);

    if (setup)
        *scaler = setup->scaler;
    setup_free(setup);
    return setup != NULL;
}

bool scaler_init_nominal(struct scaler *scaler, const struct rig *rig, struct error *error)
{
    struct rig_inputs inputs;

    return rig_inputs_list(rig, &inputs, error) && scaler_init(scaler, rig, NULL, error);
}

bool tares_from_rig(struct tares *tares, const struct rig *rig, const char *id, struct error *error)
{
    const struct rig_section *section = rig_section(rig, "tare", id);
    struct dynamometer dynamometer = {0};
    const bool ok = resolve_tares(
        &dynamometer, rig_section_exists(section) ? section : rig_section(rig, "tare", NULL),
        error);

    *tares = dynamometer.tares;
    return ok;
}

bool channel_has_role(const char *channel, const char *role)
{
    return role_of_channel(channel) == role_of_channel(role) && role_of_channel(role) != ROLE_NONE;
}

const char *channel_role_unit(const char *channel)
{
    return role_table[role_of_channel(channel)].unit;
}

const char *result_flag_meaning(const char *name)
{
    for (int flag = 0; flag < FLAG_COUNT; flag++)
        if (strcmp(flag_table[flag].name, name) == 0)
            return flag_table[flag].meaning;
    return NULL;
}

#include <math.h>
const struct rig_section *propeller_section(const struct rig *rig, const char *dynamometer)
{
    const struct rig_section *own = rig_section(rig, "propeller", dynamometer);

    return rig_section_exists(own) ? own : rig_section(rig, "propeller", NULL);
}
struct propeller propeller_from_rig(const struct rig *rig, const char *dynamometer)
{
    const struct rig_section *section = propeller_section(rig, dynamometer);

    return (struct propeller){
        .name = rig_text(section, "name"),
        .diameter = rig_number(section, "diameter"),
        .u_diameter = rig_number(section, "u_diameter"),
        .chord_07 = rig_number(section, "chord_07"),
        .shaft_depth = rig_number(section, "shaft_depth"),
        .pitch_ratio = rig_number(section, "pitch_ratio"),
        .area_ratio = rig_number(section, "area_ratio"),
        .thickness_ratio = rig_number(section, "thickness_ratio"),
        .blades = rig_has(section, "blades") ? (int)rig_number(section, "blades") : 0,
    };
}
struct tunnel tunnel_from_rig(const struct rig *rig)
{
    const struct rig_section *section = rig_section(rig, "tunnel", NULL);

    return (struct tunnel){
        .section_area = rig_number(section, "section_area"),
        .sensor_height = rig_number(section, "sensor_height"),
        .gauge_pressure = strcmp(rig_text(section, "pressure_reference"), "gauge") == 0,
        .atmosphere = rig_number(section, "atmosphere"),
        .local_radius = rig_number(section, "local_radius"),
        .inverted = rig_flag(section, "inverted"),
        .venturi_area_ratio = rig_number(section, "venturi_area_ratio"),
        .venturi_factor = rig_number(section, "venturi_factor"),
        .blockage_area = rig_number(section, "blockage_area"),
        .gravity = rig_number(rig_section(rig, "water", NULL), "gravity"),
    };
}
struct water_spec water_spec_from_rig(const struct rig *rig)
{
    const struct rig_section *water = rig_section(rig, "water", NULL);

    return (struct water_spec){
        .temperature_c = rig_number(water, "temperature"),
        .salinity_g_kg = 1000 * rig_number(water, "salinity"),
        .gravity = rig_number(water, "gravity"),
        .given = {rig_number(water, "density"), rig_number(water, "viscosity"),
                  rig_number(water, "vapour_pressure")},
        .u_temperature = rig_number(water, "u_temperature"),
        .u_density = rig_number(water, "u_density"),
    };
}
bool hull_is_given(const struct rig *rig)
{
    return rig_section_exists(rig_section(rig, "ship", NULL));
}
bool hull_from_rig(struct hull *hull, const struct rig *rig, struct error *error)
{
    const struct rig_section *model = rig_section(rig, "hull", NULL);
    const struct rig_section *ship = rig_section(rig, "ship", NULL);

    if (!rig_require(model, "length", error) || !rig_require(model, "wetted_area", error) ||
        !rig_require(ship, "scale", error))
        return false;
    *hull = (struct hull){
        .length_m = rig_number(model, "length"),
        .wetted_area_m2 = rig_number(model, "wetted_area"),
        .form_factor = rig_number(model, "form_factor"),
        .scale = rig_number(ship, "scale"),
        .roughness_allowance = rig_number(ship, "roughness_allowance"),
        .ship_rho = rig_number(ship, "density"),
        .ship_nu = rig_number(ship, "viscosity"),
    };
    if (isnan(hull->roughness_allowance))
        hull->roughness_allowance = friction_roughness_allowance(rig_number(ship, "roughness"),
                                                                 hull->length_m * hull->scale);
    return true;
}
