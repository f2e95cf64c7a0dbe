/* A run's zeros in order of time, and which of them are accepted. That depends on the zeros
 * alone, and not on the order in which they came. */
#pragma once
#include "model/run_notes.h"
#include "model/setup.h"

/* A zero's uncertainty comes from a line through the means of this many equal parts. */
enum { ZERO_PARTS = 8 };

struct zero_reading {
    double mean, u; /* NaN for a column that the zero lacks. */
};

struct zero_stamp {
    double t_s, duration_s;
    bool automatic;

    /* Only for one that was found in the scans, which may be refused: when the rig came to rest,
     * and since when its loads have been quiet. */
    bool found;
    double rest_start_s, quiet_start_s;
};

struct zero_entry {
    struct zero_stamp stamp;
    bool accepted;
    struct zero_reading readings[]; /* By column. */
};

/* Start with {setup, start_utc_ns, forgets}. */
struct zero_series {
    const struct setup *setup;
    int64_t start_utc_ns; /* The time from which t_s counts. */
    bool forgets;         /* Keeps only the latest few. */
    struct zero_entry **entries;
    size_t count;
};

/* Returns whether it is accepted. Of a long quiet period only the first and the last are kept. */
bool zero_series_add(struct zero_series *series, struct zero_stamp stamp,
                     const struct zero_reading *readings);
void zero_series_destroy(struct zero_series *series);

/* Whether two zeros lie too far apart for drift, so that nothing is interpolated between them. */
bool zero_series_jumps(const struct zero_series *series, const struct zero_entry *earlier,
                       const struct zero_entry *later);

/* The accepted zeros on either side of a time, with no jump between; either may be NULL. */
struct zero_pair {
    const struct zero_entry *before, *after;
    bool beside_bad_zero; /* The nearest rest on one side read too differently to be accepted. */
};

struct zero_pair zero_series_around(const struct zero_series *series, double t_s);

/* A zero is taken to drift in a straight line from one measurement to the next. */
struct timed_zero {
    double t_s, reading;
};

double zero_between(struct timed_zero before, struct timed_zero after, double t_s);

/* Linear between the two, or the one there is. NaN with neither. */
struct column_zero {
    double reading, u, dof;
    double drift; /* From the one to the other; NaN without both. */
};

struct column_zero zero_pair_at(struct zero_pair pair, size_t column, double t_s);

/* To and from the form in which zeros are kept and sent. False if no channel of it is here. */
void zero_from_readings(struct zero *zero, const struct setup *setup, struct zero_stamp stamp,
                        const struct zero_reading *readings);
bool zero_to_readings(const struct zero *zero, const struct setup *setup,
                      struct zero_reading *readings);
