/* Loads by blade angle: classes, harmonics and their plots. */
#include "analysis/signals/set.h"
#include "base/json.h"
#include "base/memory.h"
#include "hydro/harmonics.h"

/* A class a degree, and the harmonics that matter to shafting and bearings. */
enum { USUAL_CLASSES = 360, USUAL_ORDERS = 20, BLADE_RATE_MULTIPLES = 4 };

/* Orders that are neither the shaft's nor the blades' are listed from this share of the largest. */
#define NOTABLE_SHARE 0.1

/* Keeps rounding from making 360 scans a revolution count as 359. */
#define SCAN_ROUNDING 1e-3

/* How a signal's mean changes from one revolution to the next. */
struct drift {
    double last_mean; /* NaN where the last revolution was left out. */
    double rise, revs, start_rad;
};

struct angles {
    struct signal_set *set;
    struct angles_settings settings; /* Its counts are 0 until chosen. */
    size_t incomplete[MAX_COLUMNS];  /* Revolutions left out for a missing reading. */
    struct drift drifts[MAX_COLUMNS];
    double scans_per_rev;

    /* Harmonics come from these, which are finer than the classes that are shown. */
    struct angle_classes *fine;
};

static void take_revolution(void *context, const struct revolution *revolution)
{
    struct angles *angles = context;
    const double n = revolution->turns_per_scan * angles->set->rate_hz;

    for (size_t i = 0; i < angles->set->count; i++) {
        const double shift = angles->settings.index_angle_rad / (2 * M_PI) +
                             n * (angles->set->items[i].delay_s - angles->settings.filter_delay_s);
        struct drift *drift = &angles->drifts[i];
        double sum = 0;

        for (size_t scan = 0; scan < revolution->scans; scan++)
            sum += revolution->values[i][scan];
        const double mean = sum / (double)revolution->scans;

        if (revolution->follows_last && !isnan(mean - drift->last_mean)) {
            drift->rise += mean - drift->last_mean;
            drift->revs += revolution->revs;
        }
        drift->last_mean = mean;
        if (isnan(mean)) {
            angles->incomplete[i]++;
            continue;
        }
        drift->start_rad = 2 * M_PI * (revolution->turns[0] + shift);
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
                    set->name);
    if (counts->bad_index > 0)
        return fail(error,
                    "%s: the index pulses are no whole revolutions apart: check pulses_per_rev, "
                    "and that the index pulse lasts at least one scan",
                    set->name);
    return fail(error,
                "%s: the index pulse is missing (%zu seen in the span): check that the shaft "
                "turns, and the wiring and threshold of input_index",
                set->name, counts->index_pulses);
}

/* A single pulse a revolution is its own index. */
static bool has_index(const struct scaler *scaler, int shaft_column)
{
    char name[2 * NAME_SIZE];

    snprintf(name, sizeof name, "%s_index", scaler->layout.columns[shaft_column].name);
    return layout_find(&scaler->layout, name) >= 0 ||
           scaler->scales[shaft_column].pulses.per_unit == 1;
}

static void choose_counts(struct angles_settings *settings, double scans, long blades)
{
    if (settings->class_count == 0) {
        settings->class_count =
            (long)fmax(MIN_ANGLE_CLASSES, fmin(USUAL_CLASSES, scans + SCAN_ROUNDING));
        while (ANGLE_MAX_CLASSES % settings->class_count)
            settings->class_count--;
    }
    if (settings->max_order == 0)
        settings->max_order = (long)fmax(USUAL_ORDERS, BLADE_RATE_MULTIPLES * (double)blades);
    settings->max_order =
        (long)fmin((double)settings->max_order, ceil(scans / 2 - SCAN_ROUNDING) - 1);
}

static void warn_of_limits(const struct angles *angles, struct document *document)
{
    const struct signal_set *set = angles->set;
    const struct revolution_counts *counts = &set->revolutions;
    const double scans = angles->scans_per_rev;
    const long classes = angles->settings.class_count;

    if (scans < (double)classes - SCAN_ROUNDING)
        document_warning(document,
                         "The sample rate is too low for %ld classes: %.6g Hz gives %.1f scans a "
                         "revolution, and it takes %.0f Hz to reach every class in each.",
                         classes, set->rate_hz, scans,
                         ceil((double)classes * set->rate_hz / scans));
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

/* Shows those of note, and returns them all. */
static json_t *list_harmonics(const struct angles *angles, const struct harmonics *harmonics,
                              double share_of, const char *unit, struct document *document)
{
    const struct document_column columns[] = {
        {"order", "Order", "", 0, 0},
        {"blade_order", "× blade rate", "", 0, 0},
        {"frequency_hz", "Frequency", "Hz", 2, 0},
        {"amplitude", "Amplitude", unit, -4, 0},
        {"share_of_mean", "Of the mean", "%", 3, 100},
        {"phase_deg", "Phase", "°", 1, 0},
        {0},
    };
    const long blades = angles->set->blades;
    json_auto_t *notable = json_array();
    json_t *all = json_array(), *item;
    double largest = 0;
    size_t i;

    for (long order = 1; order <= (long)harmonics->max_order; order++) {
        const struct harmonic *harmonic = &harmonics->orders[order];
        const double amplitude =
            harmonic->amplitude / angle_class_attenuation(order, angles->fine->count);

        item = json_pack("{s:I, s:n}", "order", (json_int_t)order, "blade_order");
        if (blades && order % blades == 0)
            json_put_integer(item, "blade_order", order / blades);
        json_put_number(item, "frequency_hz", (double)order * fabs(angles->set->scale.n));
        json_put_number(item, "amplitude", amplitude);
        json_put_number(item, "phase_deg", harmonic->phase_rad * DEGREES_PER_RAD);
        json_put_number(item, "share_of_mean", amplitude / share_of);
        json_array_append_new(all, item);
        largest = fmax(largest, amplitude);
    }
    json_array_foreach (all, i, item)
        if (i == 0 || json_get_number(item, "blade_order") > 0 ||
            json_get_number(item, "amplitude") >= NOTABLE_SHARE * largest)
            json_array_append(notable, item);
    document_table(document, "Shaft rate, blade rate and other large harmonics", columns, notable);
    return all;
}

static double class_angle_deg(const struct angle_classes *classes, size_t index)
{
    return ((double)index + 0.5) * 360 / (double)classes->count;
}

static void plot_channel(struct document *document, const struct signal_channel *signal,
                         const struct angle_classes *classes, const json_t *harmonics)
{
    const struct plot_spec polar = {"angles-polar", "The mean by blade angle", PLOT_POLAR,
                                    .y = {.label = signal->name}};
    const struct plot_spec flat = {"angles", "The mean by blade angle, ± one standard deviation",
                                   PLOT_NORMAL, .x = {"Blade angle [°]", 0, 360, 45, false, false},
                                   .y = {.label = signal->name}};
    const struct plot_spec stems = {"harmonics", "Harmonics", PLOT_STRIP,
                                    .x = {"Shaft order", .from_zero = true},
                                    .y = {"Amplitude", .from_zero = true}};
    struct series *round =
        plot_series(signal_plot(document, signal, polar, signal->unit), NULL, 0, DRAW_LINE);
    struct series *band = plot_series(signal_plot(document, signal, flat, signal->unit), NULL, 0,
                                      DRAW_LINE | DRAW_BAND);
    size_t first = classes->count;

    for (size_t i = 0; i < classes->count; i++) {
        const double mean = angle_class_mean(&classes->items[i]),
                     sd = angle_class_sd(&classes->items[i]);

        if (isnan(mean))
            continue;
        first = i < first ? i : first;
        series_add(round, class_angle_deg(classes, i), mean);
        series_add_range(band, class_angle_deg(classes, i), mean, mean - sd, mean + sd);
    }
    if (first < classes->count)
        series_add(round, class_angle_deg(classes, first) + 360,
                   angle_class_mean(&classes->items[first]));
    series_add_rows(
        plot_series(signal_plot(document, signal, stems, signal->unit), NULL, 0, DRAW_STEMS),
        harmonics, "order", "amplitude");
}

/* Returns the classes as JSON, and adds them to the rows for a .csv file. */
static json_t *list_classes(struct document *document, const struct signal_channel *signal,
                            const struct angle_classes *classes, json_t *rows)
{
    json_t *list = json_array();
    size_t empty = 0;

    for (size_t i = 0; i < classes->count; i++) {
        json_t *row = json_object();

        json_put_number(row, "angle_deg", class_angle_deg(classes, i));
        json_put_integer(row, "count", (json_int_t)classes->items[i].count);
        json_put_number(row, "mean", angle_class_mean(&classes->items[i]));
        json_put_number(row, "sd", angle_class_sd(&classes->items[i]));
        json_array_append_new(list, json_copy(row));
        json_put_text(row, "channel", signal->name);
        json_put_text(row, "unit", signal->unit);
        json_array_append_new(rows, row);
        empty += classes->items[i].count == 0;
    }
    if (empty > 0)
        document_warning(document, "%zu classes of %s hold no sample, and so have no mean.", empty,
                         signal->name);
    return list;
}

static bool add_channel(const struct angles *angles, size_t index, json_t *channels, json_t *rows,
                        struct document *document, struct error *error)
{
    const struct signal_channel *signal = &angles->set->items[index];
    const struct drift *drift = &angles->drifts[index];
    const double delay_s = signal->delay_s - angles->settings.filter_delay_s;
    struct angle_classes classes;
    struct harmonics harmonics;

    if (!angle_classes_harmonics(&harmonics, &angles->fine[index],
                                 (size_t)angles->settings.max_order, error))
        return fail_within(error, "%s: %s", angles->set->name, signal->name);
    if (drift->revs != 0)
        harmonics_remove_drift(&harmonics, drift->rise / drift->revs, drift->start_rad);
    angle_classes_join(&classes, &angles->fine[index], 1);

    const double sd = angle_class_sd(&classes.items[0]);
    json_t *json = json_pack("{s:s, s:s}", "name", signal->name, "unit", signal->unit);
    /* A share of a mean near 0 says nothing. */
    const double share_of = fabs(harmonics.mean) > sd ? fabs(harmonics.mean) : NAN;

    json_put_number(json, "mean", harmonics.mean);
    json_put_number(json, "sd", sd);
    json_put_number(json, "delay_s", delay_s);
    json_array_append_new(channels, json);
    document_heading(document, "%s", signal->name);
    document_fact(document, "Mean", "%.6g %s", harmonics.mean, signal->unit);
    document_fact(document, "Standard deviation", "%.4g %s", sd, signal->unit);
    if (delay_s != 0)
        document_fact(document, "Delay corrected", "%.4g µs", 1e6 * delay_s);
    angle_classes_join(&classes, &angles->fine[index], (size_t)angles->settings.class_count);
    json_t *class_list = list_classes(document, signal, &classes, rows);
    json_t *orders = list_harmonics(angles, &harmonics, share_of, signal->unit, document);

    json_object_set_new(json, "harmonics", orders);
    json_object_set_new(json, "classes", class_list);
    plot_channel(document, signal, &classes, orders);
    return true;
}

static bool fill_document(const struct angles *angles, struct document *document,
                          struct error *error)
{
    static const struct document_column columns[] = {
        {"channel", "channel", "", 0, 0},
        {"unit", "unit", "", 0, 0},
        {"angle_deg", "angle", "deg", 4, 0},
        {"count", "count", "", 0, 0},
        {"mean", "mean", "", -9, 0},
        {"sd", "sd", "", -6, 0},
        {0},
    };
    json_t *result = document_result(document), *channels = json_array();
    json_auto_t *rows = json_array();

    document_title(document, "Loads by blade angle");
    signals_describe(angles->set, document);
    document_fact(document, "Classes", "%ld of %.4g°", angles->settings.class_count,
                  360.0 / (double)angles->settings.class_count);
    document_fact(document, "Angle", "of the key blade, rising ahead; %.4g° at the index pulse",
                  angles->settings.index_angle_rad * DEGREES_PER_RAD);
    document_fact(document, "Harmonics", "amplitude × cos(order × angle − phase)");
    json_put_integer(result, "class_count", angles->settings.class_count);
    json_put_number(result, "scans_per_rev", angles->scans_per_rev);
    json_put_number(result, "index_angle_deg", angles->settings.index_angle_rad * DEGREES_PER_RAD);
    json_object_set_new(result, "channels", channels);
    warn_of_limits(angles, document);
    for (size_t i = 0; i < angles->set->count; i++)
        if (!add_channel(angles, i, channels, rows, document, error))
            return false;
    document_data(document, columns, rows);
    return true;
}

bool angles_analyse(const struct signal_source *source, const struct angles_settings *settings,
                    struct document *document, struct error *error)
{
    AUTO(signals_close) struct signal_set set = {0};

    if (fabs(settings->filter_delay_s) > 1)
        return fail_usage(error, "--filter-delay must be at most 1 s, as in 0.4ms");
    if (!signals_open(&set, source, error))
        return false;
    if (set.shaft_column < 0 || !has_index(&set.first->scaler, set.shaft_column))
        return fail(error,
                    "%s has no index pulse, so its blade angles are not known: give [channel "
                    "shaft] an input_index ('dyno spectrum --orders' needs none)",
                    set.name);
    AUTO_FREE struct angle_classes *fine = allocate(set.count, sizeof *fine);
    struct angles angles = {&set, *settings, .fine = fine};
    const struct signal_consumer consumer = {&angles, .needs_zeros = true, .from_index = true,
                                             .revolution = take_revolution};

    for (size_t i = 0; i < set.count; i++)
        fine[i].count = ANGLE_MAX_CLASSES -
                        (settings->class_count ? ANGLE_MAX_CLASSES % settings->class_count : 0);
    if (!signals_stream(&set, &consumer, error) || !check_revolutions(&set, error))
        return false;
    angles.scans_per_rev = set.revolutions.scans / set.revolutions.revs;
    choose_counts(&angles.settings, angles.scans_per_rev, set.blades);
    return fill_document(&angles, document, error);
}
