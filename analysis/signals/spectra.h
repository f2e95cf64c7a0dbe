/* The Welch spectra of a set of signals and of its background, in hertz and in shaft orders. */
#pragma once
#include "analysis/signals/set.h"
#include "hydro/order_tracking.h"

struct spectra {
    struct signal_set set;
    bool is_hydrophone[MAX_COLUMNS], is_hull_pressure[MAX_COLUMNS];
    struct welch *in_hz[MAX_COLUMNS], *in_orders[MAX_COLUMNS]; /* NULL where not wanted. */
    long length, revolutions;                                  /* Of a block; 0 to choose. */
    struct order_tracker *tracker;                             /* NULL without orders. */
    size_t too_slow;                                           /* Revolutions that it left out. */
    double max_order; /* The highest that the scan rate carries. */
};

struct spectrum {
    struct spectrum_settings settings; /* With what the signals tell of the rest filled in. */
    struct spectra own, background;
    struct welch *const *shown; /* Its own spectra, in hertz or in orders. */
    size_t lines;               /* How many of their lines are shown. */
};

/* Set the settings first, and destroy the spectrum whatever the result. */
MUST_CHECK bool spectrum_compute(struct spectrum *spectrum, struct signal_source source,
                                 struct error *error);
void spectrum_destroy(struct spectrum *spectrum);
