/* Skin friction of a model and its ship, and the tow force FD that makes up the difference. */
#pragma once

/* From [hull] and [ship]. Lengths and areas are the model's. */
struct hull {
    double length_m, wetted_area_m2, form_factor;
    double scale;               /* Ship over model. */
    double roughness_allowance; /* dCF: as given, or from the ship's roughness. */
    double ship_rho, ship_nu;
};

double friction_roughness_allowance(double roughness_m, double ship_length_m);

/* CF of the model and of the ship, at the model's speed V. */
double hull_model_friction(const struct hull *hull, double V, double nu);
double hull_ship_friction(const struct hull *hull, double V);

/* FD in newtons, at the model's speed and in its water. NaN at rest or going astern. */
double hull_tow_force(const struct hull *hull, double V, double rho, double nu);

/* What to add to a resistance measured in water of viscosity `nu_from`, for water of `nu_to`. */
double hull_resistance_change(const struct hull *hull, double V, double rho, double nu_from,
                              double nu_to);
