/* Collects what a plot shows. svg/ draws it. */
#include "base/memory.h"
#include "document/parts.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

static char *copy_or_null(const char *text)
{
    return text ? copy_text(text) : NULL;
}

struct plot *plot_new(enum plot_shape shape, struct plot_axis x, struct plot_axis y)
{
    struct plot *plot = allocate(1, sizeof *plot);

    *plot = (struct plot){.shape = shape, .x = x, .y = y};
    plot->x.label = copy_text(x.label ? x.label : "");
    plot->y.label = copy_text(y.label ? y.label : "");
    return plot;
}

struct plot *plot_panel_below(struct plot *plot, struct plot_axis y)
{
    while (plot->below)
        plot = plot->below;
    plot->below = plot_new(PLOT_STRIP, plot->x, y);
    return plot->below;
}

void plot_free(struct plot *plot)
{
    if (!plot)
        return;
    for (size_t i = 0; i < plot->series_count; i++) {
        free(plot->series[i]->label);
        free(plot->series[i]->samples);
        free(plot->series[i]);
    }
    for (size_t i = 0; i < plot->note_count; i++)
        free(plot->notes[i].label);
    plot_free(plot->below);
    free(plot->grid.label);
    free(plot->grid.x);
    free(plot->grid.y);
    free(plot->grid.values);
    free(plot->series);
    free(plot->notes);
    free((char *)plot->x.label);
    free((char *)plot->y.label);
    free(plot);
}

bool plot_is_empty(const struct plot *plot)
{
    for (; plot; plot = plot->below) {
        if (plot->grid.values)
            return false;
        for (size_t i = 0; i < plot->series_count; i++)
            if (plot->series[i]->count)
                return false;
    }
    return true;
}

struct series *plot_series(struct plot *plot, const char *label, unsigned style, unsigned draw)
{
    struct series *series = allocate(1, sizeof *series);

    *series = (struct series){.label = copy_or_null(label), .style = style, .draw = draw};
    plot->series = grow_by_one(plot->series, plot->series_count, sizeof *plot->series);
    plot->series[plot->series_count++] = series;
    return series;
}

static void add_sample(struct series *series, struct plot_sample sample)
{
    /* A series of undefined values stays empty, and so is left out of the legend. */
    if (!series->count && !(isfinite(sample.x) && (isfinite(sample.y) || isfinite(sample.low))))
        return;
    series->samples = grow_by_one(series->samples, series->count, sizeof sample);
    series->samples[series->count++] = sample;
}

void series_add(struct series *series, double x, double y)
{
    add_sample(series, (struct plot_sample){x, y, NAN, NAN, NAN});
}

void series_add_bars(struct series *series, double x, double y, double x_half, double y_half)
{
    add_sample(series, (struct plot_sample){x, y, x_half, y - y_half, y + y_half});
}

void series_add_range(struct series *series, double x, double y, double low, double high)
{
    add_sample(series, (struct plot_sample){x, y, NAN, low, high});
}

static void add_note(struct plot *plot, struct plot_note note, const char *label)
{
    if (!isfinite(note.x + note.y + note.dx + note.dy))
        return;
    note.label = copy_or_null(label);
    plot->notes = grow_by_one(plot->notes, plot->note_count, sizeof note);
    plot->notes[plot->note_count++] = note;
}

void plot_rule_x(struct plot *plot, double x, const char *label)
{
    add_note(plot, (struct plot_note){.kind = NOTE_RULE_X, .x = x}, label);
}

void plot_rule_y(struct plot *plot, double y, const char *label)
{
    add_note(plot, (struct plot_note){.kind = NOTE_RULE_Y, .y = y}, label);
}

void plot_shade(struct plot *plot, double x_from, double x_to, const char *label)
{
    add_note(plot, (struct plot_note){.kind = NOTE_SHADE, .x = x_from, .dx = x_to - x_from}, label);
}

void plot_label(struct plot *plot, double x, double y, const char *label)
{
    add_note(plot, (struct plot_note){.kind = NOTE_LABEL, .x = x, .y = y}, label);
}

void plot_arrow(struct plot *plot, double angle_deg, double radius, double clockwise,
                double outwards)
{
    add_note(plot, (struct plot_note){NOTE_ARROW, angle_deg, radius, clockwise, outwards, NULL},
             NULL);
}

static double *copy_numbers(const double *numbers, size_t count)
{
    return memcpy(allocate(count, sizeof *numbers), numbers, count * sizeof *numbers);
}

void plot_contours(struct plot *plot, const char *label, const double *x, size_t x_count,
                   const double *y, size_t y_count, const double *values)
{
    if (x_count < 2 || y_count < 2)
        return;
    plot->grid = (struct plot_grid){
        .label = copy_text(label ? label : ""),
        .x = copy_numbers(x, x_count),
        .y = copy_numbers(y, y_count),
        .values = copy_numbers(values, x_count * y_count),
        .x_count = x_count,
        .y_count = y_count,
    };
}
