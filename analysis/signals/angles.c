/* Loads by blade angle: classes, harmonics and their plots. */

#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "analysis/signals/show.h"
#include "analysis/signals/signals.h"
#include "hydro/angle_classes.h"
#include <math.h>
#include <stdlib.h>

enum { MIN_CLASSES = 4, USUAL_CLASSES = 360, USUAL_ORDERS = 20, BLADE_RATE_MULTIPLES = 4 };

#define DEGREES (180 / M_PI)

/* How a signal's mean changes from one revolution to the next. */
struct drift {
    double last_mean; /* NaN where the last revolution was left out. */
    double rise, revs, start_rad;
};

struct angles {
    struct signal_set set;
    long class_count, max_order; /* 0 until chosen. */
    double index_angle_rad, filter_delay_s;
    size_t incomplete[MAX_COLUMNS]; /* Revolutions left out for a missing reading. */
    struct drift drifts[MAX_COLUMNS];

    /* Harmonics come from these, which are finer than the classes that are shown. */
    struct angle_classes *fine;
};

static bool read_options(struct angles *angles, const struct arguments *arguments,
                         struct error *error)
{
    if (!option_integer(arguments, "classes", MIN_CLASSES, ANGLE_MAX_CLASSES, &angles->class_count,
                        error) ||
        !option_integer(arguments, "harmonics", 1, HARMONICS_MAX_ORDER, &angles->max_order,
                        error) ||
        !option_quantity(arguments, "index-angle", "rad", &angles->index_angle_rad, error) ||
        !option_quantity(arguments, "filter-delay", "s", &angles->filter_delay_s, error))
        return false;

    const char *index_angle = option_text(arguments, "index-angle");
    double bare;

    if (index_angle && text_to_number(index_angle, &bare) && bare != 0)
        return fail_usage(error, "--index-angle needs its unit, as in %gdeg", bare);
    return fabs(angles->filter_delay_s) <= 1 ||
           fail_usage(error, "--filter-delay must be at most 1 s, as in 0.4ms");
}

/* Returns the revolution's mean: NaN if a reading is missing. */
static double follow_drift(struct drift *drift, const struct revolution *revolution,
                           const double *values)
{
    double sum = 0;

    for (size_t i = 0; i < revolution->scans; i++)
        sum += values[i];

    const double mean = sum / (double)revolution->scans;

    if (revolution->follows_last && !isnan(mean - drift->last_mean)) {
        drift->rise += mean - drift->last_mean;
        drift->revs += revolution->revs;
    }
    return drift->last_mean = mean;
}

static void take_revolution(void *context, const struct revolution *revolution)
{
    struct angles *angles = context;
    const double n = revolution->turns_per_scan * angles->set.rate_hz;

    for (size_t i = 0; i < angles->set.count; i++) {
        const double shift = angles->index_angle_rad / (2 * M_PI) +
                             n * (angles->set.items[i].delay_s - angles->filter_delay_s);

        if (isnan(follow_drift(&angles->drifts[i], revolution, revolution->values[i]))) {
            angles->incomplete[i]++;
            continue;
        }
        angles->drifts[i].start_rad = 2 * M_PI * (revolution->turns[0] + shift);
        angle_classes_add(&angles->fine[i], revolution->turns, shift, revolution->values[i],
                          revolution->scans);
    }
}

static bool check_revolutions(const struct signal_set *set, struct error *error)
{
    const struct revolution_counts *counts = &set->revolutions;

    if (counts->revs > 0)
        return true;
    if (counts->bad_pulses > 0)
        return fail(error, "%s: the shaft's pulses are irregular, or have fewer than 4 scans each",
                    set->source);
    if (counts->bad_index > 0)
        return fail(error,
                    "%s: the index pulses are no whole revolutions apart: check pulses_per_rev, "
                    "and that the index pulse lasts at least one scan",
                    set->source);
    return fail(error,
                "%s: the index pulse is missing (%zu seen in the span): check that the shaft "
                "turns, and the wiring and threshold of input_index",
                set->source, counts->index_pulses);
}

static bool sort_into_classes(struct angles *angles, struct error *error)
{
    struct signal_set *set = &angles->set;
    const struct signal_consumer consumer = {angles, .needs_zeros = true, .from_index = true,
                                             .revolution = take_revolution};

    if (!set->has_index)
        return fail(error,
                    "%s has no index pulse, so its blade angles are not known: give [channel "
                    "shaft] an input_index ('dyno spectrum --orders' needs none)",
                    set->source);
    angles->fine = allocate(set->count, sizeof *angles->fine);
    for (size_t i = 0; i < set->count; i++)
        angles->fine[i].count =
            ANGLE_MAX_CLASSES - (angles->class_count ? ANGLE_MAX_CLASSES % angles->class_count : 0);
    return signals_stream(set, &consumer, error) && check_revolutions(set, error);
}

static double scans_per_rev(const struct signal_set *set)
{
    return set->revolutions.scans / set->revolutions.revs;
}

static void choose_counts(struct angles *angles)
{
    const double scans = scans_per_rev(&angles->set);

    if (angles->class_count == 0) {
        angles->class_count = (long)fmax(MIN_CLASSES, fmin(USUAL_CLASSES, scans + 1e-3));
        while (ANGLE_MAX_CLASSES % angles->class_count)
            angles->class_count--;
    }
    if (angles->max_order == 0)
        angles->max_order =
            (long)fmax(USUAL_ORDERS, BLADE_RATE_MULTIPLES * (double)angles->set.blades);
    angles->max_order = (long)fmin((double)angles->max_order, ceil(scans / 2 - 1e-3) - 1);
}

static void warn_of_limits(const struct angles *angles, struct document *document)
{
    const struct signal_set *set = &angles->set;
    const struct revolution_counts *counts = &set->revolutions;

    if (scans_per_rev(set) < (double)angles->class_count - 1e-3)
        document_warning(document,
                         "The sample rate is too low for %ld classes: %.6g Hz gives %.1f scans a "
                         "revolution, and it takes %.0f Hz to reach every class in each.",
                         angles->class_count, set->rate_hz, scans_per_rev(set),
                         ceil((double)angles->class_count * set->rate_hz / scans_per_rev(set)));
    if (counts->missing_index_pulses > 0)
        document_warning(document, "%zu index pulses are missing; the shaft's pulses bridge them.",
                         counts->missing_index_pulses);
    if (counts->bad_index > 0)
        document_warning(document,
                         "%zu stretches are left out, as their index pulses are no whole "
                         "revolutions apart.",
                         counts->bad_index);
    for (size_t i = 0; i < set->count; i++)
        if (angles->incomplete[i] > 0)
            document_warning(document,
                             "%zu revolutions lack readings of %s, and are left out of it.",
                             angles->incomplete[i], set->items[i].name);
}

static json_t *classes_to_json(const struct angle_classes *classes)
{
    json_t *list = json_array();

    for (size_t i = 0; i < classes->count; i++) {
        json_t *item = json_object();

        json_put_number(item, "angle_deg", ((double)i + 0.5) * 360 / (double)classes->count);
        json_put_integer(item, "count", (json_int_t)classes->items[i].count);
        json_put_number(item, "mean", angle_class_mean(&classes->items[i]));
        json_put_number(item, "sd", angle_class_sd(&classes->items[i]));
        json_array_append_new(list, item);
    }
    return list;
}

static json_t *harmonics_to_json(const struct angles *angles, const struct harmonics *harmonics,
                                 double share_of)
{
    const size_t blades = (size_t)angles->set.blades;
    json_t *list = json_array();

    for (size_t order = 1; order <= harmonics->max_order; order++) {
        const struct harmonic *harmonic = &harmonics->orders[order];
        const double amplitude =
            harmonic->amplitude / angle_class_attenuation(order, angles->fine->count);
        json_t *item = json_pack("{s:I}", "order", (json_int_t)order);

        json_object_set_new(item, "blade_order",
                            blades && order % blades == 0
                                ? json_integer((json_int_t)(order / blades))
                                : json_null());
        json_put_number(item, "frequency_hz", (double)order * fabs(angles->set.scale.n));
        json_put_number(item, "amplitude", amplitude);
        json_put_number(item, "phase_deg", harmonic->phase_rad * DEGREES);
        json_put_number(item, "share_of_mean", amplitude / share_of);
        json_array_append_new(list, item);
    }
    return list;
}

static json_t *channel_to_json(const struct angles *angles, size_t index, struct error *error)
{
    const struct signal *signal = &angles->set.items[index];
    const struct drift *drift = &angles->drifts[index];
    struct angle_classes *classes = allocate(1, sizeof *classes);
    struct harmonics harmonics;
    json_t *json = NULL;

    if (angle_classes_harmonics(&harmonics, &angles->fine[index], (size_t)angles->max_order,
                                error)) {
        if (drift->revs != 0)
            harmonics_remove_drift(&harmonics, drift->rise / drift->revs, drift->start_rad);
        angle_classes_join(classes, &angles->fine[index], 1);

        const double sd = angle_class_sd(&classes->items[0]);

        json = json_pack("{s:s, s:s}", "name", signal->name, "unit", signal->unit);
        json_put_number(json, "mean", harmonics.mean);
        json_put_number(json, "sd", sd);
        json_put_number(json, "delay_s", signal->delay_s - angles->filter_delay_s);
        /* A share of a mean near 0 says nothing. */
        json_object_set_new(
            json, "harmonics",
            harmonics_to_json(angles, &harmonics,
                              fabs(harmonics.mean) > sd ? fabs(harmonics.mean) : NAN));
        angle_classes_join(classes, &angles->fine[index], (size_t)angles->class_count);
        json_object_set_new(json, "classes", classes_to_json(classes));
    } else {
        error_prefix(error, "%s: %s", angles->set.source, signal->name);
    }
    free(classes);
    return json;
}

static bool fill_document(const struct angles *angles, struct document *document,
                          struct error *error)
{
    json_t *result = document_result(document), *channels = json_array();

    document_title(document, "Loads by blade angle");
    signals_describe(&angles->set, document);
    document_fact(document, "Classes", "%ld of %.4g°", angles->class_count,
                  360.0 / (double)angles->class_count);
    document_fact(document, "Angle", "of the key blade, rising ahead; %.4g° at the index pulse",
                  angles->index_angle_rad * DEGREES);
    document_fact(document, "Harmonics", "amplitude × cos(order × angle − phase)");
    json_put_integer(result, "class_count", angles->class_count);
    json_put_number(result, "scans_per_rev", scans_per_rev(&angles->set));
    json_put_number(result, "index_angle_deg", angles->index_angle_rad * DEGREES);
    json_object_set_new(result, "channels", channels);
    warn_of_limits(angles, document);
    for (size_t i = 0; i < angles->set.count; i++)
        if (json_array_append_new(channels, channel_to_json(angles, i, error)) != 0)
            return false;
    angles_show(document, channels);
    return true;
}

bool angles_analyse(const struct invocation *call, struct document *document, struct error *error)
{
    const char *channels[MAX_COLUMNS + 1] = {0}, *source = signals_source(call, error);
    struct angles *angles = allocate(1, sizeof *angles);
    bool done =
        source && read_options(angles, &call->arguments, error) &&
        signals_add_names(channels, call, "channel", error) &&
        signals_open(&angles->set, call, (struct signal_request){source, true, channels}, error) &&
        sort_into_classes(angles, error);

    if (done) {
        choose_counts(angles);
        done = fill_document(angles, document, error);
    }
    signals_close(&angles->set);
    free(angles->fine);
    free(angles);
    return done;
}
