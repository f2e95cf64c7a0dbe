/* A quantity given at points and joined by straight lines: a scenario's column, or a curve. */
#pragma once
#include "table/table.h"

struct track_point {
    double x, y;
};

/* In order of x; two points with one x make a step. With no points it is `constant`. */
struct track {
    struct track_point *points;
    size_t count;
    double constant;
};

/* Takes the rows in which `y` is filled. Leaves the track alone if the column is absent. */
MUST_CHECK bool track_read(struct track *track, const struct table *table,
                           const struct table_field *x, const struct table_field *y,
                           struct error *error);
void track_destroy(struct track *track);

/* Beyond either end it keeps that end's value. */
double track_at(const struct track *track, double x);
