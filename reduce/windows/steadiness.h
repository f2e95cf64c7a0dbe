/* For how long one signal has held its level, in bounded memory. Times are in scans. */
#pragma once
#include "model/settings.h"

/* The signal's mean over a time, and the standard deviation that noise alone gives such a mean. */
struct signal_value {
    double since, until, mean, noise;
};

/* Consecutive values, summed up. */
struct value_group {
    double since, last_since, until;
    double count, least, greatest, noise_sum;
    double mean_t, mean, t_squares, products; /* The last two are about the means. */
};

enum { STEADINESS_GROUPS = 128 };

/* Start with {settings, signal}. */
struct steadiness {
    const struct reduce_settings *settings;
    enum steady_signal signal;
    size_t count;
    struct value_group groups[STEADINESS_GROUPS];
};

void steadiness_add(struct steadiness *series, struct signal_value value);
void steadiness_forget_before(struct steadiness *series, double time);

/* The most values up to the newest that are steady: each is within the tolerance of their mean,
 * and a line through them moves no further. Its count is 0 if there are no values. */
struct value_group steadiness_longest(const struct steadiness *series);
