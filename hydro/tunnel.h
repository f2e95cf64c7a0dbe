/* The cavitation tunnel: cavitation numbers, venturi speed, and the effect of the walls.
 * Pressures are absolute, in Pa. What is undefined is NaN. */
#pragma once
#include "hydro/coefficients.h"

/* The [tunnel] section. What it does not give is NaN, unless it has a default. */
struct tunnel {
    double section_area;
    double sensor_height; /* Of the pressure sensor, above the shaft. */
    bool gauge_pressure;  /* The pressure channel reads against the atmosphere. */
    double atmosphere;    /* Used where no channel named `atmosphere` measures it. */
    double local_radius;  /* Over the tip radius: where sigma_local is taken. */
    bool inverted;        /* The model is upside down, so its top is at the bottom. */
    double venturi_area_ratio, venturi_factor, u_venturi_factor;
    double blockage_area; /* A hull's section and its boundary layers, in the propeller's plane. */
    double gravity;
};

/* The pressure at the shaft's axis from the pressure channel's value, and back.
 * `measured_atmosphere` may be NaN. */
double tunnel_axis_pressure(const struct tunnel *tunnel, double channel_pa,
                            double measured_atmosphere, double rho);
double tunnel_channel_pressure(const struct tunnel *tunnel, double axis_pa,
                               double measured_atmosphere, double rho);

struct tunnel_flow {
    double V, n, diameter;
    struct water water;
};

enum sigma_kind {
    SIGMA_N,     /* On n D. */
    SIGMA_V,     /* On V. */
    SIGMA_LOCAL, /* On the speed of the blade section at local_radius, at the top of its turn. */
};

double tunnel_sigma(const struct tunnel *tunnel, enum sigma_kind kind, double axis_pa,
                    const struct tunnel_flow *flow);

/* The inverse: the pressure at the axis that gives this cavitation number. */
double tunnel_pressure_for_sigma(const struct tunnel *tunnel, enum sigma_kind kind, double sigma,
                                 const struct tunnel_flow *flow);

/* From the pressure drop over the contraction; NaN for a negative one. */
double tunnel_venturi_speed(const struct tunnel *tunnel, double drop_pa, double rho);

/* Refers the speed and pressure measured beside a hull to the free stream. */
void tunnel_remove_blockage(const struct tunnel *tunnel, double rho, double *V, double *pressure);

/* Glauert's correction for a closed section. It leaves KT and KQ alone. */
struct wall_correction {
    double speed_ratio; /* Multiplies V, J and eta0. It is 1 where the correction does not apply. */
    bool applies;       /* Only with V, n > 0 and T >= 0. */
    bool doubtful;      /* The disc fills over 0.2 of the section, or T/(rho A0 V^2) is over 5. */
};

struct wall_correction tunnel_wall_correction(double section_area, struct operating_point point,
                                              double diameter, double rho);
