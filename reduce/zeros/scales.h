/* A run's calibration together with its zeros, in the form that a result stores. */
#pragma once
#include "reduce/zeros/series.h"

json_t *zero_series_scales(const struct zero_series *series);

/* The zeros of those scales, read back. Release it with free(). */
struct zero_history *zero_history_from_scales(const json_t *scales, const struct layout *layout);

/* Puts the zeros of this moment in force. Before the first and after the last, those hold. */
void zero_history_apply(const struct zero_history *history, struct scaler *scaler, double t_s);
