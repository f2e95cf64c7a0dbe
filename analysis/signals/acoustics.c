/* What a spectrum says of hull pressures and of noise. */
#include "analysis/signals/spectra.h"
#include "base/json.h"
#include <string.h>

/* Hull pressures are reported up to five times blade rate. The bands reach from 1 Hz to 1 MHz. */
enum { BLADE_RATE_MULTIPLES = 5, LOWEST_BAND = -30, HIGHEST_BAND = 30 };

/* The window spreads a tone over about this many lines, so a narrower band would miss it. */
#define MIN_LINES_IN_BAND 3

json_t *acoustics_blade_rate(const struct spectrum *spectrum, size_t signal)
{
    const struct spectrum_settings *settings = &spectrum->settings;
    const struct spectra *spectra = &spectrum->own;
    const struct welch *welch = spectra->in_orders[signal];
    const long blades = spectra->set.blades;
    json_t *list = json_array();

    for (long k = 1; welch && welch_blocks(welch) > 0 && blades > 0 && k <= BLADE_RATE_MULTIPLES &&
                     (double)(k * blades) <= spectra_max_order(spectra);
         k++) {
        const double amplitude =
            welch_amplitude(welch, (size_t)(k * blades * spectra->revolutions));
        const double coefficient = spectrum->is_hull_pressure[signal]
                                       ? hull_pressure_coefficient(amplitude, settings->model)
                                       : NAN;
        json_t *item = json_object();

        json_put_integer(item, "blade_order", k);
        json_put_integer(item, "order", k * blades);
        json_put_number(item, "frequency_hz", (double)(k * blades) * fabs(settings->model.n));
        json_put_number(item, "amplitude", amplitude);
        json_put_number(item, "Kp", coefficient);
        json_put_number(item, "ship_amplitude",
                        hull_pressure_amplitude(coefficient, settings->ship));
        json_array_append_new(list, item);
    }
    return list;
}

/* NaN where the spectrum is too coarse for the band, or ends below it. */
static double band_level_db(const struct welch *welch, struct noise_band band)
{
    const double width_hz = welch_line_width(welch);

    if (band.high_hz - band.low_hz < MIN_LINES_IN_BAND * width_hz ||
        band.high_hz > (double)(welch_lines(welch) - 1) * width_hz)
        return NAN;
    return noise_level_db(welch_band_power(welch, band.low_hz, band.high_hz));
}

static json_t *band_to_json(const struct spectrum_settings *settings, struct noise_band band,
                            double level_db, double background_db)
{
    const struct net_level net = noise_without_background(level_db, background_db);
    const double at_1m_db = noise_at_one_metre(net.db, settings->distance_m);
    const double ship_db = at_1m_db + noise_ship_gain_db(settings->model, settings->ship);
    json_t *json = json_object();

    json_put_number(json, "band_hz", band.nominal_hz);
    json_put_number(json, "centre_hz", band.centre_hz);
    json_put_number(json, "level_db", level_db);
    json_put_number(json, "background_db", background_db);
    json_put_number(json, "net_db", isnan(background_db) ? NAN : net.db);
    json_object_set_new(json, "upper_bound",
                        isnan(background_db) ? json_null() : json_boolean(net.is_upper_bound));
    json_put_number(json, "at_1m_db", at_1m_db);
    json_put_number(json, "per_hz_db", noise_per_hertz(isnan(at_1m_db) ? net.db : at_1m_db, band));
    json_put_number(json, "ship_hz",
                    isnan(ship_db)
                        ? NAN
                        : noise_ship_frequency(band.centre_hz, settings->model, settings->ship));
    json_put_number(json, "ship_db", ship_db);
    return json;
}

static const struct welch *background_of(const struct spectrum *spectrum, const char *name)
{
    for (size_t i = 0; i < spectrum->background.set.count; i++)
        if (strcmp(spectrum->background.set.items[i].name, name) == 0)
            return spectrum->background.in_hz[i];
    return NULL;
}

static void plot_background(struct plot *plot, const json_t *bands)
{
    const json_t *band;
    size_t i;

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

json_t *acoustics_noise_bands(const struct spectrum *spectrum, size_t signal,
                              struct document *document)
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
    const struct plot_spec spec = {"noise", "Third-octave levels at the hydrophone", PLOT_NORMAL,
                                   .x = {"Frequency [Hz]", .logarithmic = true},
                                   .y = {.label = "Level"}};
    const struct signal_channel *channel = &spectrum->own.set.items[signal];
    const struct welch *background = background_of(spectrum, channel->name);
    json_t *bands = json_array();

    for (int index = LOWEST_BAND; index <= HIGHEST_BAND; index++) {
        const struct noise_band band = third_octave_band(index);
        const double level_db = band_level_db(spectrum->own.in_hz[signal], band);
        const double background_db = background ? band_level_db(background, band) : NAN;

        if (!isnan(level_db) && !(background && isnan(background_db)))
            json_array_append_new(bands,
                                  band_to_json(&spectrum->settings, band, level_db, background_db));
    }
    document_table(document, "Third-octave levels re 1 µPa", columns, bands);

    struct plot *plot = signal_plot(document, channel, spec, "dB re 1 µPa");

    series_add_rows(plot_series(plot, "measured", 0, DRAW_LINE), bands, "centre_hz", "level_db");
    if (background && json_array_size(bands) > 0)
        plot_background(plot, bands);
    return bands;
}
