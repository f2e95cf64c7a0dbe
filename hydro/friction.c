#include "hydro/friction.h"
#include <math.h>

/* The ITTC 1957 line. NaN below Re = 1000, where it means nothing. */
static double friction_coefficient(double reynolds)
{
    if (!(reynolds >= 1000))
        return NAN;
    const double decades = log10(reynolds) - 2;

    return 0.075 / (decades * decades);
}

double friction_roughness_allowance(double roughness_m, double ship_length_m)
{
    return (105 * cbrt(roughness_m / ship_length_m) - 0.64) * 1e-3;
}

double hull_model_friction(const struct hull *hull, double V, double nu)
{
    return friction_coefficient(V * hull->length_m / nu);
}

double hull_ship_friction(const struct hull *hull, double V)
{
    return friction_coefficient(V * sqrt(hull->scale) * hull->length_m * hull->scale /
                                hull->ship_nu);
}

static double force_of(const struct hull *hull, double V, double rho, double coefficient)
{
    return 0.5 * rho * hull->wetted_area_m2 * V * V * coefficient;
}

double hull_tow_force(const struct hull *hull, double V, double rho, double nu)
{
    const double excess = hull_model_friction(hull, V, nu) - hull_ship_friction(hull, V);

    return force_of(hull, V, rho, (1 + hull->form_factor) * excess - hull->roughness_allowance);
}

double hull_resistance_change(const struct hull *hull, double V, double rho, double nu_from,
                              double nu_to)
{
    const double change =
        hull_model_friction(hull, V, nu_to) - hull_model_friction(hull, V, nu_from);

    return force_of(hull, V, rho, (1 + hull->form_factor) * change);
}
