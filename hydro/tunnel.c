#include "hydro/tunnel.h"
#include <math.h>

static double axis_less_channel(const struct tunnel *tunnel, double measured_atmosphere, double rho)
{
    const double atmosphere = isnan(measured_atmosphere) ? tunnel->atmosphere : measured_atmosphere;
    const double head =
        tunnel->sensor_height == 0 ? 0 : rho * tunnel->gravity * tunnel->sensor_height;

    return head + (tunnel->gauge_pressure ? atmosphere : 0);
}

double tunnel_axis_pressure(const struct tunnel *tunnel, double channel_pa,
                            double measured_atmosphere, double rho)
{
    return channel_pa + axis_less_channel(tunnel, measured_atmosphere, rho);
}

double tunnel_channel_pressure(const struct tunnel *tunnel, double axis_pa,
                               double measured_atmosphere, double rho)
{
    return axis_pa - axis_less_channel(tunnel, measured_atmosphere, rho);
}

static double dynamic_pressure(const struct tunnel *tunnel, enum sigma_kind kind,
                               const struct tunnel_flow *flow)
{
    const bool turning = fabs(flow->n) >= MIN_SHAFT_RATE, flowing = fabs(flow->V) >= MIN_SPEED;
    const double nD = flow->n * flow->diameter, tangential = tunnel->local_radius * M_PI * nD;
    const double half_rho = 0.5 * flow->water.rho;

    switch (kind) {
    case SIGMA_N:
        return turning ? half_rho * nD * nD : NAN;
    case SIGMA_V:
        return flowing ? half_rho * flow->V * flow->V : NAN;
    default:
        return turning || flowing ? half_rho * (flow->V * flow->V + tangential * tangential) : NAN;
    }
}

/* The pressure at the axis for which the cavitation number is 0. */
static double boiling_pressure(const struct tunnel *tunnel, enum sigma_kind kind,
                               const struct tunnel_flow *flow)
{
    if (kind != SIGMA_LOCAL)
        return flow->water.pv;

    const double height = (tunnel->inverted ? -1 : 1) * tunnel->local_radius * flow->diameter / 2;

    return flow->water.pv + flow->water.rho * tunnel->gravity * height;
}

double tunnel_sigma(const struct tunnel *tunnel, enum sigma_kind kind, double axis_pa,
                    const struct tunnel_flow *flow)
{
    return (axis_pa - boiling_pressure(tunnel, kind, flow)) / dynamic_pressure(tunnel, kind, flow);
}

double tunnel_pressure_for_sigma(const struct tunnel *tunnel, enum sigma_kind kind, double sigma,
                                 const struct tunnel_flow *flow)
{
    return boiling_pressure(tunnel, kind, flow) + sigma * dynamic_pressure(tunnel, kind, flow);
}

double tunnel_venturi_speed(const struct tunnel *tunnel, double drop_pa, double rho)
{
    const double ratio = tunnel->venturi_area_ratio;

    if (!(drop_pa >= 0))
        return NAN;
    return tunnel->venturi_factor * sqrt(2 * drop_pa / (rho * (1 - ratio * ratio)));
}

void tunnel_remove_blockage(const struct tunnel *tunnel, double rho, double *V, double *pressure)
{
    if (isnan(tunnel->blockage_area))
        return;

    const double beside_hull = *V;

    *V = beside_hull * (1 - tunnel->blockage_area / tunnel->section_area);
    *pressure += 0.5 * rho * (beside_hull * beside_hull - *V * *V);
}

struct wall_correction tunnel_wall_correction(double section_area, struct operating_point point,
                                              double diameter, double rho)
{
    const double blocked = disc_area(diameter) / section_area;
    const double loading = point.T / (rho * disc_area(diameter) * point.V * point.V);

    if (!(point.V >= MIN_SPEED && point.n > 0 && loading >= 0 && blocked > 0))
        return (struct wall_correction){.speed_ratio = 1};
    return (struct wall_correction){
        .speed_ratio = 1 - blocked * loading / (2 * sqrt(1 + 2 * loading)),
        .applies = true,
        /* The formula is of first order in the blockage, and grows without bound as V falls. */
        .doubtful = blocked > 0.2 || loading > 5,
    };
}
