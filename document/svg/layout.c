/* Lays a plot's panels and legend out, and writes the SVG. */
#include "base/memory.h"
#include "document/svg/frame.h"

enum { X_AXIS_HEIGHT = 46, POLAR_SIZE = 400, CONTOUR_SCALE_WIDTH = 80 };

/* Four or more panels, such as a stack of signals, are drawn lower and closer together. */
static bool is_crowded(const struct plot *plot)
{
    return plot->below && plot->below->below && plot->below->below->below;
}

static double panel_height(const struct plot *plot, const struct plot *panel)
{
    static const double heights[] = {
        [PLOT_NORMAL] = 310, [PLOT_TALL] = 500, [PLOT_STRIP] = 150, [PLOT_POLAR] = POLAR_SIZE};

    if (panel->shape == PLOT_STRIP && plot->below)
        return is_crowded(plot) ? 49 : 104;
    return heights[panel->shape];
}

/* All the panels share the x axis. */
static struct axis_extent x_extent(const struct plot *panel)
{
    struct axis_extent extent = EMPTY_EXTENT;

    for (; panel; panel = panel->below) {
        for (size_t i = 0; i < panel->series_count; i++)
            for (size_t k = 0; k < panel->series[i]->count; k++) {
                const struct plot_sample *sample = &panel->series[i]->samples[k];

                if (!isnan(sample->y) || !isnan(sample->low))
                    extent_include(&extent, &panel->x, sample->x);
            }
        for (size_t i = 0; i < panel->note_count; i++)
            if (panel->notes[i].kind == NOTE_RULE_X)
                extent_include(&extent, &panel->x, panel->notes[i].x);
        for (size_t i = 0; i < panel->grid.x_count; i++)
            extent_include(&extent, &panel->x, panel->grid.x[i]);
    }
    return extent;
}

static struct axis_extent y_extent(const struct plot *panel, const struct frame *frame)
{
    struct axis_extent extent = EMPTY_EXTENT;

    for (size_t i = 0; i < panel->series_count; i++)
        for (size_t k = 0; k < panel->series[i]->count; k++) {
            const struct plot_sample *sample = &panel->series[i]->samples[k];

            if (!frame->polar && !axis_contains(&frame->x, sample->x))
                continue;
            extent_include(&extent, &panel->y, sample->y);
            extent_include(&extent, &panel->y, sample->low);
            extent_include(&extent, &panel->y, sample->high);
            if (panel->series[i]->draw & DRAW_STEMS)
                extent_include(&extent, &panel->y, 0);
        }
    for (size_t i = 0; i < panel->note_count; i++)
        if (panel->notes[i].kind == NOTE_RULE_Y)
            extent_include(&extent, &panel->y, panel->notes[i].y);
    for (size_t i = 0; i < panel->grid.y_count; i++)
        extent_include(&extent, &panel->y, panel->grid.y[i]);
    if (frame->polar && panel->grid.values)
        extent_include(&extent, &panel->y, 0);
    return extent;
}

/* Returns the height that the panels take. */
static double place_frames(struct frame *frames, const struct plot *plot)
{
    static const struct plot_axis full_circle = {.max = 360, .step = 30};
    const struct axis_extent x = x_extent(plot);
    double top = plot->shape == PLOT_POLAR ? 30 : 17, left = 62, right = 18;
    const double gap = is_crowded(plot) ? 15 : 22;
    size_t count = 0;

    for (const struct plot *panel = plot; panel; panel = panel->below) {
        struct frame *frame = &frames[count++];

        frame->polar = panel->shape == PLOT_POLAR;
        frame->top = top;
        frame->height = panel_height(plot, panel);
        axis_scale_choose(&frame->x, frame->polar ? &full_circle : &plot->x, x, 11);
        axis_scale_choose(&frame->y, &panel->y, y_extent(panel, frame),
                          frame->polar ? 5 : fmax(frame->height / 34, 2.5));
        for (size_t i = 0; i < frame->y.tick_count; i++)
            left = fmax(left, 32 + ceil(markup_width(frame->y.ticks[i].label) * SVG_FONT_SIZE));
        for (size_t i = frame->x.tick_count; i-- > 0 && i + 2 >= frame->x.tick_count;)
            right =
                fmax(right, 2 + ceil(markup_width(frame->x.ticks[i].label) * SVG_FONT_SIZE / 2));
        top += frame->height + (panel->below ? gap : X_AXIS_HEIGHT + 4 * frame->polar);
    }
    for (struct frame *frame = frames; frame < frames + count; frame++) {
        frame->left = frame->polar ? (SVG_WIDTH - POLAR_SIZE) / 2.0 : left;
        frame->width =
            frame->polar ? POLAR_SIZE
                         : SVG_WIDTH - left - right - (plot->grid.values ? CONTOUR_SCALE_WIDTH : 0);
    }
    return top;
}

static void draw_panel(const struct frame *frame, const struct plot *panel)
{
    svg_shades(frame, panel);
    if (panel->grid.values)
        svg_contours(frame, &panel->grid);
    fputs(panel->grid.values ? "<g opacity=\"0.55\">" : "<g>", frame->stream);
    svg_grid(frame);
    fputs("</g>\n", frame->stream);
    if (!frame->polar)
        svg_axes(frame, panel);
    svg_series(frame, panel);
    svg_notes(frame, panel);
    if (frame->polar) /* Its labels lie inside, so they go on top. */
        svg_polar_axes(frame, panel);
}

void plot_write_svg(const struct plot *plot, const char *title, FILE *stream)
{
    size_t count = 1;

    for (const struct plot *panel = plot->below; panel; panel = panel->below)
        count++;

    AUTO_FREE struct frame *frames = allocate(count, sizeof *frames);
    struct frame *frame = frames;
    const double legend_top = place_frames(frames, plot);
    const double legend_left = frames->polar ? 18 : 50, legend_width = SVG_WIDTH - 18 - legend_left;
    const double height = legend_top + svg_legend(NULL, plot, legend_left, 0, legend_width) + 2;
    AUTO_FREE char *plain_title = markup_plain(title);

    fprintf(stream,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"%d\" height=\"%.0f\" "
            "viewBox=\"0 0 %d %.0f\" font-family=\"Helvetica,Arial,sans-serif\" font-size=\"%d\" "
            "fill=\"" SVG_INK "\">\n",
            SVG_WIDTH, height, SVG_WIDTH, height, SVG_FONT_SIZE);
    html_write_text(stream, "<title>", plain_title, "</title>\n");
    fputs("<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n", stream);
    for (const struct plot *panel = plot; panel; panel = panel->below, frame++) {
        frame->stream = stream;
        draw_panel(frame, panel);
    }
    svg_legend(stream, plot, legend_left, legend_top, legend_width);
    fputs("</svg>\n", stream);
}
