/* A run's speeds and loads against time. */
#include "runs/trace.h"
#include "analysis/report/chapters.h"
#include "base/memory.h"
#include <stdlib.h>
#include <string.h>

enum { TRACE_BINS = 320 }; /* About one for every two pixels of the plot. */

/* Of each bin's pulses, so that even a day's run is drawn quickly. */
#define MAX_READ_S 1.0

/* The speeds that were set come first. The other roles follow in the order of their table. */
static const enum role top_panels[] = {ROLE_SPEED, ROLE_VENTURI, ROLE_SHAFT};

struct trace_plot {
    struct document *document;
    const struct recording *recording;
    const char *run_name;
    struct run_trace trace;
    struct plot *first_panel;
};

static double bin_time(const struct trace_plot *plot, double bin)
{
    return fmin(bin * (double)plot->trace.envelope.scans_per_bin, (double)plot->recording->scans) /
           plot->recording->scaler.layout.rate_hz;
}

static void draw_band(struct series *series, const struct trace_plot *plot, size_t column,
                      double factor)
{
    const struct envelope *envelope = &plot->trace.envelope;

    for (size_t bin = 0; bin < envelope->bins; bin++)
        series_add_range(series, bin_time(plot, (double)bin + 0.5), NAN,
                         factor * envelope->min[column][bin], factor * envelope->max[column][bin]);
}

static void draw_speed(struct series *series, const struct trace_plot *plot, size_t column)
{
    const struct run_trace *trace = &plot->trace;

    for (size_t bin = 0; bin < trace->envelope.bins; bin++) {
        if (trace->bins[bin].follows_gap)
            series_add(series, NAN, NAN);
        if (trace->bins[bin].reaches_end)
            series_add(series, bin_time(plot, (double)bin + 1) - trace->speed_window_s / 2,
                       trace->envelope.min[column][bin]);
    }
}

/* Those of the first point's dynamometer. */
static void shade_windows(struct plot *panel, const struct points *points, bool labelled)
{
    for (size_t i = 0; i < points->count; i++) {
        const struct point *point = &points->items[i];
        char label[32];

        snprintf(label, sizeof label, point->rejected ? "%zu ×" : "%zu", i + 1);
        if (strcmp(point->dynamometer, points->items[0].dynamometer) == 0)
            plot_shade(panel, point->t_start_s, point->t_end_s, labelled ? label : NULL);
    }
}

static struct plot *add_first_panel(const struct trace_plot *plot, struct plot_axis y)
{
    const long long id = plot->recording->stored.id;
    const struct plot_axis x = {"Time [s]", .max = bin_time(plot, INFINITY)};
    char *label = label_from_text(plot->run_name ? plot->run_name : "");
    char *caption = format_text("Run %lld%s%s", id, *label ? ": " : "", label);
    char *file = format_text("run-%lld", id);
    struct plot *panel =
        document_plot(plot->document, (struct plot_spec){file, caption, PLOT_STRIP, x, y});

    free(file);
    free(caption);
    free(label);
    return panel;
}

static struct plot *add_panel(struct trace_plot *plot, enum role role, const char *unit)
{
    char *label = format_text("%s [%s]", role_table[role].trace_symbol, unit);

    /* A load's axis does not start at 0, so that its ripple and drift show in a steady run. */
    const struct plot_axis y = {label, .from_zero = !role_has(role, ROLE_IS_LOAD)};
    const bool is_first = !plot->first_panel;
    struct plot *panel =
        is_first ? add_first_panel(plot, y) : plot_panel_below(plot->first_panel, y);

    if (is_first)
        plot->first_panel = panel;
    shade_windows(panel, &plot->recording->points, is_first);
    free(label);
    return panel;
}

static void draw_role(struct trace_plot *plot, enum role role)
{
    const struct setup *setup = plot->recording->setup;
    struct plot *panel = NULL;
    unsigned style = 0;

    for (size_t i = 0; i < setup->channel_count; i++) {
        const struct channel *channel = &setup->channels[i];
        const bool in_kpa = strcmp(channel->unit, "Pa") == 0;
        const char *suffix = channel_suffix(channel->name);

        if (channel->role != role)
            continue;
        if (!panel)
            panel = add_panel(plot, role, in_kpa ? "kPa" : channel->unit);
        if (setup->scaler.scales[channel->column].kind == SCALE_PULSES)
            draw_speed(plot_series(panel, suffix, style++, DRAW_LINE), plot, channel->column);
        else
            draw_band(plot_series(panel, suffix, style++, DRAW_BAND | DRAW_SOLID), plot,
                      channel->column, in_kpa ? 1e-3 : 1);
    }
}

static void draw_panels(struct trace_plot *plot)
{
    bool drawn[ROLE_COUNT] = {0};

    for (size_t i = 0; i < COUNT_OF(top_panels); i++) {
        draw_role(plot, top_panels[i]);
        drawn[top_panels[i]] = true;
    }
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (role_table[role].trace_symbol && !drawn[role])
            draw_role(plot, role);
}

bool report_trace(struct document *document, struct recording *recording, const char *name,
                  struct error *error)
{
    struct trace_plot plot = {document, recording, name};
    const struct trace_request request = {0, UINT64_MAX, TRACE_BINS, .corrected = false};
    const bool ok = run_trace_read(&plot.trace, recording, request, error) &&
                    run_trace_time_pulses(&plot.trace, recording, 0, MAX_READ_S, error);

    if (ok && recording->scans > 0)
        draw_panels(&plot);
    run_trace_destroy(&plot.trace);
    return ok;
}
