#include "analysis/signals/spectra.h"
#include <math.h>

enum { USUAL_REVOLUTIONS = 16, MIN_REVOLUTIONS = 2, MAX_USUAL_LENGTH = 1 << 17 };

/* A block takes no more of the span than this, so that there are several to average. */
#define MAX_BLOCK_SHARE 0.25

/* Much slower revolutions belong to a start or a stop. */
#define SLOWEST_REVOLUTION 1.5

static double power_of_two_up_to(double most, double least)
{
    return fmax(exp2(floor(log2(fmax(most, 1)))), least);
}

static void take_scans(void *context, const double *const *values, size_t count, bool follows_last)
{
    struct spectra *spectra = context;

    for (size_t i = 0; i < spectra->set.count; i++) {
        if (spectra->in_hz[i] && !follows_last)
            welch_break(spectra->in_hz[i]);
        if (spectra->in_hz[i])
            welch_add(spectra->in_hz[i], values[i], count);
    }
}

static void take_revolution(void *context, const struct revolution *revolution)
{
    order_tracker_add(((struct spectra *)context)->tracker, revolution);
}

/* The samples in a revolution follow from the shaft's speed, which takes a pass of its own. */
static bool prepare_orders(struct spectra *spectra, const bool *wanted, struct error *error)
{
    const struct revolution_counts *counts = &spectra->set.revolutions;

    if (!signals_stream(&spectra->set, &(struct signal_consumer){0}, error))
        return false;
    if (counts->revs == 0)
        return true;
    if (spectra->revolutions == 0)
        spectra->revolutions = (long)power_of_two_up_to(
            fmin(USUAL_REVOLUTIONS, MAX_BLOCK_SHARE * counts->revs), MIN_REVOLUTIONS);

    size_t per_rev =
        1 + (size_t)fmin(counts->max_scans, SLOWEST_REVOLUTION * counts->scans / counts->revs);

    while (per_rev < WELCH_MAX_LENGTH && !welch_length_is_valid(per_rev))
        per_rev++;

    const size_t length = per_rev * (size_t)spectra->revolutions;

    if (!welch_length_is_valid(length))
        return fail(error,
                    "%ld revolutions of %zu samples make more than %d in a block: give fewer "
                    "with --revolutions",
                    spectra->revolutions, per_rev, WELCH_MAX_LENGTH);
    for (size_t i = 0; i < spectra->set.count; i++)
        if (wanted[i])
            spectra->in_orders[i] = welch_new(length, (double)per_rev);
    spectra->tracker = order_tracker_new(spectra->in_orders, spectra->set.count, per_rev);
    return true;
}

bool spectra_compute(struct spectra *spectra, const bool *in_hz, const bool *in_orders,
                     struct error *error)
{
    struct signal_set *set = &spectra->set;
    const double span = (double)(set->recording->end_scan - set->recording->first_scan);
    bool any_orders = false;

    if (spectra->length == 0) /* About a second. */
        spectra->length = (long)power_of_two_up_to(
            fmin(fmin(1.5 * fmax(set->rate_hz, 256), MAX_USUAL_LENGTH), MAX_BLOCK_SHARE * span),
            WELCH_MIN_LENGTH);
    for (size_t i = 0; i < set->count; i++) {
        if (in_hz[i])
            spectra->in_hz[i] = welch_new((size_t)spectra->length, set->rate_hz);
        any_orders = any_orders || in_orders[i];
    }
    if (any_orders && set->has_shaft && !prepare_orders(spectra, in_orders, error))
        return false;

    const struct signal_consumer consumer = {
        spectra, .scans = take_scans, .revolution = spectra->tracker ? take_revolution : NULL};

    if (!signals_stream(set, &consumer, error))
        return false;
    spectra->too_slow = spectra->tracker ? order_tracker_too_slow(spectra->tracker) : 0;
    return true;
}

double spectra_max_order(const struct spectra *spectra)
{
    return ORDER_TRACKING_BANDWIDTH * spectra->set.revolutions.min_scans;
}

void spectra_destroy(struct spectra *spectra)
{
    for (size_t i = 0; i < MAX_COLUMNS; i++) {
        welch_free(spectra->in_hz[i]);
        welch_free(spectra->in_orders[i]);
    }
    order_tracker_free(spectra->tracker);
    signals_close(&spectra->set);
}
