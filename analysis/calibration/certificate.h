/* The figures, plots and table of a calibration, in the units of its table. */
#pragma once
#include "calib/calibration.h"
#include "analysis/calibration/steps.h"

void certificate_describe(const struct calibration *calibration, const struct calib_steps *steps,
                          struct document *document);
