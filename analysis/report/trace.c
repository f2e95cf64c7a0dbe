/* A run's speeds and loads against time. */
#include "runs/trace.h"
#include "analysis/report/chapters.h"
#include "base/memory.h"
#include <string.h>

enum { TRACE_BINS = 320 }; /* About one for every two pixels of the plot. */

/* Of each bin's pulses, so that even a day's run is drawn quickly. */
#define MAX_READ_S 1.0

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
        AUTO_FREE char *label = format_text(point->rejected ? "%zu ×" : "%zu", i + 1);

        if (strcmp(point->dynamometer, points->items[0].dynamometer) == 0)
            plot_shade(panel, point->t_start_s, point->t_end_s, labelled ? label : NULL);
    }
}

static struct plot *add_panel(struct trace_plot *plot, enum role role, const char *unit)
{
    AUTO_FREE char *label = format_text("%s [%s]", role_table[role].trace_symbol, unit);
    /* A load's axis does not start at 0, so that its ripple and drift show in a steady run. */
    const struct plot_axis y = {label, .from_zero = !role_has(role, ROLE_IS_LOAD)};

    if (plot->first_panel)
        return plot_panel_below(plot->first_panel, y);

    const long long id = plot->recording->stored.id;
    const struct plot_axis x = {"Time [s]", .max = bin_time(plot, INFINITY)};
    AUTO_FREE char *name = label_from_text(plot->run_name ? plot->run_name : "");
    AUTO_FREE char *caption = format_text("Run %lld%s%s", id, *name ? ": " : "", name);
    AUTO_FREE char *file = format_text("run-%lld", id);

    plot->first_panel =
        document_plot(plot->document, (struct plot_spec){file, caption, PLOT_STRIP, x, y});
    return plot->first_panel;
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
        if (!panel) {
            panel = add_panel(plot, role, in_kpa ? "kPa" : channel->unit);
            shade_windows(panel, &plot->recording->points, panel == plot->first_panel);
        }
        if (setup->scaler.scales[channel->column].kind == SCALE_PULSES)
            draw_speed(plot_series(panel, suffix, style++, DRAW_LINE), plot, channel->column);
        else
            draw_band(plot_series(panel, suffix, style++, DRAW_BAND | DRAW_SOLID), plot,
                      channel->column, in_kpa ? 1e-3 : 1);
    }
}

bool report_trace(struct document *document, struct recording *recording, const char *name,
                  struct error *error)
{
    struct trace_plot plot = {document, recording, name};
    const struct trace_request request = {0, UINT64_MAX, TRACE_BINS, .corrected = false};
    const bool ok = run_trace_read(&plot.trace, recording, request, error) &&
                    run_trace_time_pulses(&plot.trace, recording, 0, MAX_READ_S, error);

    if (ok && recording->scans > 0) {
        /* The speeds that were set come first. The other roles follow in the order of their table.
         */
        draw_role(&plot, ROLE_SPEED);
        draw_role(&plot, ROLE_VENTURI);
        draw_role(&plot, ROLE_SHAFT);
        for (enum role role = 0; role < ROLE_COUNT; role++)
            if (role_table[role].trace_symbol && role != ROLE_SPEED && role != ROLE_VENTURI &&
                role != ROLE_SHAFT)
                draw_role(&plot, role);
    }
    run_trace_destroy(&plot.trace);
    return ok;
}
