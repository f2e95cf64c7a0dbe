#include "daemon/control/live_sum.h"
#include "hydro/tunnel.h"
#include "model/transition.h"
#include <math.h>

/* to = to × keep + from × weight, for all that is measured. */
static void blend(struct live_values *to, double keep, const struct live_values *from,
                  double weight)
{
    to->point.V = to->point.V * keep + from->point.V * weight;
    to->point.n = to->point.n * keep + from->point.n * weight;
    to->point.T = to->point.T * keep + from->point.T * weight;
    to->point.Q = to->point.Q * keep + from->point.Q * weight;
    to->point.p = to->point.p * keep + from->point.p * weight;
    to->point.F = to->point.F * keep + from->point.F * weight;
    for (size_t i = 0; i < to->point.channel_count; i++)
        to->point.channels[i].value =
            to->point.channels[i].value * keep + from->point.channels[i].value * weight;
}

void live_sum_add(struct live_sum *sum, const struct live_values *values)
{
    struct live_values total = *values;

    blend(&total, values->duration_s, &sum->total, 1);
    total.point.flags |= sum->total.point.flags;
    sum->total = total;
    sum->duration_s += values->duration_s;
}

struct live_values live_sum_mean(const struct live_sum *sum, const struct rig *rig)
{
    struct live_values mean = sum->total;
    const struct propeller propeller = propeller_from_rig(rig, mean.point.dynamometer);
    const struct tunnel tunnel = tunnel_from_rig(rig);

    blend(&mean, 1 / sum->duration_s, &sum->total, 0);
    const struct operating_point point = {mean.point.V, mean.point.n, mean.point.T, mean.point.Q};
    const struct coefficients coefficients =
        coefficients_at(point, &propeller, point_water(&mean.point));
    const struct tunnel_flow flow = {mean.point.V, mean.point.n, propeller.diameter,
                                     point_water(&mean.point)};

    mean.duration_s = sum->duration_s;
    mean.point.J = coefficients.J;
    mean.point.KT = coefficients.KT;
    mean.point.KQ = coefficients.KQ;
    mean.point.eta0 = coefficients.eta0;
    mean.point.beta_deg = coefficients.beta_deg;
    mean.point.CT_star = coefficients.CT_star;
    mean.point.CQ_star = coefficients.CQ_star;
    mean.point.sigma_n = tunnel_sigma(&tunnel, SIGMA_N, mean.point.p, &flow);
    mean.point.sigma_V = tunnel_sigma(&tunnel, SIGMA_V, mean.point.p, &flow);
    mean.point.sigma_local = tunnel_sigma(&tunnel, SIGMA_LOCAL, mean.point.p, &flow);
    if (!isnan(mean.point.J_corrected))
        mean.point.J_corrected =
            mean.point.J *
            tunnel_wall_correction(tunnel.section_area, point, propeller.diameter, mean.point.rho)
                .speed_ratio;
    return mean;
}
