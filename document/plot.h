/* Plots in a document. Ranges, ticks and the legend follow from what is added. */
#pragma once
#include "document/document.h"

struct plot;
struct series;

struct plot_axis {
    const char *label; /* With its unit: "Time t [s]". */
    double min, max;   /* Fixed if min < max; what lies outside is cut off. */
    double step;       /* Between ticks, such as 45 for degrees; 0 to choose. */
    bool from_zero, logarithmic;
};

enum plot_shape {
    PLOT_NORMAL,
    PLOT_TALL,  /* For a chapter's main diagram. */
    PLOT_STRIP, /* Low, for residuals and traces. */
    PLOT_POLAR, /* x is degrees clockwise from 12 o'clock, y is the radius. */
};

struct plot_spec {
    const char *name; /* Its file name, without the ending. */
    const char *caption;
    enum plot_shape shape;
    struct plot_axis x, y;
};

/* The document owns the plot. One to which nothing is added is not shown. */
struct plot *document_plot(struct document *document, struct plot_spec spec);

/* A second panel under the last, with the same x axis and a y axis of its own. */
struct plot *plot_panel_below(struct plot *plot, struct plot_axis y);

/* How a series is drawn; these combine. */
enum {
    DRAW_LINE = 1,
    DRAW_MARKS = 2,
    DRAW_BAND = 4,     /* Shades what series_add_range gives. */
    DRAW_HOLLOW = 8,   /* Open marks. */
    DRAW_FAINT = 16,   /* Thin and grey: a reference, or an extrapolation. */
    DRAW_STEMS = 32,   /* A bar from the axis up to each value, as for harmonics. */
    DRAW_SOLID = 64,   /* An unbroken line, whatever the style. */
    DRAW_THIN = 128,   /* For dense signals. */
    DRAW_DASHED = 256, /* A dashed line, whatever the style. */
};

/* `style`, from 0, picks a colour, a dash and a mark that differ in black and white too.
 * Series of one label share an entry in the legend; with label NULL there is none. */
struct series *plot_series(struct plot *plot, const char *label, unsigned style, unsigned draw);

/* NaN breaks a line, and draws no mark or bar. Error bars come with marks or stems. */
void series_add(struct series *series, double x, double y);
void series_add_bars(struct series *series, double x, double y, double x_half, double y_half);
void series_add_range(struct series *series, double x, double y, double low, double high);

/* A point for each object of `rows`, by dotted keys. */
void series_add_rows(struct series *series, const json_t *rows, const char *x_key,
                     const char *y_key);

/* Rules across the plot, a shaded stretch of x, and a label at a place. Labels may be NULL. */
void plot_rule_x(struct plot *plot, double x, const char *label);
void plot_rule_y(struct plot *plot, double y, const char *label);
void plot_shade(struct plot *plot, double x_from, double x_to, const char *label);
void plot_label(struct plot *plot, double x, double y, const char *label);

/* Filled contours with a scale, of values[j * x_count + i] at x[i], y[j], both ascending.
 * A polar plot closes the circle unless the angles leave a wide gap. NaN leaves a hole.
 * A plot has one set of them at most. */
void plot_contours(struct plot *plot, const char *label, const double *x, size_t x_count,
                   const double *y, size_t y_count, const double *values);

/* An arrow on a polar plot, with components clockwise and outwards in the radius's units. */
void plot_arrow(struct plot *plot, double angle_deg, double radius, double clockwise,
                double outwards);
