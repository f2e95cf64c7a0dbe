/* Spectra, hull pressures and noise: from the command line to the result. */
#include "base/json.h"
#include "base/memory.h"
#include "analysis/signals/acoustics.h"
#include "analysis/signals/show.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct spectrum {
    const struct invocation *call;
    bool in_orders;
    const char *channels[MAX_COLUMNS + 1], *hydrophones[MAX_COLUMNS + 1];
    bool is_hydrophone[MAX_COLUMNS], is_hull_pressure[MAX_COLUMNS];
    struct spectra own, background;
    struct acoustics acoustics;
};

static bool read_options(struct spectrum *spectrum, struct error *error)
{
    const struct invocation *call = spectrum->call;
    struct spectra *own = &spectrum->own;

    spectrum->in_orders = option_given(&call->arguments, "orders");
    if (!option_integer(&call->arguments, "length", WELCH_MIN_LENGTH, WELCH_MAX_LENGTH,
                        &own->length, error) ||
        !option_integer(&call->arguments, "revolutions", 2, 1024, &own->revolutions, error))
        return false;
    if ((own->length && !welch_length_is_valid((size_t)own->length)) ||
        (own->revolutions && !welch_length_is_valid(WELCH_MIN_LENGTH * (size_t)own->revolutions)))
        return fail_usage(error,
                          "--length must be even, and it and --revolutions products of 2, 3, "
                          "5 and 7, such as 4096 or 10000");
    return signals_add_names(spectrum->channels, call, "channel", error) &&
           signals_add_names(spectrum->channels, call, "hydrophone", error) &&
           signals_add_names(spectrum->hydrophones, call, "hydrophone", error);
}

static bool is_listed(const char *const *names, const char *name)
{
    while (*names && strcasecmp(*names, name) != 0)
        names++;
    return *names != NULL;
}

/* A pressure is a hydrophone's if it is named so, and else the hull's. */
static bool sort_signals(struct spectrum *spectrum, struct error *error)
{
    const struct signal_set *set = &spectrum->own.set;
    const bool by_option = *spectrum->hydrophones != NULL;
    size_t count = 0;

    for (size_t i = 0; i < set->count; i++) {
        const struct signal *signal = &set->items[i];
        const bool in_pascals = strcmp(signal->unit, "Pa") == 0;

        if (by_option ? is_listed(spectrum->hydrophones, signal->name)
                      : in_pascals && strncmp(signal->name, "hydrophone", 10) == 0) {
            if (!in_pascals)
                return fail(error, "%s: a hydrophone needs a gain in Pa/V, but %s is in %s",
                            set->source, signal->name, *signal->unit ? signal->unit : "no unit");
            spectrum->is_hydrophone[i] = true;
            if (!by_option)
                spectrum->hydrophones[count++] = signal->name;
        } else {
            spectrum->is_hull_pressure[i] = in_pascals;
        }
    }
    return true;
}

static bool check_blocks(const struct spectra *spectra, const bool *in_hz, bool in_orders,
                         struct error *error)
{
    const struct signal_set *set = &spectra->set;

    if (in_orders && set->revolutions.revs == 0)
        return fail(error, "%s: orders need a shaft that turns%s", set->source,
                    set->revolutions.bad_pulses ? ", with regular pulses of at least 4 scans" : "");
    for (size_t i = 0; i < set->count; i++) {
        if (in_hz[i] && welch_blocks(spectra->in_hz[i]) == 0)
            return fail(error, "%s: %s has no %ld scans on end: give a shorter --length",
                        set->source, set->items[i].name, spectra->length);
        if (in_orders && welch_blocks(spectra->in_orders[i]) == 0)
            return fail(error, "%s: %s has no %ld revolutions on end: give fewer --revolutions",
                        set->source, set->items[i].name, spectra->revolutions);
    }
    return true;
}

static bool compute_own(struct spectrum *spectrum, const char *source, struct error *error)
{
    struct spectra *own = &spectrum->own;
    bool in_hz[MAX_COLUMNS] = {0}, in_orders[MAX_COLUMNS] = {0};

    if (!signals_open(&own->set, spectrum->call,
                      (struct signal_request){source, true, spectrum->channels}, error) ||
        !sort_signals(spectrum, error))
        return false;
    spectrum->acoustics.model = own->set.scale;
    for (size_t i = 0; i < own->set.count; i++) {
        in_hz[i] = !spectrum->in_orders || spectrum->is_hydrophone[i];
        in_orders[i] = spectrum->in_orders || spectrum->is_hull_pressure[i];
    }
    if (!acoustics_read_options(&spectrum->acoustics, &spectrum->call->arguments, error) ||
        !spectra_compute(own, in_hz, in_orders, error))
        return false;
    spectrum->acoustics.model.n = own->set.scale.n;
    return check_blocks(own, in_hz, spectrum->in_orders, error);
}

static bool compute_background(struct spectrum *spectrum, struct error *error)
{
    const char *source = option_text(&spectrum->call->arguments, "background");
    struct spectra *background = &spectrum->background;
    bool all[MAX_COLUMNS], none[MAX_COLUMNS] = {0};

    if (!source)
        return true;
    if (!*spectrum->hydrophones)
        return fail(error, "%s has no channel named hydrophone, in Pa: name one with --hydrophone",
                    spectrum->own.set.source);
    memset(all, true, sizeof all);
    if (!signals_open(&background->set, spectrum->call,
                      (struct signal_request){source, false, spectrum->hydrophones}, error))
        return fail_within(error, "--background");
    for (size_t i = 0; i < background->set.count; i++)
        if (strcmp(background->set.items[i].unit, "Pa") != 0)
            return fail(error, "%s: %s is not in Pa", background->set.source,
                        background->set.items[i].name);
    if (option_given(&spectrum->call->arguments, "length"))
        background->length = spectrum->own.length;
    return spectra_compute(background, all, none, error) &&
           check_blocks(background, all, false, error);
}

static const struct welch *background_of(const struct spectrum *spectrum, const char *name)
{
    for (size_t i = 0; i < spectrum->background.set.count; i++)
        if (strcmp(spectrum->background.set.items[i].name, name) == 0)
            return spectrum->background.in_hz[i];
    return NULL;
}

static const struct welch *shown_spectrum(const struct spectrum *spectrum, size_t signal)
{
    return spectrum->in_orders ? spectrum->own.in_orders[signal] : spectrum->own.in_hz[signal];
}

static size_t shown_lines(const struct spectrum *spectrum)
{
    const struct welch *welch = shown_spectrum(spectrum, 0);

    if (!spectrum->in_orders)
        return welch_lines(welch);
    return (size_t)fmin((double)welch_lines(welch),
                        1 + spectra_max_order(&spectrum->own) / welch_line_width(welch));
}

static double line_place(const struct welch *welch, size_t line)
{
    return (double)line * welch_line_width(welch);
}

static json_t *lines_to_json(const struct welch *welch, size_t lines,
                             double (*value)(const struct welch *, size_t))
{
    json_t *list = json_array();

    for (size_t line = 0; line < lines; line++)
        json_array_append_new(list, json_from_number(value(welch, line)));
    return list;
}

static json_t *channel_to_json(const struct spectrum *spectrum, size_t index)
{
    const struct signal *signal = &spectrum->own.set.items[index];
    const struct welch *welch = shown_spectrum(spectrum, index);
    const size_t lines = shown_lines(spectrum);
    json_t *json = json_pack("{s:s, s:s}", "name", signal->name, "unit", signal->unit);

    json_put_integer(json, "blocks", (json_int_t)welch_blocks(welch));
    json_put_number(json, "rms", sqrt(welch_band_power(welch, -INFINITY, INFINITY)));
    json_object_set_new(json, "blade_rate",
                        acoustics_blade_rate(&spectrum->acoustics, &spectrum->own, index,
                                             spectrum->is_hull_pressure[index]));
    if (spectrum->is_hydrophone[index])
        json_object_set_new(json, "third_octaves",
                            acoustics_noise_bands(&spectrum->acoustics, spectrum->own.in_hz[index],
                                                  background_of(spectrum, signal->name)));
    json_object_set_new(json, "density", lines_to_json(welch, lines, welch_density));
    json_object_set_new(json, "amplitude", lines_to_json(welch, lines, welch_amplitude));
    return json;
}

static void warn_of_limits(const struct spectrum *spectrum, struct document *document)
{
    const struct signal_set *set = &spectrum->own.set, *background = &spectrum->background.set;
    const struct acoustics *acoustics = &spectrum->acoustics;

    if (spectrum->own.too_slow > 0)
        document_warning(document, "%zu slow revolutions are left out of the orders.",
                         spectrum->own.too_slow);
    if (memchr(spectrum->is_hull_pressure, true, set->count) &&
        (isnan(hull_pressure_coefficient(1, acoustics->model)) || set->blades == 0))
        document_warning(document, "Kp needs a turning shaft, --blades, --diameter and --density.");
    if (*spectrum->hydrophones && !isnan(acoustics->ship.n) && isnan(acoustics->distance_m))
        document_warning(document, "The ship's noise needs the hydrophone's --distance.");
    if (*spectrum->hydrophones && background->count == 0)
        document_warning(document, "The noise levels include the background: see --background.");
    if (background->count > 0 && fabs(background->scale.n / set->scale.n - 1) > 0.02)
        document_warning(document, "The background was taken at %.4g 1/s, not at %.4g 1/s.",
                         background->scale.n, set->scale.n);
    for (size_t i = 0; i < background->count; i++)
        if (background->items[i].clipped > 0)
            document_warning(document, "The background of %s is clipped.",
                             background->items[i].name);
}

static void describe_scales(const struct spectrum *spectrum, struct document *document)
{
    const struct acoustics *acoustics = &spectrum->acoustics;
    const struct propeller_scale *model = &acoustics->model, *ship = &acoustics->ship;
    json_t *result = document_result(document);

    json_put_text(result, "background", spectrum->background.set.source);
    json_put_number(result, "distance_m", acoustics->distance_m);
    json_put_number(result, "D", model->diameter_m);
    json_put_number(result, "rho", model->rho);
    json_object_set_new(result, "ship",
                        isnan(ship->n) ? json_null()
                                       : json_pack("{s:f, s:f, s:f}", "D", ship->diameter_m, "n",
                                                   ship->n, "rho", ship->rho));
    if (spectrum->background.set.source)
        document_fact(document, "Background", "%s", spectrum->background.set.source);
    document_number(document, "Hydrophone's distance", acoustics->distance_m, 3, "m");
    if (!isnan(ship->n))
        document_fact(document, "Ship", "D %.4g m, n %.4g 1/s, water of %.2f kg/m³",
                      ship->diameter_m, ship->n, ship->rho);
}

static void fill_document(const struct spectrum *spectrum, struct document *document)
{
    const struct welch *first = shown_spectrum(spectrum, 0);
    const bool in_orders = spectrum->in_orders;
    json_t *result = document_result(document), *channels = json_array();

    document_title(document, "Spectra");
    signals_describe(&spectrum->own.set, document);
    document_fact(document, "Method", "Welch: blocks of %ld %s, Hann window, 50 %% overlap",
                  in_orders ? spectrum->own.revolutions : spectrum->own.length,
                  in_orders ? "revolutions" : "scans");
    document_fact(document, "Line spacing", "%.6g %s", welch_line_width(first),
                  in_orders ? "orders" : "Hz");
    json_put_integer(result, in_orders ? "revolutions" : "length",
                     in_orders ? spectrum->own.revolutions : spectrum->own.length);
    describe_scales(spectrum, document);
    warn_of_limits(spectrum, document);
    json_object_set_new(result, in_orders ? "order" : "frequency_hz",
                        lines_to_json(first, shown_lines(spectrum), line_place));
    for (size_t i = 0; i < spectrum->own.set.count; i++)
        json_array_append_new(channels, channel_to_json(spectrum, i));
    json_object_set_new(result, "channels", channels);
    spectrum_show(document, result);
    if (option_given(&spectrum->call->arguments, "output"))
        spectrum_list_lines(document, result);
}

bool spectrum_analyse(const struct invocation *call, struct document *document, struct error *error)
{
    const char *source = signals_source(call, error);
    struct spectrum *spectrum = allocate(1, sizeof *spectrum);

    spectrum->call = call;

    const bool done = source && read_options(spectrum, error) &&
                      compute_own(spectrum, source, error) && compute_background(spectrum, error);

    if (done)
        fill_document(spectrum, document);
    spectra_destroy(&spectrum->background);
    spectra_destroy(&spectrum->own);
    free(spectrum);
    return done;
}
