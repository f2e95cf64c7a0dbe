/* Checks raw scans for limits, clipping, dead signals and gaps. It uses the rig file's zeros, never
 * measured ones, so that a zero taken under load cannot hide that load. No I/O. */
#pragma once
#include "daemon/control/hazard.h"
#include "model/plan/bounds.h"

struct guard;

/* With drives it watches the loads and what the drives move; without, only channels with a
 * `limit`. The setup, which is that of the scans, and the bounds must outlive it. */
MUST_CHECK struct guard *guard_new(const struct setup *setup, const struct bounds *bounds,
                                   struct error *error);
void guard_free(struct guard *guard); /* Takes NULL. */

/* True if the block holds a hazard, and then gives the earliest. Does not allocate. */
bool guard_check(struct guard *guard, const struct block *block, struct hazard *hazard);

/* A hazard seen in the last half second of scans, or NULL: it lasts from one peak of a ripple to
 * the next. */
const struct hazard *guard_standing(const struct guard *guard);

/* What the channels show of a drive that is set to `setpoint`: of several shafts, the one furthest
 * from it. A tachometer that knows no direction takes the set-point's. NaN for no channel. */
double guard_measured(const struct guard *guard, size_t drive, double setpoint);

/* [{channel, unit, limit, peak}] */
json_t *guard_limits_to_json(const struct guard *guard);
