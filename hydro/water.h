/* Density, viscosity and vapour pressure of fresh and sea water. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

#define WATER_MIN_C 1.0
#define WATER_MAX_C 40.0
#define SEA_SALINITY_G_KG 35.16504 /* Absolute salinity of standard sea water. */

struct water {
    double rho, nu, pv; /* kg/m3, m2/s, Pa */
};

/* At atmospheric pressure. Salinity is 0 for fresh water. */
struct water water_at(double temperature_c, double salinity_g_kg);

/* Whether the formulas hold at this temperature. */
bool water_in_range(double temperature_c);

/* The [water] section. What it does not give is NaN, but for salinity and gravity. */
struct water_spec {
    double temperature_c, salinity_g_kg, gravity;
    struct water given; /* Overrides. */
    double u_temperature, u_density;
};

/* At `measured_c`, or where that is NaN at the section's temperature; then the overrides.
 * What neither gives is NaN. */
struct water water_of(const struct water_spec *spec, double measured_c);

/* The oxygen that fresh water holds when saturated with air, in mg/L. */
double water_oxygen_saturation_mg_l(double temperature_c, double atmosphere_pa);
