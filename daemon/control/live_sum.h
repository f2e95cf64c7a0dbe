/* Means of live values over longer than one of them lasts. */
#pragma once
#include "model/live_values.h"
#include "model/setup.h"

/* Empty when zeroed. */
struct live_sum {
    double duration_s;
    struct live_values total; /* What is measured, times its duration; the rest as it last was. */
};

void live_sum_add(struct live_sum *sum, const struct live_values *values);

/* The coefficients and cavitation numbers come from the mean loads, speeds and pressure. */
struct live_values live_sum_mean(const struct live_sum *sum, const struct rig *rig);
