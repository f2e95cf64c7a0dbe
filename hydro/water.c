#include "hydro/water.h"
#include <math.h>

static const double KELVIN_AT_0_C = 273.15;

static double fresh_density(double t)
{
    const double from_densest = t - 3.983035;

    return 999.974950 *
           (1 - from_densest * from_densest * (t + 301.797) / (522528.9 * (t + 69.34881)));
}

/* In Pa s. */
static double fresh_viscosity(double t)
{
    const double y = (t + KELVIN_AT_0_C) / 300;

    return 1e-6 * (280.68 * pow(y, -1.9) + 511.45 * pow(y, -7.7) + 61.131 * pow(y, -19.6) +
                   0.45903 * pow(y, -40));
}

static double fresh_vapour_pressure(double t)
{
    const double reduced = (t + KELVIN_AT_0_C) / 647.096, z = 1 - reduced;
    const double series = -7.85951783 * z + 1.84408259 * pow(z, 1.5) - 11.7866497 * pow(z, 3) +
                          22.6807411 * pow(z, 3.5) - 15.9618719 * pow(z, 4) +
                          1.80122502 * pow(z, 7.5);

    return 22.064e6 * exp(series / reduced);
}

struct water water_at(double temperature_c, double salinity_g_kg)
{
    const double t = temperature_c, s = salinity_g_kg / 1000;
    const double rho =
        fresh_density(t) + salinity_g_kg * (0.80235 - 2.9963e-3 * t + 3.1664e-5 * t * t);
    const double thickening = 1 + (1.541 + 1.998e-2 * t - 9.52e-5 * t * t) * s +
                              (7.974 - 7.561e-2 * t + 4.724e-4 * t * t) * s * s;

    return (struct water){
        .rho = rho,
        .nu = fresh_viscosity(t) * thickening / rho,
        .pv = fresh_vapour_pressure(t) / (1 + 0.57357 * s / (1 - s)),
    };
}

bool water_in_range(double temperature_c)
{
    return temperature_c >= WATER_MIN_C && temperature_c <= WATER_MAX_C;
}

struct water water_of(const struct water_spec *spec, double measured_c)
{
    struct water water =
        water_at(isnan(measured_c) ? spec->temperature_c : measured_c, spec->salinity_g_kg);

    if (!isnan(spec->given.rho))
        water.rho = spec->given.rho;
    if (!isnan(spec->given.nu))
        water.nu = spec->given.nu;
    if (!isnan(spec->given.pv))
        water.pv = spec->given.pv;
    return water;
}

double water_oxygen_saturation_mg_l(double temperature_c, double atmosphere_pa)
{
    const double x = 1 / (temperature_c + KELVIN_AT_0_C), pv = fresh_vapour_pressure(temperature_c);
    const double logarithm =
        -139.34411 + x * (1.575701e5 + x * (-6.642308e7 + x * (1.243800e10 - x * 8.621949e11)));

    return exp(logarithm) * (atmosphere_pa - pv) / (101325 - pv);
}
