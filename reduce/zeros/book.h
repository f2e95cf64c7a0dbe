/* A run's zeros in order of time, and which of them are to be believed. That depends on the zeros
 * alone, and not on the order in which they came. */
#pragma once
#include "model/run_notes.h"
#include "reduce/basis.h"

struct zero_reading {
    double mean, u; /* NaN for a column that the zero lacks. */
};

struct zero_stamp {
    double t_s, duration_s;
    bool automatic;

    /* Only for one that was found in the scans, and that must be judged: when the rig came to rest,
     * and since when its loads have been quiet. */
    bool found;
    double rest_start_s, quiet_start_s;
};

struct zero_entry {
    struct zero_stamp stamp;
    bool believed;
    struct zero_reading readings[]; /* By column. */
};

/* Start with {basis, forgets}. */
struct zero_book {
    const struct basis *basis;
    bool forgets; /* Keeps only the latest few. */
    struct zero_entry **entries;
    size_t count;
};

/* Returns whether it is believed. Of a long quiet spell only the first and the last are kept. */
bool zero_book_add(struct zero_book *book, struct zero_stamp stamp,
                   const struct zero_reading *readings);
void zero_book_destroy(struct zero_book *book);

/* Whether two zeros lie too far apart for drift, so that nothing is interpolated between them. */
bool zero_book_jumps(const struct zero_book *book, const struct zero_entry *earlier,
                     const struct zero_entry *later);

/* The believed zeros on either side of a time, with no jump between; either may be NULL. */
struct zero_pair {
    const struct zero_entry *before, *after;
    bool beside_doubt; /* The nearest rest on one side read too differently to be believed. */
};

struct zero_pair zero_book_around(const struct zero_book *book, double t_s);

/* Linear between the two, or the one there is. NaN with neither. */
struct column_zero {
    double reading, u, dof;
    double drift; /* From the one to the other; NaN without both. */
};

struct column_zero zero_pair_at(struct zero_pair pair, size_t column, double t_s);

/* To and from the form in which zeros are kept and sent. False if no channel of it is here. */
void zero_from_readings(struct zero *zero, const struct basis *basis, struct zero_stamp stamp,
                        const struct zero_reading *readings);
bool zero_to_readings(const struct zero *zero, const struct basis *basis,
                      struct zero_reading *readings);
