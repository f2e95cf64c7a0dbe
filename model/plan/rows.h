/* The two stages of making a plan. */
#pragma once
#include "model/plan/plan.h"

/* Fills in what each row asks for. */
MUST_CHECK bool plan_read_rows(struct plan *plan, struct table *table, const struct rig *rig,
                               struct error *error);

/* Goes through the rows as the rig would, checks them, and fills in what is expected. */
MUST_CHECK bool plan_dry_run(struct plan *plan, const struct bounds *bounds, struct error *error);
