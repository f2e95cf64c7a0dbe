/* A run's speeds and loads against time. */
#include "analysis/report/report.h"
#include "archive/envelope.h"
#include "archive/run_reader.h"
#include "base/json.h"
#include "base/memory.h"
#include "calib/tracker.h"
#include "model/transition.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { TRACE_BINS = 320 };
#define SPEED_WINDOW_S 0.25
#define LONGEST_READ_S                                                                             \
    1.0 /* Of each bin's pulses, so that a day's run takes no longer than this. */

static const struct panel {
    const char *role, *label;
    double scale;
    bool from_zero; /* A load is not, so that its ripple and drift show in a steady run. */
} panels[] = {
    {"speed", "V [m/s]", 1, true},       {"venturi", "Δp [kPa]", 1e-3, true},
    {"shaft", "n [1/s]", 1, true},       {"thrust", "T [N]", 1, false},
    {"torque", "Q [Nm]", 1, false},      {"tow_force", "F [N]", 1, false},
    {"pressure", "p [kPa]", 1e-3, true},
};

struct trace {
    struct archive *archive;
    const struct stored_run *run;
    struct scaler scaler;
    struct envelope envelope;
};

static double bin_time(const struct trace *trace, double bin)
{
    return fmin(bin * (double)trace->envelope.scans_per_bin, (double)trace->run->scans) /
           trace->run->layout.rate_hz;
}

static void draw_envelope(struct series *series, const struct trace *trace, size_t column,
                          double factor)
{
    const struct column *raw = &trace->run->layout.columns[column];
    const struct scale *scale = &trace->scaler.scales[column];

    for (size_t bin = 0; bin < trace->envelope.bins; bin++) {
        double ends[] = {trace->envelope.min[column][bin], trace->envelope.max[column][bin]};

        for (int i = 0; i < 2; i++)
            ends[i] = factor * scale_value(scale, column_reading(raw, ends[i]), scale->zero);
        series_add_range(series, bin_time(trace, (double)bin + 0.5), NAN, fmin(ends[0], ends[1]),
                         fmax(ends[0], ends[1]));
    }
}

/* Adds the speed at the end of each bin that the block reaches. */
static void track_block(struct series *series, const struct trace *trace, struct tracker *tracker,
                        const struct block *block)
{
    const uint64_t per_bin = trace->envelope.scans_per_bin;
    const double rate_hz = trace->run->layout.rate_hz;
    const double window_s = fmin((double)per_bin / rate_hz, SPEED_WINDOW_S);

    if (block->gap_before != GAP_NONE)
        series_add(series, NAN, NAN);
    for (size_t used = 0; used < block->scans;) {
        const uint64_t to_end = per_bin - (block->first_scan + used) % per_bin;
        const size_t scans = to_end < block->scans - used ? to_end : block->scans - used;
        const struct block part = block_slice(block, &trace->run->layout, used, scans);

        tracker_feed(tracker, &part);
        used += scans;
        if (scans == to_end)
            series_add(series, (double)(block->first_scan + used) / rate_hz - window_s / 2,
                       tracker_speed(tracker, window_s));
    }
}

static bool track_span(struct series *series, const struct trace *trace, size_t column,
                       uint64_t first_scan, uint64_t end_scan, struct error *error)
{
    struct run_reader *reader =
        run_reader_open(trace->archive, trace->run, first_scan, end_scan, error);
    struct tracker *tracker = tracker_new(&trace->scaler, column);
    struct block block;
    bool ok = reader != NULL;

    while (ok && (ok = run_reader_next(reader, &block, error))) {
        track_block(series, trace, tracker, &block);
        if (!block.scans)
            break;
    }
    tracker_free(tracker);
    run_reader_close(reader);
    return ok;
}

/* An envelope of pulses says nothing, so they are timed. */
static bool draw_pulses(struct series *series, const struct trace *trace, size_t column,
                        struct error *error)
{
    const uint64_t per_bin = trace->envelope.scans_per_bin;
    const uint64_t most = (uint64_t)ceil(LONGEST_READ_S * trace->run->layout.rate_hz);

    if (per_bin <= 2 * most)
        return track_span(series, trace, column, 0, trace->run->scans, error);
    for (uint64_t end = per_bin; end <= trace->run->scans; end += per_bin)
        if (!track_span(series, trace, column, end - most, end, error))
            return false;
    return true;
}

/* "thrust" or "thrust.port", but not a second track or an index. */
static bool has_role(const struct trace *trace, size_t column, const char *role)
{
    const char *name = trace->run->layout.columns[column].name;
    const struct scale *scale = &trace->scaler.scales[column];
    const size_t length = strlen(role);

    return strncmp(name, role, length) == 0 && (!name[length] || name[length] == '.') &&
           (scale->kind != SCALE_PULSES || scale->pulses.per_unit > 0);
}

static void mark_windows(struct plot *plot, const json_t *points, bool labelled)
{
    const json_t *point;
    size_t i;

    json_array_foreach (points, i, point) {
        const double from = json_get_number(point, "t_start_s");
        const double to = json_get_number(point, "t_end_s");
        char label[32];

        if (!json_equal(json_object_get(point, "dynamometer"),
                        json_object_get(json_array_get(points, 0), "dynamometer")))
            continue;
        snprintf(label, sizeof label, json_get_text(point, "rejected") ? "%zu ×" : "%zu", i + 1);
        plot_shade(plot, from, to, labelled ? label : NULL);
    }
}

static struct plot *first_panel(struct document *document, const struct trace *trace,
                                const json_t *shown, struct plot_axis y)
{
    const long long id = trace->run->id;
    const char *name = json_get_text(shown, "name");
    char *label = label_from_text(name ? name : "");
    char *caption = format_text("Run %lld%s%s", id, *label ? ": " : "", label);
    char file[32];

    snprintf(file, sizeof file, "run-%lld", id);

    struct plot *plot = document_plot(
        document,
        (struct plot_spec){
            file, caption, PLOT_STRIP, {"Time [s]", .max = bin_time(trace, INFINITY)}, y});

    free(caption);
    free(label);
    return plot;
}

static bool draw_panels(struct document *document, const struct trace *trace, const json_t *shown,
                        struct error *error)
{
    struct plot *first = NULL;

    for (const struct panel *panel = panels; panel < panels + COUNT_OF(panels); panel++) {
        const struct plot_axis y = {panel->label, .from_zero = panel->from_zero};
        struct plot *plot = NULL;
        unsigned style = 0;

        for (size_t column = 0; column < trace->run->layout.column_count; column++) {
            if (!has_role(trace, column, panel->role))
                continue;
            if (!plot) {
                plot = first ? plot_panel_below(first, y) : first_panel(document, trace, shown, y);
                mark_windows(plot, json_object_get(shown, "points"), !first);
                first = first ? first : plot;
            }
            const char *dot = strchr(trace->run->layout.columns[column].name, '.');
            const bool pulses = trace->scaler.scales[column].kind == SCALE_PULSES;
            struct series *series = plot_series(plot, dot ? dot + 1 : NULL, style++,
                                                pulses ? DRAW_LINE : DRAW_BAND | DRAW_SOLID);

            if (!pulses)
                draw_envelope(series, trace, column, panel->scale);
            else if (!draw_pulses(series, trace, column, error))
                return false;
        }
    }
    return true;
}

bool report_trace(struct document *document, struct archive *archive, const struct stored_run *run,
                  const struct rig *rig, const json_t *shown, struct error *error)
{
    if (!run->scans)
        return true;

    struct trace *trace = allocate(1, sizeof *trace);

    trace->archive = archive;
    trace->run = run;

    bool ok = scaler_init(&trace->scaler, rig, &run->layout, error) &&
              envelope_read(&trace->envelope, archive, run, 0, run->scans, TRACE_BINS, error);

    if (ok) {
        ok = draw_panels(document, trace, shown, error);
        envelope_destroy(&trace->envelope);
    }
    free(trace);
    return ok;
}
