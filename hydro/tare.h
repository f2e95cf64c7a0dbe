/* What a dynamometer reads that is not the propeller: friction, the hub, and a shaft seal.
 * Tares keep the sensor's sign, and are subtracted. */
#pragma once
#include "hydro/tare_table.h"

struct tares {
    struct tare_table thrust, hub_torque, idle_torque;
    double seal_area; /* Negative for a seal upstream; 0 for none. */
    double u_thrust, u_torque;
};

void tares_destroy(struct tares *tares);

struct tare {
    double T, Q;  /* NaN for nothing to subtract. */
    bool outside; /* A table does not reach this point. */
};

/* `pressure` is at the shaft, and matters only with a seal. */
struct tare tares_at(const struct tares *tares, double V, double n, double pressure);

/* The thrust that the seal shows at this pressure, beyond that at the standard atmosphere. */
double tares_seal_thrust(const struct tares *tares, double pressure);
