/* Points and live values as archives, messages and --json hold them (docs/points.md). */
#pragma once
#include "model/live_values.h"

json_t *point_to_json(const struct point *point);
json_t *points_to_json(const struct points *points);

/* What the JSON lacks is NaN. The point borrows its `rejected` from the JSON. */
void point_from_json(struct point *point, const json_t *json);

/* From the array of one run's points. */
struct points points_from_json(const json_t *array);

/* The body of a live/ or rev/ message, without epoch, seq and run. A message has neither
 * dynamometer_index nor duration_s, which are read as 0. */
json_t *live_values_to_json(const struct live_values *values);
void live_values_from_json(struct live_values *values, const json_t *json);
