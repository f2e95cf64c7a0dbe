/* The last minutes of the strip charts, as each quantity's least and greatest value in short spans,
 * so that thinning never loses a peak. It starts zeroed. */
#pragma once
#include "proto/client.h"
#include <stdint.h>

enum { STRIP_QUANTITIES = 5, STRIP_DYNAMOMETERS = 8, STRIP_ROWS = 3200, STRIP_NAME_SIZE = 48 };

struct strip_row {
    double t_s;
    float min[STRIP_QUANTITIES], max[STRIP_QUANTITIES];
    int dynamometer;
};

struct strips {
    size_t dynamometer_count;
    char dynamometers[STRIP_DYNAMOMETERS][STRIP_NAME_SIZE];
    struct strip_row open[STRIP_DYNAMOMETERS]; /* Their time is that of their start. */
    uint64_t first_row, end_row;
    struct strip_row rows[STRIP_ROWS];
};

/* Forgets the past, as when time starts anew. Rows go on counting. */
void strips_restart(struct strips *strips);

/* Returns the index of the message's dynamometer, or -1 if there are too many. */
int strips_add_live(struct strips *strips, const json_t *live);
void strips_add_scans(struct strips *strips, const struct message *scans);

/* The rows from `row` on, as [t, dynamometer, min, max, min, max, ...] for V, n, T, Q and p. */
json_t *strips_since(const struct strips *strips, uint64_t row);
