/* What points.c shares with the readers of tables and of runs. */
#pragma once
#include "analysis/points/points.h"

MUST_CHECK bool points_from_table(struct point_set *set, const struct invocation *call,
                                  const struct point_request *request, struct error *error);
MUST_CHECK bool points_from_runs(struct point_set *set, const struct invocation *call,
                                 const struct point_request *request, struct error *error);

/* Fills the point's numbers from its JSON, which the set takes. */
MUST_CHECK bool points_add(struct point_set *set, struct test_point point,
                           const struct point_request *request, struct error *error);

/* Where a point's JSON holds a further column: under the first of its names. */
void point_column_key(const struct point_column *column, char key[POINT_NAME_SIZE]);

/* The spelling that stored points use; NULL if it is no convention. */
const char *convention_spelled(const char *name);
