/* The [sim] scenario: a table that gives quantities against time. */
#pragma once
#include "model/rig/rig.h"
#include "sim/model/track.h"

struct scenario {
    struct table *table; /* NULL where the rig file names none. */
    struct table_field time;
    struct track times; /* A point for each row. */
    double end_s;       /* Infinite without a table. */
};

/* Destroy the scenario whatever the result. */
MUST_CHECK bool scenario_init(struct scenario *scenario, const struct rig *rig,
                              struct error *error);
void scenario_destroy(struct scenario *scenario);

enum scenario_need { SCENARIO_OPTIONAL, SCENARIO_REQUIRED };

/* Fills the track from a column. Without a table, or an optional column, it is left alone. */
MUST_CHECK bool scenario_track(const struct scenario *scenario, const char *name,
                               const char *si_unit, enum scenario_need need, struct track *track,
                               struct error *error);
