/* The cavitation test: buckets from inception events, and thrust breakdown (docs/cavitation.md). */
#pragma once
#include "analysis/points/points.h"
#include "hydro/buckets.h"

struct cavitation_settings {
    bool sigma_V, against_KT;          /* The buckets' axes, in place of sigma_n and J. */
    double breakdown;                  /* The fraction of the thrust without cavitation. */
    double atmosphere, oxygen;         /* In Pa and of saturation, where not recorded; or NaN. */
    const char *const *further_tables; /* Read in the same way as the source's table. */
    size_t further_table_count;
};

extern const struct cavitation_settings cavitation_defaults;

MUST_CHECK bool cavitation_analyse(const struct point_source *source,
                                   const struct cavitation_settings *settings,
                                   struct document *document, struct error *error);

/* Only the buckets, as sigma_V against J, for an analysis that builds on them. Free them with
 * buckets_free, and the set, whatever the result. */
MUST_CHECK bool cavitation_buckets(struct buckets *buckets, struct point_set *set,
                                   const struct point_source *source, struct error *error);
