/* Spectra, hull pressures and noise: their JSON, tables and plots. */
#include "analysis/signals/spectra.h"
#include "base/json.h"
#include "base/memory.h"
#include <stdlib.h>
#include <string.h>

/* A few peaks for the eye, and about as many lines as a plot has pixels. */
enum { LISTED_PEAKS = 5, PLOTTED_LINES = 1500, DENSITY_UNIT_SIZE = UNIT_NAME_SIZE + 16 };

/* A peak stands this many times above most of the lines within this reach. Noise seldom does. */
#define PEAK_PROMINENCE 3.0
enum { PEAK_REACH = 24 };

/* As a part. A background at a shaft rate that differs more has other noise from the drive. */
#define SAME_SHAFT_RATE 0.02

const struct spectrum_settings spectrum_defaults = {
    .distance_m = NAN, .model = {NAN, NAN, NAN}, .ship = {NAN, NAN, NAN}};

static const struct welch *shown_spectrum(const struct spectrum *spectrum, size_t signal)
{
    return spectrum->settings.in_orders ? spectrum->own.in_orders[signal]
                                        : spectrum->own.in_hz[signal];
}

static size_t shown_lines(const struct spectrum *spectrum)
{
    const struct welch *welch = shown_spectrum(spectrum, 0);

    if (!spectrum->settings.in_orders)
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

static bool is_peak(const struct welch *welch, size_t lines, size_t line)
{
    const double own = welch_amplitude(welch, line);
    size_t around = 0, far_below = 0;

    if (!(own > welch_amplitude(welch, line - 1) && own >= welch_amplitude(welch, line + 1)))
        return false;
    for (size_t i = line > PEAK_REACH ? line - PEAK_REACH : 0; i <= line + PEAK_REACH && i < lines;
         i++) {
        around++;
        far_below += PEAK_PROMINENCE * welch_amplitude(welch, i) < own;
    }
    return 2 * far_below > around;
}

/* The highest first. */
static json_t *find_peaks(const struct spectrum *spectrum, const struct welch *welch)
{
    const size_t lines = shown_lines(spectrum);
    const bool in_orders = spectrum->settings.in_orders;
    const double hz_per_order = fabs(spectrum->own.set.scale.n);
    json_t *peaks = json_array();

    for (size_t line = 2; line + 1 < lines; line++) {
        const double amplitude = welch_amplitude(welch, line), place = line_place(welch, line);
        size_t rank = 0;

        while (json_get_number(json_array_get(peaks, rank), "amplitude") >= amplitude)
            rank++;
        if (rank == LISTED_PEAKS || !is_peak(welch, lines, line))
            continue;
        json_t *peak = json_object();

        json_put_number(peak, "frequency_hz", in_orders ? place * hz_per_order : place);
        json_put_number(peak, "order", in_orders ? place : place / hz_per_order);
        json_put_number(peak, "amplitude", amplitude);
        json_array_insert_new(peaks, rank, peak);
        json_array_remove(peaks, LISTED_PEAKS);
    }
    return peaks;
}

static void density_unit(char text[DENSITY_UNIT_SIZE], const char *unit, bool in_orders)
{
    snprintf(text, DENSITY_UNIT_SIZE, strpbrk(unit, "/ ") ? "(%s)^{2}/%s" : "%s^{2}/%s",
             *unit ? unit : "1", in_orders ? "order" : "Hz");
}

/* Of each few lines the highest and the lowest are drawn, so that no peak is lost. */
static void plot_density(const struct spectrum *spectrum, size_t index, struct document *document)
{
    const struct signal_set *set = &spectrum->own.set;
    const struct welch *welch = shown_spectrum(spectrum, index);
    const size_t lines = shown_lines(spectrum);
    const bool in_orders = spectrum->settings.in_orders;
    const struct plot_spec spec = {
        "spectrum", "Power spectral density", PLOT_NORMAL,
        .x = {in_orders ? "Shaft order" : "Frequency [Hz]", .logarithmic = true},
        .y = {"Density", .logarithmic = true}};
    const double growth = pow((double)lines + 1, 1.0 / PLOTTED_LINES);
    const double shaft_rate = in_orders ? 1 : fabs(set->scale.n);
    char unit[DENSITY_UNIT_SIZE];

    density_unit(unit, set->items[index].unit, in_orders);
    struct plot *plot = signal_plot(document, &set->items[index], spec, unit);
    struct series *series = plot_series(plot, NULL, 0, DRAW_LINE | DRAW_THIN);

    for (size_t from = 1, end; from < lines; from = end) {
        double lowest = INFINITY, highest = 0;

        for (end = from; end < lines && (double)end < growth * (double)from; end++) {
            lowest = fmin(lowest, welch_density(welch, end));
            highest = fmax(highest, welch_density(welch, end));
        }
        series_add(series, line_place(welch, from), highest > 0 ? highest : NAN);
        if (end > from + 1)
            series_add(series, line_place(welch, end - 1), lowest > 0 ? lowest : NAN);
    }
    if (shaft_rate > 0)
        plot_rule_x(plot, shaft_rate, "shaft rate");
    if (shaft_rate > 0 && set->blades > 1)
        plot_rule_x(plot, shaft_rate * (double)set->blades, "blade rate");
}

static json_t *add_channel(const struct spectrum *spectrum, size_t index, struct document *document)
{
    const struct signal_channel *signal = &spectrum->own.set.items[index];
    const struct document_column columns[] = {
        {"blade_order", "× blade rate", "", 0, 0},
        {"frequency_hz", "Frequency", "Hz", 2, 0},
        {"order", "Order", "", 2, 0},
        {"amplitude", "Amplitude", signal->unit, -4, 0},
        {"Kp", "K_{p}", "", 5, 0},
        {"ship_amplitude", "Ship", signal->unit, -4, 0},
        {0},
    };
    const struct welch *welch = shown_spectrum(spectrum, index);
    const double rms = sqrt(welch_band_power(welch, -INFINITY, INFINITY));
    json_t *json = json_pack("{s:s, s:s}", "name", signal->name, "unit", signal->unit);
    json_t *blade_rate = acoustics_blade_rate(spectrum, index),
           *peaks = find_peaks(spectrum, welch);

    document_heading(document, "%s", signal->name);
    document_fact(document, "RMS about the mean", "%.4g %s", rms, signal->unit);
    document_fact(document, "Blocks averaged", "%zu", welch_blocks(welch));
    document_table(document, "Single amplitudes at blade rate", columns, blade_rate);
    document_table(document, "The highest peaks (between lines, up to 15 % low)", columns, peaks);
    plot_density(spectrum, index, document);

    json_put_integer(json, "blocks", (json_int_t)welch_blocks(welch));
    json_put_number(json, "rms", rms);
    json_object_set_new(json, "blade_rate", blade_rate);
    if (spectrum->is_hydrophone[index])
        json_object_set_new(json, "third_octaves",
                            acoustics_noise_bands(spectrum, index, document));
    json_object_set_new(json, "density",
                        lines_to_json(welch, shown_lines(spectrum), welch_density));
    json_object_set_new(json, "amplitude",
                        lines_to_json(welch, shown_lines(spectrum), welch_amplitude));
    json_object_set_new(json, "peaks", peaks);
    return json;
}

/* For a .csv file. Keys of the rows are the columns' numbers, as a channel's name may hold a dot.
 */
static void list_lines(const struct spectrum *spectrum, const char *axis, struct document *document)
{
    const struct signal_set *set = &spectrum->own.set;
    struct document_column columns[2 * MAX_COLUMNS + 2] = {{axis, axis, "", -9, 0}};
    struct {
        char key[24], label[2 * NAME_SIZE], unit[DENSITY_UNIT_SIZE];
    } texts[2 * MAX_COLUMNS];
    json_t *rows = json_array();

    for (size_t i = 0; i < 2 * set->count; i++) {
        const struct signal_channel *signal = &set->items[i / 2];

        snprintf(texts[i].key, sizeof texts[i].key, "%zu", i);
        snprintf(texts[i].label, sizeof texts[i].label, "%s %s", signal->name,
                 i % 2 ? "amplitude" : "density");
        density_unit(texts[i].unit, signal->unit, spectrum->settings.in_orders);
        columns[i + 1] = (struct document_column){texts[i].key, texts[i].label,
                                                  i % 2 ? signal->unit : texts[i].unit, -9, 0};
    }
    for (size_t line = 0; line < shown_lines(spectrum); line++) {
        json_t *row = json_pack("{s:f}", axis, line_place(shown_spectrum(spectrum, 0), line));

        for (size_t i = 0; i < 2 * set->count; i++)
            json_put_number(
                row, texts[i].key,
                (i % 2 ? welch_amplitude : welch_density)(shown_spectrum(spectrum, i / 2), line));
        json_array_append_new(rows, row);
    }
    document_data(document, columns, rows);
    json_decref(rows);
}

static void warn_of_limits(const struct spectrum *spectrum, struct document *document)
{
    const struct signal_set *set = &spectrum->own.set, *background = &spectrum->background.set;
    const struct spectrum_settings *settings = &spectrum->settings;
    const size_t too_slow =
        spectrum->own.tracker ? order_tracker_too_slow(spectrum->own.tracker) : 0;

    if (too_slow > 0)
        document_warning(document, "%zu slow revolutions are left out of the orders.", too_slow);
    if (memchr(spectrum->is_hull_pressure, true, set->count) &&
        (isnan(hull_pressure_coefficient(1, settings->model)) || set->blades == 0))
        document_warning(document, "Kp needs a turning shaft, --blades, --diameter and --density.");
    if (*settings->hydrophones && !isnan(settings->ship.n) && isnan(settings->distance_m))
        document_warning(document, "The ship's noise needs the hydrophone's --distance.");
    if (*settings->hydrophones && background->count == 0)
        document_warning(document, "The noise levels include the background: see --background.");
    if (background->count > 0 && fabs(background->scale.n / set->scale.n - 1) > SAME_SHAFT_RATE)
        document_warning(document, "The background was taken at %.4g 1/s, not at %.4g 1/s.",
                         background->scale.n, set->scale.n);
    for (size_t i = 0; i < background->count; i++)
        if (background->items[i].clipped > 0)
            document_warning(document, "The background of %s is clipped.",
                             background->items[i].name);
}

static void describe_scales(const struct spectrum *spectrum, struct document *document)
{
    const struct spectrum_settings *settings = &spectrum->settings;
    const struct propeller_scale *model = &settings->model, *ship = &settings->ship;
    json_t *result = document_result(document);
    const struct signal_set *background = &spectrum->background.set;

    json_put_text(result, "background", background->name);
    json_put_number(result, "distance_m", settings->distance_m);
    json_put_number(result, "D", model->diameter_m);
    json_put_number(result, "rho", model->rho);
    json_object_set_new(result, "ship",
                        isnan(ship->n) ? json_null()
                                       : json_pack("{s:f, s:f, s:f}", "D", ship->diameter_m, "n",
                                                   ship->n, "rho", ship->rho));
    if (background->name)
        document_fact(document, "Background", "%s%s", background->name,
                      mark_simulated(document, background->first->is_simulated));
    document_number(document, "Hydrophone's distance", settings->distance_m, 3, "m");
    if (!isnan(ship->n))
        document_fact(document, "Ship", "D %.4g m, n %.4g 1/s, water of %.2f kg/m³",
                      ship->diameter_m, ship->n, ship->rho);
}

static void fill_document(const struct spectrum *spectrum, struct document *document)
{
    const struct welch *first = shown_spectrum(spectrum, 0);
    const bool in_orders = spectrum->settings.in_orders;
    const char *axis = in_orders ? "order" : "frequency_hz";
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
    json_object_set_new(result, axis, lines_to_json(first, shown_lines(spectrum), line_place));
    for (size_t i = 0; i < spectrum->own.set.count; i++)
        json_array_append_new(channels, add_channel(spectrum, i, document));
    json_object_set_new(result, "channels", channels);
    if (spectrum->settings.with_lines)
        list_lines(spectrum, axis, document);
}

bool spectrum_analyse(const struct signal_source *source, const struct spectrum_settings *settings,
                      struct document *document, struct error *error)
{
    struct spectrum spectrum = {.settings = *settings};
    const bool done = spectrum_compute(&spectrum, source, error);

    if (done)
        fill_document(&spectrum, document);
    spectrum_destroy(&spectrum);
    return done;
}
