/* What a dynamometer's channels say together. What is undefined or not measured is NaN. */
#pragma once
#include "model/dynamometer.h"

struct condition {
    struct operating_point point; /* Tared. */
    struct tare tare;
    double temperature, p, p_atm;
    struct water water;
};

/* `values` holds every column's, as from scaler_values. */
struct condition condition_of(const struct dynamometer *dynamometer, const double *values);

double condition_signal(const struct condition *condition, enum signal signal);

/* Nothing that is measured moves. Whether enough is measured is for the caller to say. */
bool condition_is_rest(const struct condition *condition, const struct reduce_settings *settings);

/* All that follows from a condition. */
struct outcome {
    struct coefficients coefficients;
    double sigma_n, sigma_V, sigma_local;
    struct wall_correction wall; /* Its ratio is NaN outside a tunnel. */
    double F, FD;
    result_flags flags;
};

struct outcome outcome_of(const struct dynamometer *dynamometer, const struct condition *condition,
                          const double *values);

/* A channel's value by its role, or NaN. */
double role_value(const struct dynamometer *dynamometer, enum role role, const double *values);

/* Loads beyond their calibration, and calibrations past their date. */
result_flags calibration_flags(const struct dynamometer *dynamometer, const struct scaler *scaler,
                               const double *values, int64_t utc_ns);
