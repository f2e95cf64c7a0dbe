/* What a cavitation test saw: events, and steady points at falling pressure. */
#pragma once
#include "analysis/points/points.h"
#include "hydro/buckets.h"

/* Each item has its origin, then J, KT, KQ, sigma_n and sigma_V as far as they are known. In a
 * corrected tunnel it also has J_corrected, sigma_n_corrected and sigma_V_corrected. */
struct observations {
    json_t *events; /* With type, event and blade. */
    json_t *points;
    json_t *left_out;
    const char *file; /* Names the origin of what is added, where there are several tables. */
};

/* Adds what a table or the runs hold. Free the set whatever the result. */
MUST_CHECK bool observations_load(struct observations *seen, struct point_set *set,
                                  const struct invocation *call, struct point_request request,
                                  struct error *error);
struct observations observations_new(void);
void observations_free(struct observations *seen);

/* J, sigma_n or sigma_V: corrected for the walls where that is known. */
double observation_corrected(const json_t *item, const char *key);

/* `sigma` is "sigma_n" or "sigma_V". */
struct buckets observations_buckets(const struct observations *seen, const char *sigma);

/* Adds {type, event} to `events` for each event that a table's cells name; false if they are not
 * understood. Either text may be NULL. */
bool event_names_read(const char *type, const char *event, json_t *events);

/* Each adds its part to the document and to its result. */
void cavitation_buckets(const struct observations *seen, const char *sigma, bool against_KT,
                        struct document *document);
size_t cavitation_breakdown(struct observations *seen, double fraction, struct document *document);
