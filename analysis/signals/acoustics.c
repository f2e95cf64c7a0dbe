#include "analysis/signals/acoustics.h"
#include "base/json.h"
#include "hydro/water.h"
#include <math.h>

enum { BLADE_RATE_MULTIPLES = 5, LOWEST_BAND = -30, HIGHEST_BAND = 30 };

/* The window spreads a tone over about this many lines, so a narrower band would miss it. */
#define MIN_LINES_IN_BAND 3

#define SHIP_WATER_C 15

static bool read_positive(const struct arguments *arguments, const char *name, const char *si_unit,
                          double *value, struct error *error)
{
    return option_quantity(arguments, name, si_unit, value, error) &&
           (!(*value <= 0) || fail_usage(error, "--%s must be above 0", name));
}

bool acoustics_read_options(struct acoustics *acoustics, const struct arguments *arguments,
                            struct error *error)
{
    struct propeller_scale *model = &acoustics->model, *ship = &acoustics->ship;

    *ship = (struct propeller_scale){water_at(SHIP_WATER_C, SEA_SALINITY_G_KG).rho, NAN, NAN};
    acoustics->distance_m = NAN;
    if (!read_positive(arguments, "diameter", "m", &model->diameter_m, error) ||
        !read_positive(arguments, "density", "kg/m3", &model->rho, error) ||
        !read_positive(arguments, "distance", "m", &acoustics->distance_m, error) ||
        !read_positive(arguments, "ship-diameter", "m", &ship->diameter_m, error) ||
        !read_positive(arguments, "ship-shaft-rate", "1/s", &ship->n, error) ||
        !read_positive(arguments, "ship-density", "kg/m3", &ship->rho, error))
        return false;
    return !isnan(ship->n) == !isnan(ship->diameter_m) ||
           fail_usage(error, "--ship-diameter and --ship-shaft-rate go together");
}

json_t *acoustics_blade_rate(const struct acoustics *acoustics, const struct spectra *spectra,
                             size_t signal, bool is_pressure)
{
    const struct welch *welch = spectra->in_orders[signal];
    const long blades = spectra->set.blades;
    json_t *list = json_array();

    for (long k = 1; welch && welch_blocks(welch) > 0 && blades > 0 && k <= BLADE_RATE_MULTIPLES &&
                     (double)(k * blades) <= spectra_max_order(spectra);
         k++) {
        const double amplitude =
            welch_amplitude(welch, (size_t)(k * blades * spectra->revolutions));
        const double coefficient =
            is_pressure ? hull_pressure_coefficient(amplitude, acoustics->model) : NAN;
        json_t *item = json_object();

        json_put_integer(item, "blade_order", k);
        json_put_integer(item, "order", k * blades);
        json_put_number(item, "frequency_hz", (double)(k * blades) * fabs(acoustics->model.n));
        json_put_number(item, "amplitude", amplitude);
        json_put_number(item, "Kp", coefficient);
        json_put_number(item, "ship_amplitude",
                        hull_pressure_amplitude(coefficient, acoustics->ship));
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

static json_t *band_to_json(const struct acoustics *acoustics, struct noise_band band,
                            double level_db, double background_db)
{
    const struct net_level net = noise_without_background(level_db, background_db);
    const double at_1m_db = noise_at_one_metre(net.db, acoustics->distance_m);
    const double ship_db = at_1m_db + noise_ship_gain_db(acoustics->model, acoustics->ship);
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
                        : noise_ship_frequency(band.centre_hz, acoustics->model, acoustics->ship));
    json_put_number(json, "ship_db", ship_db);
    return json;
}

json_t *acoustics_noise_bands(const struct acoustics *acoustics, const struct welch *noise,
                              const struct welch *background)
{
    json_t *list = json_array();

    for (int index = LOWEST_BAND; index <= HIGHEST_BAND; index++) {
        const struct noise_band band = third_octave_band(index);
        const double level_db = band_level_db(noise, band);
        const double background_db = background ? band_level_db(background, band) : NAN;

        if (!isnan(level_db) && !(background && isnan(background_db)))
            json_array_append_new(list, band_to_json(acoustics, band, level_db, background_db));
    }
    return list;
}
