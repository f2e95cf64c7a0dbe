/* Tells high from low on an analog column, with hysteresis, and times each change. */
#pragma once
#include "calib/scaler.h"

struct level {
    const struct layout *layout;
    const struct column *column;
    size_t index;
    double high_v, low_v;
    double high_sample, low_sample; /* The same as codes, so that the search converts nothing. */
    double sample_before_block;
    bool is_high;
};

void level_init(struct level *level, const struct scaler *scaler, size_t column);

/* Takes its state from one scan, as at the start or after a gap. */
void level_start(struct level *level, const struct block *block, size_t scan);

/* The first scan in [from, end) that changes the state, or `end`. */
size_t level_find_change(const struct level *level, const struct block *block, size_t from,
                         size_t end);

/* Makes that change, and returns when the signal crossed, as a fractional scan index. */
double level_change(struct level *level, const struct block *block, size_t scan);

/* Brings the state up to date over [from, end), without timing anything. */
void level_follow(struct level *level, const struct block *block, size_t from, size_t end);

/* Keeps what timing an edge at the start of the next block needs. */
void level_end_block(struct level *level, const struct block *block);
