/* Welch's spectrum of a stream: half-overlapping blocks, less their means, under a Hann window. */
#pragma once
#include <gsl/gsl_fft_real.h>
#include <stdbool.h>

enum { WELCH_MIN_LENGTH = 16, WELCH_MAX_LENGTH = 1 << 20 };

struct welch {
    size_t blocks, lines; /* The lines reach from 0 to half the rate. */
    double line_width;

    /* Private. */
    size_t length, filled;
    double rate;
    double *window, *samples, *transform, *power; /* power sums |X|² over the blocks. */
    gsl_fft_real_wavetable *table;
    gsl_fft_real_workspace *work;
};

/* Even, within the limits, and a product of 2, 3, 5 and 7, which transforms quickly. */
bool welch_length_is_valid(size_t length);

/* `rate` is samples a second, or a revolution. */
struct welch *welch_new(size_t length, double rate);
void welch_free(struct welch *welch); /* Takes NULL. */

/* No block spans a NaN, or a break. */
void welch_add(struct welch *welch, const double *values, size_t count);
void welch_break(struct welch *welch);

/* One-sided, in the square of the signal's unit for each hertz or order. NaN without a block. */
double welch_density(const struct welch *welch, size_t line);

/* The single amplitude of a tone on this line. Between lines it reads up to 15 % low. */
double welch_amplitude(const struct welch *welch, size_t line);

/* The mean square between two frequencies. */
double welch_band_power(const struct welch *welch, double low, double high);
