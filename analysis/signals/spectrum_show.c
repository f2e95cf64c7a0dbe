#include "base/json.h"
#include "base/memory.h"
#include "analysis/signals/show.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LISTED_PEAKS = 5, PLOTTED_LINES = 1500, PEAK_REACH = 24 };

/* A peak stands this many times above the usual amplitude around it. */
#define PEAK_PROMINENCE 3.0

/* The frequencies or the orders of the lines. */
struct spectrum_axis {
    const json_t *places;
    bool in_orders;
    double hz_per_order, blades;
};

static double number_at(const json_t *list, size_t index)
{
    return json_number_value(json_array_get(list, index));
}

static bool is_peak(const json_t *amplitudes, size_t line)
{
    const double own = number_at(amplitudes, line);
    size_t around = 0, far_below = 0;

    if (!(own > number_at(amplitudes, line - 1) && own >= number_at(amplitudes, line + 1)))
        return false;
    for (size_t i = line > PEAK_REACH ? line - PEAK_REACH : 0;
         i <= line + PEAK_REACH && i < json_array_size(amplitudes); i++) {
        around++;
        far_below += PEAK_PROMINENCE * number_at(amplitudes, i) < own;
    }
    return 2 * far_below > around;
}

static json_t *peak_to_json(const struct spectrum_axis *axis, size_t line, double amplitude)
{
    const double place = number_at(axis->places, line);
    json_t *peak = json_object();

    json_put_number(peak, "frequency_hz", axis->in_orders ? place * axis->hz_per_order : place);
    json_put_number(peak, "order", axis->in_orders ? place : place / axis->hz_per_order);
    json_put_number(peak, "amplitude", amplitude);
    return peak;
}

/* The highest first. */
static json_t *find_peaks(const struct spectrum_axis *axis, const json_t *amplitudes)
{
    json_t *peaks = json_array();

    for (size_t line = 2; line + 1 < json_array_size(amplitudes); line++) {
        const double amplitude = number_at(amplitudes, line);
        size_t rank = 0;

        while (json_get_number(json_array_get(peaks, rank), "amplitude") >= amplitude)
            rank++;
        if (rank == LISTED_PEAKS || !is_peak(amplitudes, line))
            continue;
        json_array_insert_new(peaks, rank, peak_to_json(axis, line, amplitude));
        json_array_remove(peaks, LISTED_PEAKS);
    }
    return peaks;
}

static char *density_unit(const json_t *channel, bool in_orders)
{
    const char *unit = json_get_text(channel, "unit");

    return format_text(strpbrk(unit, "/ ") ? "(%s)^{2}/%s" : "%s^{2}/%s", *unit ? unit : "1",
                       in_orders ? "order" : "Hz");
}

/* Of each few lines the highest and the lowest are drawn, so that no peak is lost. */
static void plot_density(struct document *document, const struct spectrum_axis *axis,
                         const json_t *channel)
{
    const json_t *density = json_object_get(channel, "density");
    const size_t lines = json_array_size(density);
    const struct plot_spec spec = {
        "spectrum",
        "Power spectral density",
        PLOT_NORMAL,
        {axis->in_orders ? "Shaft order" : "Frequency [Hz]", .logarithmic = true},
        {"Density", .logarithmic = true}};
    char *unit = density_unit(channel, axis->in_orders);
    struct plot *plot = channel_plot(document, channel, spec, unit);
    struct series *series = plot_series(plot, NULL, 0, DRAW_LINE | DRAW_THIN);
    const double growth = pow((double)lines + 1, 1.0 / PLOTTED_LINES);
    const double shaft_rate = axis->in_orders ? 1 : axis->hz_per_order;

    for (size_t from = 1, end; from < lines; from = end) {
        double lowest = INFINITY, highest = 0;

        for (end = from; end < lines && (double)end < growth * (double)from; end++) {
            lowest = fmin(lowest, number_at(density, end));
            highest = fmax(highest, number_at(density, end));
        }
        series_add(series, number_at(axis->places, from), highest > 0 ? highest : NAN);
        if (end > from + 1)
            series_add(series, number_at(axis->places, end - 1), lowest > 0 ? lowest : NAN);
    }
    if (shaft_rate > 0)
        plot_rule_x(plot, shaft_rate, "shaft rate");
    if (shaft_rate > 0 && axis->blades > 1)
        plot_rule_x(plot, shaft_rate * axis->blades, "blade rate");
    free(unit);
}

static void show_noise(struct document *document, const json_t *channel)
{
    static const struct document_column columns[] = {
        {"band_hz", "Band", "Hz", 1, 0},
        {"level_db", "Measured", "dB", 1, 0},
        {"background_db", "Background", "dB", 1, 0},
        {"net_db", "Net", "dB", 1, 0},
        {"upper_bound", "Upper bound", "", 0, 0},
        {"at_1m_db", "At 1 m", "dB", 1, 0},
        {"per_hz_db", "Per Hz", "dB", 1, 0},
        {"ship_hz", "Ship's band", "Hz", 1, 0},
        {"ship_db", "Ship, estimate", "dB", 1, 0},
        {0},
    };
    const json_t *bands = json_object_get(channel, "third_octaves"), *band;
    const struct plot_spec spec = {"noise",
                                   "Third-octave levels at the hydrophone",
                                   PLOT_NORMAL,
                                   {"Frequency [Hz]", .logarithmic = true},
                                   {.label = "Level"}};
    size_t i;

    if (!bands)
        return;
    document_table(document, "Third-octave levels re 1 µPa", columns, bands);

    struct plot *plot = channel_plot(document, channel, spec, "dB re 1 µPa");

    series_add_rows(plot_series(plot, "measured", 0, DRAW_LINE), bands, "centre_hz", "level_db");
    if (isnan(json_get_number(json_array_get(bands, 0), "background_db")))
        return;
    series_add_rows(plot_series(plot, "background", 1, DRAW_LINE), bands, "centre_hz",
                    "background_db");

    struct series *net = plot_series(plot, "net", 2, DRAW_MARKS), *bound = NULL;

    json_array_foreach (bands, i, band) {
        const bool is_bound = json_is_true(json_object_get(band, "upper_bound"));

        if (is_bound && !bound)
            bound = plot_series(plot, "upper bound", 2, DRAW_MARKS | DRAW_HOLLOW);
        series_add(is_bound ? bound : net, json_get_number(band, "centre_hz"),
                   json_get_number(band, "net_db"));
    }
}

static void show_channel(struct document *document, const struct spectrum_axis *axis,
                         json_t *channel)
{
    const char *unit = json_get_text(channel, "unit");
    const struct document_column columns[] = {
        {"blade_order", "× blade rate", "", 0, 0},
        {"frequency_hz", "Frequency", "Hz", 2, 0},
        {"order", "Order", "", 2, 0},
        {"amplitude", "Amplitude", unit, -4, 0},
        {"Kp", "K_{p}", "", 5, 0},
        {"ship_amplitude", "Ship", unit, -4, 0},
        {0},
    };
    json_t *peaks = find_peaks(axis, json_object_get(channel, "amplitude"));

    json_object_set_new(channel, "peaks", peaks);
    document_heading(document, "%s", json_get_text(channel, "name"));
    document_fact(document, "RMS about the mean", "%.4g %s", json_get_number(channel, "rms"), unit);
    document_fact(document, "Blocks averaged", "%.0f", json_get_number(channel, "blocks"));
    document_table(document, "Single amplitudes at blade rate", columns,
                   json_object_get(channel, "blade_rate"));
    document_table(document, "The highest peaks (between lines, up to 15 % low)", columns, peaks);
    plot_density(document, axis, channel);
    show_noise(document, channel);
}

void spectrum_show(struct document *document, const json_t *result)
{
    const json_t *orders = json_object_get(result, "order");
    const struct spectrum_axis axis = {orders ? orders : json_object_get(result, "frequency_hz"),
                                       orders != NULL, fabs(json_get_number(result, "n")),
                                       json_get_number(result, "blades")};
    json_t *channel;
    size_t i;

    json_array_foreach (json_object_get(result, "channels"), i, channel)
        show_channel(document, &axis, channel);
}

/* Keys of the rows are the columns' numbers, as a channel's name may hold a dot. */
void spectrum_list_lines(struct document *document, const json_t *result)
{
    static const char *const quantities[] = {"density", "amplitude"};
    const json_t *orders = json_object_get(result, "order");
    const json_t *channels = json_object_get(result, "channels");
    const size_t count = 1 + COUNT_OF(quantities) * json_array_size(channels);
    struct document_column *columns = allocate(count + 1, sizeof *columns);
    json_t *rows = json_array(), *texts = json_array();

    for (size_t i = 0; i < count; i++) {
        const json_t *channel = i > 0 ? json_array_get(channels, (i - 1) / 2) : NULL;
        const char *quantity = channel  ? quantities[(i - 1) % 2]
                               : orders ? "order"
                                        : "frequency_hz";
        const json_t *values = json_object_get(channel ? channel : result, quantity);
        char *unit = !channel ? copy_text("")
                     : i % 2  ? density_unit(channel, orders != NULL)
                              : copy_text(json_get_text(channel, "unit"));
        json_t *text = json_pack("{s:o, s:s++, s:s}", "key", json_sprintf("%zu", i), "label",
                                 channel ? json_get_text(channel, "name") : "", channel ? " " : "",
                                 quantity, "unit", unit);

        json_array_append_new(texts, text);
        columns[i] =
            (struct document_column){json_get_text(text, "key"), json_get_text(text, "label"),
                                     json_get_text(text, "unit"), -9, 0};
        for (size_t line = 0; line < json_array_size(values); line++) {
            if (i == 0)
                json_array_append_new(rows, json_object());
            json_object_set(json_array_get(rows, line), columns[i].key,
                            json_array_get(values, line));
        }
        free(unit);
    }
    document_data(document, columns, rows);
    json_decref(texts);
    json_decref(rows);
    free(columns);
}
