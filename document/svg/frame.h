/* A panel's place on the page, its axes, and what draws in it. Lengths are SVG user units. */
#pragma once
#include "document/parts.h"
#include <math.h>

#define SVG_INK "#1b1f24"
enum { SVG_WIDTH = 720, SVG_FONT_SIZE = 12 };

enum { SCALE_MAX_TICKS = 128, TICK_LABEL_SIZE = 32 };

#define LARGEST_VALUE 1e100 /* Anything larger is taken as undefined. */

/* Starts as EMPTY_EXTENT. */
struct axis_extent {
    double min, max;
};
#define EMPTY_EXTENT ((struct axis_extent){INFINITY, -INFINITY})

/* Ignores what the axis cannot show. */
void extent_include(struct axis_extent *extent, const struct plot_axis *axis, double value);

struct tick {
    double value;
    char label[TICK_LABEL_SIZE]; /* Empty for a minor tick. */
};

struct axis_scale {
    double min, max;
    bool logarithmic;
    struct tick ticks[SCALE_MAX_TICKS];
    size_t tick_count;
};

/* Covers the extent with round numbers, in about `intervals` steps at most. */
void axis_scale_choose(struct axis_scale *scale, const struct plot_axis *axis,
                       struct axis_extent extent, double intervals);

/* 0 at the minimum and 1 at the maximum; NaN for what cannot be shown. */
double axis_fraction(const struct axis_scale *scale, double value);

/* A value on the frame's edge counts as inside, in spite of rounding. */
static inline bool axis_contains(const struct axis_scale *scale, double value)
{
    return fabs(axis_fraction(scale, value) - 0.5) < 0.501;
}

struct svg_point {
    double x, y;
};

struct frame {
    FILE *stream;
    double left, top, width, height;
    bool polar;
    struct axis_scale x, y;
};

/* Both coordinates are NaN for what cannot be shown. */
struct svg_point frame_point(const struct frame *frame, double x, double y);
bool frame_contains(const struct frame *frame, double x, double y);

/* `anchor` is start, middle or end. */
void svg_text(FILE *stream, double x, double y, const char *anchor, const char *label);
void svg_vertical_text(FILE *stream, double x, double y, const char *label);

void svg_grid(const struct frame *frame);
void svg_axes(const struct frame *frame, const struct plot *panel);
void svg_polar_axes(const struct frame *frame, const struct plot *panel);

void svg_shades(const struct frame *frame, const struct plot *panel);
void svg_notes(const struct frame *frame, const struct plot *panel);

void svg_series(const struct frame *frame, const struct plot *panel);

/* Returns its height. With stream NULL it only measures. */
double svg_legend(FILE *stream, const struct plot *plot, double left, double top, double width);

/* With the scale to the right of the frame. */
void svg_contours(const struct frame *frame, const struct plot_grid *grid);
