/* Axes, grids, and the notes on a panel. */
#include "document/svg/frame.h"
#include "document/markup.h"
#include <math.h>

#define MAJOR_GRID "stroke=\"#c9cfd5\" stroke-width=\"0.6\""
#define MINOR_GRID "stroke=\"#e9ecef\" stroke-width=\"0.6\""
#define ZERO_LINE "stroke=\"#6b747d\" stroke-width=\"0.8\""
#define AXIS_LINE "stroke=\"" SVG_INK "\" stroke-width=\"0.9\""
#define RULE_LINE AXIS_LINE " stroke-dasharray=\"4 3\""
#define FAR_OUTSIDE 100.0 /* Frames; keeps coordinates within what renderers handle. */

static struct spot polar_spot(const struct frame *frame, double angle_deg, double radius)
{
    const double angle = fmod(angle_deg, 360) * M_PI / 180;

    return (struct spot){frame->left + frame->width / 2 + radius * sin(angle),
                         frame->top + frame->height / 2 - radius * cos(angle)};
}

struct spot frame_spot(const struct frame *frame, double x, double y)
{
    const double across = scale_fraction(&frame->x, x), up = scale_fraction(&frame->y, y);

    if (isnan(across) || isnan(up))
        return (struct spot){NAN, NAN};
    if (frame->polar)
        return polar_spot(frame, x, fmin(fmax(up, 0), 1) * frame->width / 2);
    return (struct spot){frame->left + frame->width * fmin(fmax(across, -FAR_OUTSIDE), FAR_OUTSIDE),
                         frame->top +
                             frame->height * (1 - fmin(fmax(up, -FAR_OUTSIDE), FAR_OUTSIDE))};
}

bool frame_holds(const struct frame *frame, double x, double y)
{
    return (frame->polar ? isfinite(x) : fabs(scale_fraction(&frame->x, x) - 0.5) < 0.501) &&
           fabs(scale_fraction(&frame->y, y) - 0.5) < 0.501;
}

void svg_text(FILE *stream, struct spot spot, const char *anchor, const char *label)
{
    fprintf(stream, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", spot.x, spot.y, anchor);
    markup_write_svg(stream, label);
    fputs("</text>\n", stream);
}

void svg_text_on_white(FILE *stream, struct spot spot, const char *anchor, const char *label)
{
    fputs("<g stroke=\"#fff\" stroke-width=\"3\" stroke-linejoin=\"round\" paint-order=\"stroke\">",
          stream);
    svg_text(stream, spot, anchor, label);
    fputs("</g>", stream);
}

void svg_upright_text(FILE *stream, struct spot middle, const char *label)
{
    fprintf(stream, "<g transform=\"rotate(-90 %.1f %.1f)\">", middle.x, middle.y);
    svg_text(stream, middle, "middle", label);
    fputs("</g>", stream);
}

void svg_line(FILE *stream, struct spot from, struct spot to, const char *attributes)
{
    fprintf(stream, "<path d=\"M%.1f %.1fL%.1f %.1f\" %s/>\n", from.x, from.y, to.x, to.y,
            attributes);
}

static void line_at_x(const struct frame *frame, double x, const char *attributes)
{
    svg_line(frame->stream, frame_spot(frame, x, frame->y.min), frame_spot(frame, x, frame->y.max),
             attributes);
}

static void line_at_y(const struct frame *frame, double y, const char *attributes)
{
    const struct spot centre = polar_spot(frame, 0, 0);

    if (frame->polar)
        fprintf(frame->stream, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\" fill=\"none\" %s/>\n",
                centre.x, centre.y, scale_fraction(&frame->y, y) * frame->width / 2, attributes);
    else
        svg_line(frame->stream, frame_spot(frame, frame->x.min, y),
                 frame_spot(frame, frame->x.max, y), attributes);
}

void svg_grid(const struct frame *frame)
{
    for (int axis = 0; axis < 2; axis++) {
        const struct scale *scale = axis ? &frame->y : &frame->x;

        for (const struct tick *tick = scale->ticks; tick < scale->ticks + scale->tick_count;
             tick++) {
            const bool is_zero = tick->value == 0 && !frame->polar;

            if (*tick->label || (!frame->polar && (frame->height > 150 || scale->logarithmic)))
                (axis ? line_at_y : line_at_x)(frame, tick->value,
                                               is_zero        ? ZERO_LINE
                                               : *tick->label ? MAJOR_GRID
                                                              : MINOR_GRID);
        }
    }
}

static void polar_axes(const struct frame *frame, const struct plot *panel)
{
    const double radius = frame->width / 2;
    const struct spot under = polar_spot(frame, 180, radius + 42);

    line_at_y(frame, frame->y.max, AXIS_LINE);
    for (int angle = 0; angle < 360; angle += 30) {
        const struct spot spot = polar_spot(frame, angle, radius + 18);
        char label[TICK_LABEL_SIZE];

        snprintf(label, sizeof label, "%d°", angle);
        svg_text(frame->stream, (struct spot){spot.x, spot.y + 4}, "middle", label);
    }
    for (size_t i = 0; i < frame->y.tick_count; i++) {
        const struct spot spot = frame_spot(frame, 0, frame->y.ticks[i].value);

        if (*frame->y.ticks[i].label)
            svg_text_on_white(frame->stream, (struct spot){spot.x + 4, spot.y + 13}, "start",
                              frame->y.ticks[i].label);
    }
    svg_text(frame->stream, under, "middle", panel->x.label);
    svg_upright_text(frame->stream, polar_spot(frame, 270, radius + 48), panel->y.label);
}

void svg_axes(const struct frame *frame, const struct plot *panel, bool is_lowest)
{
    FILE *stream = frame->stream;
    const double bottom = frame->top + frame->height;

    if (frame->polar) {
        polar_axes(frame, panel);
        return;
    }
    fprintf(stream,
            "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"none\" " AXIS_LINE
            "/>\n",
            frame->left, frame->top, frame->width, frame->height);
    for (size_t i = 0; i < frame->x.tick_count; i++) {
        const struct tick *tick = &frame->x.ticks[i];
        const struct spot at = frame_spot(frame, tick->value, frame->y.min);

        svg_line(stream, at, (struct spot){at.x, at.y + (*tick->label ? 4 : 2)}, AXIS_LINE);
        if (*tick->label && is_lowest)
            svg_text(stream, (struct spot){at.x, bottom + 18}, "middle", tick->label);
    }
    for (size_t i = 0; i < frame->y.tick_count; i++) {
        const struct tick *tick = &frame->y.ticks[i];
        const struct spot at = frame_spot(frame, frame->x.min, tick->value);

        svg_line(stream, at, (struct spot){at.x - (*tick->label ? 4 : 2), at.y}, AXIS_LINE);
        if (*tick->label)
            svg_text(stream, (struct spot){at.x - 8, at.y + 4}, "end", tick->label);
    }
    if (is_lowest)
        svg_text(stream, (struct spot){frame->left + frame->width / 2, bottom + 37}, "middle",
                 panel->x.label);
    svg_upright_text(stream, (struct spot){14, frame->top + frame->height / 2}, panel->y.label);
}

/* The part of a shaded stretch that is inside the frame; false if there is none. */
static bool shade_ends(const struct frame *frame, const struct plot_note *note, double ends[2])
{
    ends[0] = frame_spot(frame, fmax(note->x, frame->x.min), frame->y.max).x;
    ends[1] = frame_spot(frame, fmin(note->x + note->dx, frame->x.max), frame->y.max).x;
    return note->kind == NOTE_SHADE && !frame->polar && ends[0] <= ends[1];
}

void svg_shades(const struct frame *frame, const struct plot *panel)
{
    double ends[2];

    for (size_t i = 0; i < panel->note_count; i++)
        if (shade_ends(frame, &panel->notes[i], ends))
            fprintf(frame->stream,
                    "<rect class=\"shade\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" "
                    "fill=\"#dde5ee\" stroke=\"#8d9bab\" stroke-width=\"0.6\"/>\n",
                    ends[0], frame->top, ends[1] - ends[0], frame->height);
}

/* Beside the spot, on the side that has room. */
static void label_near(const struct frame *frame, struct spot spot, const char *label)
{
    if (!label)
        return;
    const bool fits = spot.x + 8 + markup_width(label) * SVG_FONT_SIZE < frame->left + frame->width;
    const double y = spot.y - 9 < frame->top + 12 ? spot.y + 15 : spot.y - 9;

    svg_text_on_white(frame->stream, (struct spot){spot.x + (fits ? 6 : -6), y},
                      fits ? "start" : "end", label);
}

static void draw_arrow(const struct frame *frame, const struct plot_note *arrow)
{
    const double size = frame->width / 2 / (frame->y.max - frame->y.min);
    const double angle = fmod(arrow->x, 360) * M_PI / 180;
    const double dx = size * (arrow->dx * cos(angle) + arrow->dy * sin(angle));
    const double dy = size * (arrow->dx * sin(angle) - arrow->dy * cos(angle));
    const double head = fmin(0.4, 5 / fmax(hypot(dx, dy), 1)), side = 0.4 * head;
    const struct spot from = frame_spot(frame, arrow->x, arrow->y);

    if (!(hypot(dx, dy) < FAR_OUTSIDE * frame->width))
        return;
    fprintf(frame->stream,
            "<path d=\"M%.1f %.1fl%.1f %.1fl%.1f %.1fl%.1f %.1fl%.1f %.1f\" " AXIS_LINE "/>\n",
            from.x, from.y, dx, dy, -head * dx - side * dy, -head * dy + side * dx, 2 * side * dy,
            -2 * side * dx, head * dx - side * dy, head * dy + side * dx);
}

void svg_notes(const struct frame *frame, const struct plot *panel)
{
    for (size_t i = 0; i < panel->note_count; i++) {
        const struct plot_note *note = &panel->notes[i];
        double ends[2];

        if (note->kind == NOTE_RULE_X && frame_holds(frame, note->x, frame->y.max)) {
            line_at_x(frame, note->x, RULE_LINE);
            label_near(frame, frame_spot(frame, note->x, frame->y.max), note->label);
        } else if (note->kind == NOTE_RULE_Y && frame_holds(frame, frame->x.max, note->y)) {
            line_at_y(frame, note->y, RULE_LINE);
            label_near(frame, frame_spot(frame, frame->x.max, note->y), note->label);
        } else if (note->kind == NOTE_LABEL && frame_holds(frame, note->x, note->y)) {
            label_near(frame, frame_spot(frame, note->x, note->y), note->label);
        } else if (note->kind == NOTE_ARROW && frame_holds(frame, note->x, note->y)) {
            draw_arrow(frame, note);
        } else if (note->label && shade_ends(frame, note, ends) &&
                   markup_width(note->label) * SVG_FONT_SIZE < ends[1] - ends[0] + 8) {
            svg_text(frame->stream, (struct spot){(ends[0] + ends[1]) / 2, frame->top - 4},
                     "middle", note->label);
        }
    }
}
