/* A run's calibration together with its zeros, in the form that a result stores. */
#pragma once
#include "reduce/zeros/series.h"

json_t *zero_series_scales(const struct zero_series *series);
