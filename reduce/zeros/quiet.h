/* The latest cells of the columns that take a zero, and whether they are quiet enough for one. */
#pragma once
#include "reduce/zeros/series.h"

struct recent_cells {
    const struct setup *setup;
    size_t capacity;
    uint64_t count;
    double *readings; /* A ring of rows, each with every column. */
};

void recent_cells_init(struct recent_cells *cells, const struct setup *setup, size_t capacity);
void recent_cells_destroy(struct recent_cells *cells);
void recent_cells_add(struct recent_cells *cells, const double *readings);

/* The zero over `count` cells, the last of which came `age` cells ago. Returns a column that was
 * not quiet, or -1. */
int recent_cells_zero(const struct recent_cells *cells, size_t count, size_t age,
                      struct zero_reading *readings);
