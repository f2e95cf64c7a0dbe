/* The wake survey: from a table, or from runs with a traversing probe (docs/wake.md). */
#pragma once
#include "analysis/points/points.h"
#include "hydro/wake_field.h"

/* What is not given is NaN. */
struct wake_settings {
    double speed; /* The model's; else the table's V, or the runs'. */
    double n;     /* For the blades' inflow angles. */
    double hub_x; /* The hub's radius over the tip's. */
    bool mirror;  /* The survey covers one side of a symmetric hull. */
    long max_order;
};

extern const struct wake_settings wake_defaults;

MUST_CHECK bool wake_analyse(const struct point_source *source,
                             const struct wake_settings *settings, struct document *document,
                             struct error *error);
