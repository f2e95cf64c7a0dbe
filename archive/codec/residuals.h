/* The codec's inner loops. Samples are taken as unsigned integers of their width, and all
 * arithmetic wraps, so every bit pattern comes back, NaNs included. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* What a sample is expected to be, with the seed standing in for samples before the first. */
enum predictor {
    PREDICT_SEED = 1,     /* Noise about a level. */
    PREDICT_PREVIOUS = 2, /* Drift, ripple and steps. */
    PREDICT_SLOPE = 3,    /* Counters and smooth, fast signals. */
};

/* Residuals are folded, so that small ones of either sign have only low bits set. */
struct residual_loops {
    size_t width;
    size_t (*count_changes)(const void *samples, size_t count);

    /* Returns the bitwise or of all residuals. */
    uint64_t (*subtract)(void *residuals, const void *samples, size_t count,
                         enum predictor predictor, uint64_t seed);
    void (*restore)(void *residuals, size_t count, enum predictor predictor, uint64_t seed);

    /* A plane is one byte of every residual. Merging plane 0 clears the others. */
    void (*split)(uint8_t *plane, const void *residuals, size_t count, unsigned index);
    void (*merge)(void *residuals, const uint8_t *plane, size_t count, unsigned index);

    uint64_t (*get)(const void *samples, size_t index);
    void (*fill)(void *samples, size_t from, size_t count, uint64_t value);
};

/* For samples of 2, 4 or 8 bytes. */
const struct residual_loops *residual_loops(size_t width);

/* Estimates from a few hundred samples which predictor leaves the least to store. */
enum predictor residual_choose(const struct residual_loops *loops, const void *samples,
                               size_t count, uint64_t *seed);
