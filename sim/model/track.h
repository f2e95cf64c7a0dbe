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

/* Fills an empty track from the rows that have a `y`, unless that column is absent. Free its points
 * whatever the result. */
MUST_CHECK bool track_read(struct track *track, const struct table *table,
                           const struct table_field *x, const struct table_field *y,
                           struct error *error);

/* Beyond either end it keeps that end's value. */
double track_at(const struct track *track, double x);
