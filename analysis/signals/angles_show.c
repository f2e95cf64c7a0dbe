#include "base/json.h"
#include "base/memory.h"
#include "analysis/signals/show.h"
#include <math.h>
#include <stdlib.h>

/* Orders that are neither the shaft's nor the blades' are listed from this share of the largest. */
#define NOTABLE_SHARE 0.1

struct plot *channel_plot(struct document *document, const json_t *channel, struct plot_spec spec,
                          const char *unit)
{
    char *name = format_text("%s-%s", spec.name, json_get_text(channel, "name"));
    char *label = format_text(*unit ? "%s [%s]" : "%s%s", spec.y.label, unit);

    spec.name = name;
    spec.y.label = label;

    struct plot *plot = document_plot(document, spec);

    free(name);
    free(label);
    return plot;
}

static void list_harmonics(struct document *document, const json_t *channel)
{
    const struct document_column columns[] = {
        {"order", "Order", "", 0, 0},
        {"blade_order", "× blade rate", "", 0, 0},
        {"frequency_hz", "Frequency", "Hz", 2, 0},
        {"amplitude", "Amplitude", json_get_text(channel, "unit"), -4, 0},
        {"share_of_mean", "Of the mean", "%", 3, 100},
        {"phase_deg", "Phase", "°", 1, 0},
        {0},
    };
    json_t *harmonics = json_object_get(channel, "harmonics"), *rows = json_array(), *harmonic;
    double largest = 0;
    size_t i;

    json_array_foreach (harmonics, i, harmonic)
        largest = fmax(largest, json_get_number(harmonic, "amplitude"));
    json_array_foreach (harmonics, i, harmonic)
        if (i == 0 || json_get_number(harmonic, "blade_order") > 0 ||
            json_get_number(harmonic, "amplitude") >= NOTABLE_SHARE * largest)
            json_array_append(rows, harmonic);
    document_table(document, "Shaft rate, blade rate and other large harmonics", columns, rows);
    json_decref(rows);
}

static void plot_classes(struct document *document, const json_t *channel)
{
    const char *name = json_get_text(channel, "name"), *unit = json_get_text(channel, "unit");
    const json_t *classes = json_object_get(channel, "classes"), *item;
    const struct plot_spec polar = {"angles-polar", "The mean by blade angle", PLOT_POLAR,
                                    .y = {.label = name}};
    const struct plot_spec flat = {"angles",
                                   "The mean by blade angle, ± one standard deviation",
                                   PLOT_NORMAL,
                                   {"Blade angle [°]", 0, 360, 45, false, false},
                                   {.label = name}};
    struct series *round =
        plot_series(channel_plot(document, channel, polar, unit), NULL, 0, DRAW_LINE);
    struct series *band =
        plot_series(channel_plot(document, channel, flat, unit), NULL, 0, DRAW_LINE | DRAW_BAND);
    const json_t *first = NULL;
    size_t i;

    json_array_foreach (classes, i, item) {
        const double angle = json_get_number(item, "angle_deg"),
                     mean = json_get_number(item, "mean");
        const double sd = json_get_number(item, "sd");

        if (isnan(mean))
            continue;
        first = first ? first : item;
        series_add(round, angle, mean);
        series_add_range(band, angle, mean, mean - sd, mean + sd);
    }
    series_add(round, json_get_number(first, "angle_deg") + 360, json_get_number(first, "mean"));
}

static void show_channel(struct document *document, const json_t *channel)
{
    const char *unit = json_get_text(channel, "unit");
    const struct plot_spec stems = {"harmonics",
                                    "Harmonics",
                                    PLOT_STRIP,
                                    {.label = "Shaft order", .from_zero = true},
                                    {.label = "Amplitude", .from_zero = true}};
    const json_t *item;
    size_t empty = 0, i;

    json_array_foreach (json_object_get(channel, "classes"), i, item)
        empty += json_get_number(item, "count") == 0;
    document_heading(document, "%s", json_get_text(channel, "name"));
    document_fact(document, "Mean", "%.6g %s", json_get_number(channel, "mean"), unit);
    document_fact(document, "Standard deviation", "%.4g %s", json_get_number(channel, "sd"), unit);
    if (json_get_number(channel, "delay_s") != 0)
        document_fact(document, "Delay corrected", "%.4g µs",
                      1e6 * json_get_number(channel, "delay_s"));
    if (empty > 0)
        document_warning(document, "%zu classes of %s hold no sample, and so have no mean.", empty,
                         json_get_text(channel, "name"));
    list_harmonics(document, channel);
    plot_classes(document, channel);
    series_add_rows(plot_series(channel_plot(document, channel, stems, unit), NULL, 0, DRAW_STEMS),
                    json_object_get(channel, "harmonics"), "order", "amplitude");
}

void angles_show(struct document *document, const json_t *channels)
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
    json_t *rows = json_array(), *channel, *item;
    size_t c, i;

    json_array_foreach (channels, c, channel) {
        show_channel(document, channel);
        json_array_foreach (json_object_get(channel, "classes"), i, item) {
            json_t *row = json_copy(item);

            json_object_set(row, "channel", json_object_get(channel, "name"));
            json_object_set(row, "unit", json_object_get(channel, "unit"));
            json_array_append_new(rows, row);
        }
    }
    document_data(document, columns, rows);
    json_decref(rows);
}
