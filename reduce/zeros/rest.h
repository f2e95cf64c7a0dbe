/* Detects from the scans when the rig is at rest, and measures zeros there. */
#pragma once
#include "reduce/span.h"
#include "reduce/zeros/series.h"

/* Why the last interval could be no part of a zero. */
enum unrest { UNREST_NONE, UNREST_SHAFT, UNREST_SPEED, UNREST_GAP, UNREST_CLIPPED, UNREST_STALE };

struct rest_watch {
    const struct setup *setup;
    double *cells; /* A ring of the latest cells, each with the readings of every column. */
    size_t capacity;
    uint64_t cell_count;

    /* Takes each zero that is found. `announce` is set for the first and the last of a quiet
     * period, and for one every few seconds between them. */
    void (*found)(void *context, struct zero_stamp stamp, const struct zero_reading *readings,
                  bool announce);
    void *context;

    enum unrest unrest;
    size_t unrest_column;
    double interval_end;      /* In scans. */
    uint64_t examined_cells;  /* Up to that end. */
    size_t rest_cells;        /* How many of those, from the last back, may go into a zero. */
    double rest_start_s;      /* NaN while something moves. */
    double quiet_start_s;     /* NaN unless the last zero that was tried was quiet. */
    size_t unannounced_cells; /* Since a zero of this quiet period was announced. */

    /* The readings when a shaft last turned near its top speed, and at the rest before that. */
    double top_speed;
    double turning[MAX_COLUMNS], resting[MAX_COLUMNS];
    bool has_turned;
};

void rest_watch_init(struct rest_watch *watch, const struct setup *setup);
void rest_watch_destroy(struct rest_watch *watch);

/* Each cell's readings; and after an interval's last cell, the interval with its readings. */
void rest_watch_cell(struct rest_watch *watch, const double *readings);
void rest_watch_interval(struct rest_watch *watch, const struct span *interval,
                         const double *readings);

/* At the end of the scans. */
void rest_watch_finish(struct rest_watch *watch);

/* A zero on request, from the last seconds. */
bool rest_watch_can_measure(const struct rest_watch *watch);
MUST_CHECK bool rest_watch_measure(const struct rest_watch *watch, struct zero *zero,
                                   struct error *error);
