/* The Welch spectra of a set of signals, in hertz and in shaft orders. */
#pragma once
#include "analysis/signals/signals.h"
#include "hydro/order_tracking.h"

struct spectra {
    struct signal_set set;
    struct welch *in_hz[MAX_COLUMNS], *in_orders[MAX_COLUMNS]; /* NULL where not wanted. */
    long length, revolutions;                                  /* Of a block; 0 to choose. */
    size_t too_slow; /* Revolutions that are left out of the orders. */
    struct order_tracker *tracker;
};

/* For an open set. The arrays say which spectra are wanted of each signal. Orders are left out
 * unless the shaft turns long enough. */
MUST_CHECK bool spectra_compute(struct spectra *spectra, const bool *in_hz, const bool *in_orders,
                                struct error *error);

/* The highest order that the scan rate carries. */
double spectra_max_order(const struct spectra *spectra);
void spectra_destroy(struct spectra *spectra); /* Closes the set too. */
