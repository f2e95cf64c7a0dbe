/* Filled contours: marching squares on a finer grid, whose border lies below every level. */
#include "base/memory.h"
#include "document/svg/frame.h"
#include <math.h>

enum {
    COLUMNS = 181 + 2, /* A node every 2° of a circle, which looks smooth; and the border. */
    ROWS = 61 + 2,     /* About 3 pixels apart along the radius. */
    EDGES = 2 * COLUMNS * ROWS, /* From each node, one along x and one along y. */
};

struct mesh {
    double x[COLUMNS], y[ROWS], values[COLUMNS * ROWS];
    int next_edge[EDGES]; /* Where the contour goes from an edge; 0 for nowhere. */
};

static size_t interval_of(const double *knots, size_t count, double at)
{
    size_t i = 0;

    while (i + 2 < count && knots[i + 1] < at)
        i++;
    return i;
}

static double grid_value(const struct plot_grid *grid, double x, double y)
{
    const size_t last = grid->x_count - 1, j = interval_of(grid->y, grid->y_count, y);
    const bool wraps = x > grid->x[last];
    const size_t i = wraps ? last : interval_of(grid->x, grid->x_count, x);
    const size_t next = wraps ? 0 : i + 1;
    const double u = (x - grid->x[i]) / (grid->x[next] + (wraps ? 360 : 0) - grid->x[i]);
    const double v = (y - grid->y[j]) / (grid->y[j + 1] - grid->y[j]);
    const double *low = grid->values + j * grid->x_count, *high = low + grid->x_count;

    return (1 - v) * ((1 - u) * low[i] + u * low[next]) + v * ((1 - u) * high[i] + u * high[next]);
}

static void fill_mesh(struct mesh *mesh, const struct plot_grid *grid, bool polar)
{
    const double first = grid->x[0], last = grid->x[grid->x_count - 1];
    double widest_step = 0;

    for (size_t i = 1; i < grid->x_count; i++)
        widest_step = fmax(widest_step, grid->x[i] - grid->x[i - 1]);

    const bool closes_circle = polar && first + 360 - last <= 2 * widest_step;
    const double width = closes_circle ? 360 : last - first;
    const double height = grid->y[grid->y_count - 1] - grid->y[0];

    for (int j = 0; j < ROWS; j++)
        for (int i = 0; i < COLUMNS; i++) {
            const bool border = i == 0 || j == 0 || i == COLUMNS - 1 || j == ROWS - 1;

            mesh->x[i] = grid->x[0] + (1 - 1e-12) * width * (i - 1) / (COLUMNS - 3);
            mesh->y[j] = grid->y[0] + height * (j - 1) / (ROWS - 3);

            const double value = border ? NAN : grid_value(grid, mesh->x[i], mesh->y[j]);

            mesh->values[j * COLUMNS + i] = fabs(value) < LARGEST_VALUE ? value : NAN;
        }
}

/* In each cell, from every edge that leaves the region to the next that enters it. */
static void link_edges(struct mesh *mesh, double level)
{
    for (int j = 0; j + 1 < ROWS; j++)
        for (int i = 0; i + 1 < COLUMNS; i++) {
            const int node = j * COLUMNS + i;
            const int corners[] = {node, node + 1, node + COLUMNS + 1, node + COLUMNS};
            const int edges[] = {2 * node, 2 * node + 3, 2 * (node + COLUMNS), 2 * node + 1};
            bool inside[4];

            for (int k = 0; k < 4; k++)
                inside[k] = mesh->values[corners[k]] >= level;
            for (int k = 0; k < 4; k++) {
                int to = (k + 1) % 4;

                if (!inside[k] || inside[to])
                    continue;
                while (!inside[(to + 1) % 4])
                    to = (to + 1) % 4;
                mesh->next_edge[edges[k]] = edges[to];
            }
        }
}

/* Where the level crosses an edge; false where the data end instead. */
static bool cross_edge(const struct frame *frame, const struct mesh *mesh, int edge, double level,
                       struct svg_point *place)
{
    const int from = edge / 2, to = from + (edge % 2 ? COLUMNS : 1);
    const double a = mesh->values[from], b = mesh->values[to];
    const double f = isnan(a) ? 1 : isnan(b) ? 0 : (level - a) / (b - a);

    *place = frame_point(frame, (1 - f) * mesh->x[from % COLUMNS] + f * mesh->x[to % COLUMNS],
                         (1 - f) * mesh->y[from / COLUMNS] + f * mesh->y[to / COLUMNS]);
    return !isnan(a + b);
}

static void trace_level(const struct frame *frame, struct mesh *mesh, double level, bool as_lines)
{
    link_edges(mesh, level);
    for (int start = 1; start < EDGES; start++) {
        bool joined = false;

        for (int edge = mesh->next_edge[start] ? start : 0; edge;) {
            const int next = mesh->next_edge[edge];
            struct svg_point place;
            const bool drawn = cross_edge(frame, mesh, edge, level, &place) || !as_lines;

            if (drawn)
                fprintf(frame->stream, "%c%.1f %.1f", joined ? 'L' : 'M', place.x, place.y);
            joined = drawn;
            mesh->next_edge[edge] = 0;
            edge = next;
        }
    }
}

/* From dark to light, so that the order survives a monochrome printer. */
static void write_fill(FILE *stream, double fraction)
{
    static const double stops[3][3] = {{62, 110, 178}, {132, 200, 194}, {252, 250, 218}};
    const int stop = fraction > 0.5;
    const double f = 2 * fraction - stop;

    fputs("\" fill=\"#", stream);
    for (int i = 0; i < 3; i++)
        fprintf(stream, "%02x",
                (unsigned)lround((1 - f) * stops[stop][i] + f * stops[stop + 1][i]));
    fputs("\" fill-rule=\"evenodd\"/>\n", stream);
}

void svg_contours(const struct frame *frame, const struct plot_grid *grid)
{
    FILE *stream = frame->stream;
    const struct plot_axis axis = {0};
    const double left = frame->left + frame->width + (frame->polar ? 50 : 14);
    AUTO_FREE struct mesh *mesh = allocate(1, sizeof *mesh);
    struct axis_extent extent = EMPTY_EXTENT;
    struct axis_scale levels;

    for (size_t i = 0; i < grid->x_count * grid->y_count; i++)
        extent_include(&extent, &axis, grid->values[i]);
    axis_scale_choose(&levels, &axis, extent, 9);
    fill_mesh(mesh, grid, frame->polar);
    for (size_t i = 0; i <= levels.tick_count; i++) {
        const struct tick *tick = i ? &levels.ticks[i - 1] : &(struct tick){.value = levels.min};
        const double fraction = axis_fraction(&levels, tick->value);
        const double height = frame->height * (1 - fraction);

        fputs("<path d=\"", stream);
        trace_level(frame, mesh, i ? tick->value : -INFINITY, false);
        fprintf(stream, "M%.1f %.1fh14v%.1fh-14z", left, frame->top, height);
        write_fill(stream, fmin(fmax(fraction, 0), 1));
        fputs("<path d=\"", stream);
        trace_level(frame, mesh, tick->value, true);
        fprintf(stream,
                "M%.1f %.1fh14\" fill=\"none\" stroke=\"" SVG_INK "\" stroke-width=\"%s\"/>\n",
                left, frame->top + height, *tick->label ? "0.6" : "0.2");
        if (*tick->label)
            svg_text(stream, left + 19, frame->top + height + 4, "start", tick->label);
    }
    svg_vertical_text(stream, left + 76, frame->top + frame->height / 2, grid->label);
}
