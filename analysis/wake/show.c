#include "analysis/wake/show.h"
#include "base/json.h"
#include "base/memory.h"
#include <math.h>
#include <stdlib.h>

enum { CONTOUR_ANGLES = 144, ARROW_ANGLES = 24, MAX_PLOTTED_RINGS = 8 };

#define DEGREES (180 / M_PI)
#define LONGEST_ARROW_X 0.14

static void list_radii(struct document *document, const json_t *radii)
{
    static const struct document_column columns[] = {
        {"x", "r/R", "", 3, 0},
        {"angles", "Angles", "", 0, 0},
        {"w", "1 − V_{x}/V", "", 4, 0},
        {"w_max", "Peak", "", 4, 0},
        {"radial.mean", "V_{r}/V", "", 4, 0},
        {"tangential.mean", "V_{t}/V", "", 4, 0},
        {"inflow_min_deg", "Least inflow", "°", 2, 0},
        {"inflow_max_deg", "Most inflow", "°", 2, 0},
        {0},
    };

    document_table(document, "Means round each circle", columns, radii);
}

static void list_harmonics(struct document *document, const json_t *radii, const char *key,
                           const char *caption)
{
    static const struct document_column columns[] = {
        {"x", "r/R", "", 3, 0}, {"1", "1", "", 4, 0},
        {"2", "2", "", 4, 0},   {"3", "3", "", 4, 0},
        {"4", "4", "", 4, 0},   {"5", "5", "", 4, 0},
        {"6", "6", "", 4, 0},   {"7", "7", "", 4, 0},
        {"8", "8", "", 4, 0},   {0},
    };
    json_t *rows = json_array(), *ring;
    size_t i;

    json_array_foreach (radii, i, ring) {
        const json_t *harmonics = document_lookup(ring, key);
        json_t *row = json_pack("{s:O}", "x", json_object_get(ring, "x"));

        for (size_t k = 1; columns[k].key; k++)
            json_put_number(row, columns[k].key,
                            json_get_number(json_array_get(harmonics, k - 1), "amplitude"));
        if (harmonics)
            json_array_append(rows, row);
        json_decref(row);
    }
    document_table(document, caption, columns, rows);
    json_decref(rows);
}

static bool has_mean(const json_t *radii, size_t ring)
{
    return !isnan(json_get_number(json_array_get(radii, ring), "w"));
}

/* A component that was not measured adds nothing to an arrow. */
static double in_plane(const struct wake_ring *ring, enum wake_component component,
                       double angle_rad)
{
    const double value = wake_ring_value(ring, component, angle_rad);

    return isnan(value) ? 0 : value;
}

static double largest_in_plane(const struct wake_field *field)
{
    double largest = 0;

    for (const struct wake_ring *ring = field->rings; ring < field->rings + field->ring_count;
         ring++)
        for (size_t i = 0; i < ring->count; i++)
            largest = fmax(largest, hypot(fmax(fabs(ring->samples[i].ratio[WAKE_RADIAL]), 0),
                                          fmax(fabs(ring->samples[i].ratio[WAKE_TANGENTIAL]), 0)));
    return largest;
}

static size_t ring_step(const struct wake_field *field)
{
    return (field->ring_count + MAX_PLOTTED_RINGS - 1) / MAX_PLOTTED_RINGS;
}

static void plot_disc(struct document *document, const struct wake_field *field,
                      const json_t *radii)
{
    const double largest = largest_in_plane(field), scale = LONGEST_ARROW_X / largest;
    const double rim_x = field->rings[field->ring_count - 1].x + LONGEST_ARROW_X;
    char *caption = format_text(largest > 0 ? "The axial wake, and the flow in the disc: the "
                                              "longest arrow is %.2f V"
                                            : "The axial wake",
                                largest);
    struct plot *plot =
        document_plot(document, (struct plot_spec){"wake", caption, PLOT_POLAR,
                                                   .y = {"r/R", 0, rim_x, 0.25, false, false}});
    double angles_deg[CONTOUR_ANGLES], x[WAKE_MAX_RADII];
    double *values = allocate(field->ring_count * CONTOUR_ANGLES, sizeof *values);
    size_t count = 0;

    for (size_t r = 0; r < field->ring_count; r++) {
        const struct wake_ring *ring = &field->rings[r];

        if (!has_mean(radii, r))
            continue;
        for (size_t i = 0; i < CONTOUR_ANGLES; i++) {
            const double angle_rad = (angles_deg[i] = 360.0 * (double)i / CONTOUR_ANGLES) / DEGREES;

            values[count * CONTOUR_ANGLES + i] = 1 - wake_ring_value(ring, WAKE_AXIAL, angle_rad);
            if (largest > 0 && r % ring_step(field) == 0 &&
                i % (CONTOUR_ANGLES / ARROW_ANGLES) == 0)
                plot_arrow(plot, angles_deg[i], ring->x,
                           scale * in_plane(ring, WAKE_TANGENTIAL, angle_rad),
                           scale * in_plane(ring, WAKE_RADIAL, angle_rad));
        }
        x[count++] = ring->x;
    }
    if (count > 1)
        plot_contours(plot, "1 − V_{x}/V", angles_deg, CONTOUR_ANGLES, x, count, values);
    free(values);
    free(caption);
}

static void plot_circles(struct document *document, const struct wake_field *field)
{
    static const char *const labels[WAKE_COMPONENTS] = {"V_{x}/V", "V_{r}/V", "V_{t}/V"};
    struct plot *plot =
        document_plot(document, (struct plot_spec){"wake-circles",
                                                   "The velocities round each circle",
                                                   PLOT_NORMAL,
                                                   {"Angle [°]", 0, 360, 45, false, false},
                                                   {.label = labels[0]}});

    for (int component = 0; component < WAKE_COMPONENTS; component++) {
        if (component > 0 && isnan(field->rings[0].samples[0].ratio[component]))
            continue;
        if (component > 0)
            plot = plot_panel_below(plot, (struct plot_axis){.label = labels[component]});
        for (size_t r = 0; r < field->ring_count; r += ring_step(field)) {
            const struct wake_ring *ring = &field->rings[r];
            char *label = format_text("r/R %.2f", ring->x);
            struct series *series =
                plot_series(plot, label, (unsigned)(r / ring_step(field)), DRAW_LINE);

            for (size_t i = 0; i < ring->count; i++)
                series_add(series, ring->samples[i].angle_rad * DEGREES,
                           ring->samples[i].ratio[component]);
            if (ring->count > 2 && ring->samples[ring->count - 1].angle_rad > 1.5 * M_PI)
                series_add(series, ring->samples[0].angle_rad * DEGREES + 360,
                           ring->samples[0].ratio[component]);
            free(label);
        }
    }
}

void wake_show(struct document *document, const struct wake_field *field, const json_t *result)
{
    static const struct document_column point_columns[] = {
        {"x", "r/R", "", 4, 0},
        {"angle_deg", "angle", "deg", 3, 0},
        {"axial", "Vx/V", "", 6, 0},
        {"radial", "Vr/V", "", 6, 0},
        {"tangential", "Vt/V", "", 6, 0},
        {"inflow_deg", "inflow", "deg", 3, 0},
        {0},
    };
    const json_t *radii = json_object_get(result, "radii");

    plot_disc(document, field, radii);
    list_radii(document, radii);
    list_harmonics(document, radii, "axial.harmonics", "Amplitudes of Vx/V, by order");
    list_harmonics(document, radii, "tangential.harmonics", "Amplitudes of Vt/V, by order");
    plot_circles(document, field);
    document_data(document, point_columns, json_object_get(result, "points"));
}
