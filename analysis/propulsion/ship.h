/* The parts of `dyno powering`. */
#pragma once
#include "analysis/propulsion/test.h"

#define KNOTS_PER_M_S (3600 / 1852.0)

/* Adds the ship's `speeds` to the document and its result, ascending. */
MUST_CHECK bool ship_predict(struct propulsion_test *test, const struct invocation *call,
                             struct document *document, struct error *error);

/* The same rows, with only V, w and J_model, from a table. */
MUST_CHECK bool ship_read_operating_curve(const char *path, struct document *document,
                                          struct error *error);

/* Where those speeds meet the buckets of --buckets. */
MUST_CHECK bool ship_inception(const struct invocation *call, const struct rig *rig,
                               struct document *document, struct error *error);
