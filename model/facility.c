/* Resolves what all dynamometers share: the water, the tunnel and the hull. */
#include "model/resolve.h"
#include <math.h>
#include <string.h>

static struct water_spec read_water(const struct rig_section *water)
{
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

static bool read_tunnel(struct tunnel *tunnel, const struct rig_section *section, double gravity,
                        struct error *error)
{
    *tunnel = (struct tunnel){
        .section_area = rig_number(section, "section_area"),
        .sensor_height = rig_number(section, "sensor_height"),
        .gauge_pressure = strcmp(rig_text(section, "pressure_reference"), "gauge") == 0,
        .atmosphere = rig_number(section, "atmosphere"),
        .local_radius = rig_number(section, "local_radius"),
        .inverted = rig_flag(section, "inverted"),
        .venturi_area_ratio = rig_number(section, "venturi_area_ratio"),
        .venturi_factor = rig_number(section, "venturi_factor"),
        .u_venturi_factor = rig_number(section, "u_venturi_factor"),
        .blockage_area = rig_number(section, "blockage_area"),
        .gravity = gravity,
    };
    return isnan(tunnel->blockage_area) || tunnel->blockage_area < tunnel->section_area ||
           rig_fail(section, "blockage_area", error, "needs a larger section_area");
}

static bool read_hull(struct hull *hull, const struct rig_section *model,
                      const struct rig_section *ship, struct error *error)
{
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
    return rig_require(model, "length", error) && rig_require(model, "wetted_area", error) &&
           rig_require(ship, "scale", error);
}

void resolve_facility(struct resolver *resolver)
{
    const struct rig *rig = resolver->rig;
    const struct rig_section *tunnel = rig_section(rig, "tunnel", NULL);
    const struct rig_section *ship = rig_section(rig, "ship", NULL);
    struct setup *setup = resolver->setup;
    struct error *error = &resolver->error;

    setup->water = read_water(rig_section(rig, "water", NULL));
    problems_note(&setup->problems,
                  read_tunnel(&setup->tunnel, tunnel, setup->water.gravity, error), error);
    setup->has_hull = rig_section_exists(ship);
    if (setup->has_hull)
        problems_note(&setup->problems,
                      read_hull(&setup->hull, rig_section(rig, "hull", NULL), ship, error), error);
}
