#include "calib/scaler.h"
#include "calib/fit.h"
#include <math.h>

/* Noise and drift about an end of the range, such as no load, are not outside it. */
#define RANGE_MARGIN 0.01

/* A calibration is nearly straight, and each step doubles the correct digits. */
enum { NEWTON_STEPS = 8 };

void scaler_set_zero(struct scaler *scaler, size_t column, double reading)
{
    if (scaler->scales[column].takes_zero && isfinite(reading))
        scaler->scales[column].zero = reading;
}

double scale_value(const struct scale *scale, double reading, double zero)
{
    if (scale->kind != SCALE_CALIBRATED)
        return reading;
    const double net = reading - zero;

    return scale->offset + net * polynomial_value(scale->gain, scale->degree, net);
}

double scale_slope(const struct scale *scale, double reading, double zero)
{
    if (scale->kind != SCALE_CALIBRATED)
        return 1;
    const double net = reading - zero;

    return polynomial_value(scale->gain, scale->degree, net) +
           net * polynomial_slope(scale->gain, scale->degree, net);
}

double scale_reading(const struct scale *scale, double value)
{
    if (scale->kind != SCALE_CALIBRATED)
        return value;
    double net = (value - scale->offset) / scale->gain[0];

    for (int i = 0; scale->degree > 1 && i < NEWTON_STEPS; i++)
        net -= (scale_value(scale, net, 0) - value) / scale_slope(scale, net, 0);
    return scale->zero + net;
}

void scaler_values(const struct scaler *scaler, const double *readings, const double *zeros,
                   double *values)
{
    const size_t count = scaler->layout.column_count;
    double apparent[MAX_COLUMNS];

    for (size_t i = 0; i < count; i++) {
        const struct scale *scale = &scaler->scales[i];
        const bool given = zeros && scale->takes_zero && !isnan(zeros[i]);

        apparent[i] = scale_value(scale, readings[i], given ? zeros[i] : scale->zero);
    }
    for (size_t i = 0; i < count; i++) {
        const struct scale *scale = &scaler->scales[i];

        values[i] = scale->partner < 0
                        ? apparent[i]
                        : scaler_separate(scaler, i, apparent[i], apparent[scale->partner]);
    }
}

void scaler_readings(const struct scaler *scaler, const double *values, double *readings)
{
    const size_t count = scaler->layout.column_count;
    double apparent[MAX_COLUMNS];

    for (size_t i = 0; i < count; i++) {
        const struct scale *scale = &scaler->scales[i];

        apparent[i] = values[i];
        if (scale->partner >= 0)
            apparent[i] += scale->crosstalk * values[scale->partner];
    }
    for (size_t i = 0; i < count; i++)
        readings[i] = scale_reading(&scaler->scales[i], apparent[i]);
}

bool scale_is_outside_range(const struct scale *scale, double value)
{
    const double span = fmax(scale->calibrated_max, 0) - fmin(scale->calibrated_min, 0);

    return value < scale->calibrated_min - RANGE_MARGIN * span ||
           value > scale->calibrated_max + RANGE_MARGIN * span;
}

bool scale_is_expired(const struct scale *scale, int64_t utc_ns)
{
    return scale->expires_utc_ns != 0 && utc_ns >= scale->expires_utc_ns;
}
