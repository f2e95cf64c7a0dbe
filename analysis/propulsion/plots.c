#include "base/json.h"
#include "analysis/propulsion/test.h"
#include <math.h>

static void draw_speed(struct plot *plot, const struct propulsion_speed *speed, unsigned style)
{
    const struct polynomial_fit *line = &speed->lines->F;
    const double T = towed_run_total(&speed->point).T;
    const double ends[] = {fmin(T, line->x_min), fmax(T, line->x_max)};
    char label[32];

    snprintf(label, sizeof label, "%.3f m/s", speed->V);
    struct series *fitted = plot_series(plot, label, style, DRAW_LINE);
    struct series *marks = plot_series(plot, label, style, DRAW_MARKS);

    for (size_t i = 0; i < COUNT_OF(ends); i++)
        series_add(fitted, ends[i], polynomial_fit_value(line, ends[i]));
    for (size_t i = 0; i < speed->run_count; i++)
        series_add(marks, towed_run_total(&speed->runs[i]).T, speed->runs[i].F);
}

static void draw_load_variation(const struct propulsion_test *test, const json_t *speeds,
                                struct document *document)
{
    struct plot *plot =
        document_plot(document, (struct plot_spec){.name = "load-variation",
                                                   .caption = "The tow force against the thrust",
                                                   .x = {"Thrust T [N]"},
                                                   .y = {"Tow force F [N]"}});
    unsigned drawn = 0;

    for (size_t i = 0; i < test->speed_count; i++)
        if (test->speeds[i].is_solved && test->speeds[i].lines)
            draw_speed(plot, &test->speeds[i], drawn++);
    if (drawn)
        series_add_rows(plot_series(plot, "F = F_{D}", drawn, DRAW_MARKS | DRAW_HOLLOW), speeds,
                        "T", "F");
}

static void draw_factor(struct plot *plot, const json_t *speeds, const char *key, const char *label,
                        unsigned style)
{
    struct series *series = plot_series(plot, label, style, DRAW_LINE | DRAW_MARKS);

    for (size_t i = 0; i < json_array_size(speeds); i++) {
        const json_t *speed = json_array_get(speeds, i);
        const json_t *factors = json_object_get(speed, "thrust_identity");

        series_add_bars(series, json_get_number(speed, "V"), json_get_number(factors, key), NAN,
                        json_get_number(json_object_get(factors, "U95"), key));
    }
}

void propulsion_plot(const struct propulsion_test *test, const json_t *speeds,
                     struct document *document)
{
    json_t *sorted = propulsion_sorted(speeds, "V");
    struct plot *efficiencies = document_plot(
        document, (struct plot_spec){.name = "propulsion-factors",
                                     .caption = "The propulsion factors, by thrust identity",
                                     .x = {"Model speed V [m/s]"},
                                     .y = {"Efficiency"}});
    struct plot *fractions =
        plot_panel_below(efficiencies, (struct plot_axis){"w, t", .from_zero = true});

    draw_factor(efficiencies, sorted, "etaD", "η_{D}", 0);
    draw_factor(efficiencies, sorted, "eta0", "η_{0}", 1);
    draw_factor(efficiencies, sorted, "etaH", "η_{H}", 2);
    draw_factor(efficiencies, sorted, "etaR", "η_{R}", 3);
    draw_factor(fractions, sorted, "w", "w", 4);
    draw_factor(fractions, sorted, "t", "t", 5);
    draw_load_variation(test, sorted, document);
    json_decref(sorted);
}
