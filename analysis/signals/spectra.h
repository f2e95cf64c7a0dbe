/* The Welch spectra of a set of signals and of its background, in hertz and in shaft orders. */
#pragma once
#include "analysis/signals/set.h"
#include "hydro/order_tracking.h"

struct spectra {
    struct signal_set set;
    struct welch *in_hz[MAX_COLUMNS], *in_orders[MAX_COLUMNS]; /* NULL where not wanted. */
    long length, revolutions;                                  /* Of a block; 0 to choose. */
    struct order_tracker *tracker;                             /* NULL without orders. */
};

struct spectrum {
    struct spectrum_settings settings; /* With what the signals tell of the rest filled in. */
    bool is_hydrophone[MAX_COLUMNS], is_hull_pressure[MAX_COLUMNS];
    struct spectra own, background;
};

/* Set the settings first, and destroy the spectrum whatever the result. */
MUST_CHECK bool spectrum_compute(struct spectrum *spectrum, const struct signal_source *source,
                                 struct error *error);
void spectrum_destroy(struct spectrum *spectrum);

/* The highest order that the scan rate carries. */
double spectra_max_order(const struct spectra *spectra);

/* Rows of the amplitudes at multiples of blade rate; for a hull pressure, with Kp and the ship's.
 */
json_t *acoustics_blade_rate(const struct spectrum *spectrum, size_t signal);

/* Shows a hydrophone's third-octave levels, and returns their rows. */
json_t *acoustics_noise_bands(const struct spectrum *spectrum, size_t signal,
                              struct document *document);
