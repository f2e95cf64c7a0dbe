/* Spectra in shaft orders: signals are sampled anew at even steps of the shaft's angle, so that
 * an order stays one line while the speed wanders. */
#pragma once
#include "hydro/revolutions.h"
#include "hydro/welch.h"

/* Up to this share of the scan rate, the new samples keep a tone's amplitude within 0.2 %. */
#define ORDER_TRACKING_BANDWIDTH 0.35

struct order_tracker;

/* The samples of signal i go to spectra[i], unless that is NULL. `per_rev` must be no less than
 * the scans in a revolution, or high frequencies fold back. Release it with free(). */
struct order_tracker *order_tracker_new(struct welch *const *spectra, size_t signal_count,
                                        size_t per_rev);

/* A revolution that has more scans than `per_rev` is left out: then this is false. */
bool order_tracker_add(struct order_tracker *tracker, const struct revolution *revolution);
