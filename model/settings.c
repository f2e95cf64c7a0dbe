#include "model/settings.h"
#include <math.h>

/* Enough to estimate the noise from, and few enough for a logger that samples at 20 Hz. */
enum { CELLS_IN_AN_INTERVAL = 5 };

struct reduce_settings reduce_settings_from_rig(const struct rig *rig, double rate_hz)
{
    const struct rig_section *reduce = rig_section(rig, "reduce", NULL);
    const struct rig_section *zero = rig_section(rig, "zero", NULL);
    const double interval = rig_number(reduce, "interval") * rate_hz;
    const double cell = fmax(1, floor(interval / CELLS_IN_AN_INTERVAL + 1e-9));
    const double cells = fmax(1, floor(interval / cell + 1e-9));

    return (struct reduce_settings){
        .rate_hz = rate_hz,
        .live_scans = fmax(1, rate_hz / rig_number(reduce, "live_rate")),
        .cell_scans = (uint64_t)cell,
        .interval_cells = (size_t)cells,
        .interval_scans = cell * cells,
        .settling_scans = rig_number(reduce, "settling") * rate_hz,
        .min_window_scans = rig_number(reduce, "min_window") * rate_hz,
        .min_revolutions = rig_number(reduce, "min_revolutions"),
        .tolerance = rig_number(reduce, "tolerance"),
        .least_tolerance = {[SIGNAL_SPEED] = rig_number(reduce, "speed_tolerance"),
                            [SIGNAL_SHAFT] = rig_number(reduce, "shaft_tolerance"),
                            [SIGNAL_PRESSURE] = rig_number(reduce, "pressure_tolerance")},
        .rest_speed = rig_number(reduce, "rest_speed"),
        .automatic_zeros = rig_flag(zero, "automatic"),
        .zero_cells = (size_t)fmax(3, round(rig_number(zero, "duration") * rate_hz / cell)),
        .quiet = rig_number(zero, "quiet"),
        .max_offset = rig_number(zero, "max_offset"),
        .max_first_offset = rig_number(zero, "max_first_offset"),
        .max_drift = rig_number(zero, "max_drift"),
    };
}

double signal_tolerance(const struct reduce_settings *settings, enum steady_signal signal,
                        double mean)
{
    return fmax(settings->tolerance * fabs(mean), settings->least_tolerance[signal]);
}
