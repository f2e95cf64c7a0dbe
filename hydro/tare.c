#include "hydro/tare.h"
#include "hydro/coefficients.h"
#include <math.h>

static const double STANDARD_ATMOSPHERE_PA = 101325;

void tares_destroy(struct tares *tares)
{
    tare_table_destroy(&tares->thrust);
    tare_table_destroy(&tares->hub_torque);
    tare_table_destroy(&tares->idle_torque);
}

/* More pressure pushes the shaft out through its seal. */
double tares_seal_thrust(const struct tares *tares, double pressure)
{
    return tares->seal_area * (STANDARD_ATMOSPHERE_PA - pressure);
}

struct tare tares_at(const struct tares *tares, double V, double n, double pressure)
{
    struct tare tare = {tare_table_at(&tares->thrust, V, n),
                        tare_table_at(&tares->hub_torque, V, n), false};
    const bool has_torque = tares->hub_torque.count || tares->idle_torque.count;

    /* A dummy hub's torque holds the idle torque, so only one of them is taken. */
    if (isnan(tare.Q))
        tare.Q = tare_table_at(&tares->idle_torque, V, n);
    /* A stopped shaft has no running friction. */
    tare.outside = (tares->thrust.count && isnan(tare.T)) ||
                   (has_torque && isnan(tare.Q) && !(fabs(n) < MIN_SHAFT_RATE));

    if (tares->seal_area != 0 && isnan(pressure))
        tare.outside = true;
    else if (tares->seal_area != 0)
        tare.T = (isnan(tare.T) ? 0 : tare.T) + tares_seal_thrust(tares, pressure);
    return tare;
}
