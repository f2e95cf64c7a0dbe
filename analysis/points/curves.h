/* Open-water curves and cavitation buckets, for the analyses that build on them. */
#pragma once
#include "analysis/points/points.h"
#include "hydro/buckets.h"
#include "hydro/fairing.h"

/* Fairs a test as `dyno openwater` does. `source` is a table, or runs of the archive ("3-14").
 * The set, which names the source and the convention, is to be freed whatever the result. */
MUST_CHECK bool curves_load(struct open_water_curves *curves, struct point_set *set,
                            const struct invocation *call, const char *source, int degree,
                            struct error *error);

/* The buckets that `dyno cavitation` draws, from such a source, as sigma_V against J.
 * Free them with buckets_free whatever the result. */
MUST_CHECK bool buckets_load(struct buckets *buckets, const struct invocation *call,
                             const char *source, struct error *error);
