#include "analysis/signals/spectra.h"
#include <stdlib.h>
#include <string.h>

/* Blocks long enough to tell neighbouring orders apart, and short enough for memory. */
enum { USUAL_REVOLUTIONS = 16, MIN_REVOLUTIONS = 2, MAX_USUAL_LENGTH = 1 << 17 };

/* A block takes no more of the span than this, so that there are several to average. */
#define MAX_BLOCK_SHARE 0.25

/* Much slower revolutions belong to a start or a stop. */
#define SLOWEST_REVOLUTION 1.5

/* The usual temperature of the sea in predictions, in °C. */
#define SHIP_WATER_C 15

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
    struct spectra *spectra = context;

    spectra->too_slow += !order_tracker_add(spectra->tracker, revolution);
}

/* The samples in a revolution follow from the shaft's speed, which takes a pass of its own. */
static bool prepare_orders(struct spectra *spectra, bool of_all, struct error *error)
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
        if (of_all || spectra->is_hull_pressure[i])
            spectra->in_orders[i] = welch_new(length, (double)per_rev);
    spectra->tracker = order_tracker_new(spectra->in_orders, spectra->set.count, per_rev);
    return true;
}

/* All in hertz, or all in orders. Noise always needs hertz too, and a hull pressure orders. */
static bool compute_spectra(struct spectra *spectra, bool in_orders, struct error *error)
{
    struct signal_set *set = &spectra->set;
    const double span = (double)(set->recording->end_scan - set->recording->first_scan);
    const bool any_orders = in_orders || memchr(spectra->is_hull_pressure, true, set->count);

    if (spectra->length == 0) /* About a second. */
        spectra->length = (long)power_of_two_up_to(
            fmin(fmin(1.5 * fmax(set->rate_hz, 256), MAX_USUAL_LENGTH), MAX_BLOCK_SHARE * span),
            WELCH_MIN_LENGTH);
    for (size_t i = 0; i < set->count; i++)
        if (!in_orders || spectra->is_hydrophone[i])
            spectra->in_hz[i] = welch_new((size_t)spectra->length, set->rate_hz);
    if (any_orders && set->shaft_column >= 0 && !prepare_orders(spectra, in_orders, error))
        return false;

    const struct signal_consumer consumer = {
        spectra, .scans = take_scans, .revolution = spectra->tracker ? take_revolution : NULL};

    if (!signals_stream(set, &consumer, error))
        return false;
    spectra->max_order = ORDER_TRACKING_BANDWIDTH * set->revolutions.min_scans;
    if (in_orders && set->revolutions.revs == 0)
        return fail(error, "%s: orders need a shaft that turns%s", set->name,
                    set->revolutions.bad_pulses ? ", with regular pulses of at least 4 scans" : "");
    for (size_t i = 0; i < set->count; i++) {
        if (spectra->in_hz[i] && spectra->in_hz[i]->blocks == 0)
            return fail(error, "%s: %s has no %ld scans on end: give a shorter --length", set->name,
                        set->items[i].name, spectra->length);
        if (in_orders && spectra->in_orders[i]->blocks == 0)
            return fail(error, "%s: %s has no %ld revolutions on end: give fewer --revolutions",
                        set->name, set->items[i].name, spectra->revolutions);
    }
    return true;
}

static void spectra_destroy(struct spectra *spectra)
{
    for (size_t i = 0; i < MAX_COLUMNS; i++) {
        welch_free(spectra->in_hz[i]);
        welch_free(spectra->in_orders[i]);
    }
    free(spectra->tracker);
    signals_close(&spectra->set);
}

/* A pressure is a hydrophone's if it is named so, and else the hull's. */
static bool sort_signals(struct spectrum *spectrum, struct error *error)
{
    struct spectra *own = &spectrum->own;
    const char **hydrophones = spectrum->settings.hydrophones;
    const bool by_option = *hydrophones != NULL;
    size_t count = 0;

    for (size_t i = 0; i < own->set.count; i++) {
        const struct signal_channel *signal = &own->set.items[i];
        const bool in_pascals = strcmp(signal->unit, "Pa") == 0;

        if (!by_option && in_pascals && strncmp(signal->name, "hydrophone", 10) == 0)
            hydrophones[count++] = signal->name;
        for (const char **name = hydrophones; *name; name++)
            own->is_hydrophone[i] |= strcasecmp(*name, signal->name) == 0;
        if (own->is_hydrophone[i] && !in_pascals)
            return fail(error, "%s: a hydrophone needs a gain in Pa/V, but %s is in %s",
                        own->set.name, signal->name, *signal->unit ? signal->unit : "no unit");
        own->is_hull_pressure[i] = in_pascals && !own->is_hydrophone[i];
    }
    return true;
}

static bool check_settings(const struct spectrum_settings *settings, struct error *error)
{
    const struct {
        const char *option;
        double value;
    } positive[] = {
        {"diameter", settings->model.diameter_m}, {"density", settings->model.rho},
        {"distance", settings->distance_m},       {"ship-diameter", settings->ship.diameter_m},
        {"ship-shaft-rate", settings->ship.n},    {"ship-density", settings->ship.rho}};

    if ((settings->length && !welch_length_is_valid((size_t)settings->length)) ||
        (settings->revolutions &&
         !welch_length_is_valid(WELCH_MIN_LENGTH * (size_t)settings->revolutions)))
        return fail_usage(error,
                          "--length must be even, and it and --revolutions products of 2, 3, "
                          "5 and 7, such as 4096 or 10000");
    for (size_t i = 0; i < COUNT_OF(positive); i++)
        if (positive[i].value <= 0)
            return fail_usage(error, "--%s must be above 0", positive[i].option);
    return !isnan(settings->ship.n) == !isnan(settings->ship.diameter_m) ||
           fail_usage(error, "--ship-diameter and --ship-shaft-rate go together");
}

/* It is read as the signals are, but over its own steady window. */
static bool compute_background(struct spectrum *spectrum, struct signal_source source,
                               struct error *error)
{
    struct spectra *background = &spectrum->background;

    if (!*spectrum->settings.hydrophones)
        return fail(error, "%s has no channel named hydrophone, in Pa: name one with --hydrophone",
                    spectrum->own.set.name);
    source.name = spectrum->settings.background;
    source.propeller = NULL;
    source.span = WHOLE_RECORDING;
    memcpy(source.channels, spectrum->settings.hydrophones, sizeof source.channels);
    if (!signals_open(&background->set, &source, error))
        return fail_within(error, "--background");
    for (size_t i = 0; i < background->set.count; i++)
        if (strcmp(background->set.items[i].unit, "Pa") != 0)
            return fail(error, "%s: %s is not in Pa", background->set.name,
                        background->set.items[i].name);
    background->length = spectrum->settings.length;
    return compute_spectra(background, false, error);
}

bool spectrum_compute(struct spectrum *spectrum, struct signal_source source, struct error *error)
{
    struct spectrum_settings *settings = &spectrum->settings;
    struct propeller_scale *model = &settings->model, *ship = &settings->ship;
    struct spectra *own = &spectrum->own;

    if (!check_settings(settings, error))
        return false;
    for (const char *const *name = settings->hydrophones; *name; name++)
        if (!signal_names_add(source.channels, *name, error))
            return false;
    own->length = settings->length;
    own->revolutions = settings->revolutions;
    if (!signals_open(&own->set, &source, error) || !sort_signals(spectrum, error) ||
        !compute_spectra(own, settings->in_orders, error))
        return false;
    spectrum->shown = settings->in_orders ? own->in_orders : own->in_hz;
    spectrum->lines = spectrum->shown[0]->lines;
    if (settings->in_orders)
        spectrum->lines = (size_t)fmin((double)spectrum->lines,
                                       1 + own->max_order / spectrum->shown[0]->line_width);
    model->n = own->set.scale.n;
    model->rho = isnan(model->rho) ? own->set.scale.rho : model->rho;
    model->diameter_m = isnan(model->diameter_m) ? own->set.scale.diameter_m : model->diameter_m;
    ship->rho = isnan(ship->rho) ? water_at(SHIP_WATER_C, SEA_SALINITY_G_KG).rho : ship->rho;
    return !settings->background || compute_background(spectrum, source, error);
}

void spectrum_destroy(struct spectrum *spectrum)
{
    spectra_destroy(&spectrum->background);
    spectra_destroy(&spectrum->own);
}
