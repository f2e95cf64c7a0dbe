/* The open-water diagram, and the points' residuals about its curves. */
#include "analysis/openwater/test.h"
#include "hydro/uncertainty.h"
#include <math.h>

enum { CURVE_STEPS = 160 };

/* An efficiency runs away where the torque vanishes, and must not stretch the axis. */
#define HIGHEST_ETA0_DRAWN 1.2

/* Without and with the wall correction. */
static const struct plot_axis advance_axes[] = {
    {"Advance coefficient J", .from_zero = true},
    {"Advance coefficient J, corrected for the walls", .from_zero = true},
};

static double drawn_value(const struct open_water_curves *curves, enum curve_kind kind, double J)
{
    return curve_styles[kind].scale * curve_value(curves, kind, J);
}

static double band_at(const struct open_water_curves *curves, enum curve_kind kind, double J)
{
    return curve_styles[kind].scale * student_t95((double)curves->KT.dof) *
           curve_u(curves, kind, J);
}

void open_water_draw_curve(struct series *series, const struct open_water_curves *curves,
                           enum curve_kind kind)
{
    const double J0 = fairing_zero_thrust_J(curves), from = fmax(curves->J_min, 0);
    double to = curves->J_max;

    if (kind == CURVE_ETA0 && J0 < to + 1e-9)
        to = J0 - 1e-9; /* So that the curve comes right down to the axis. */
    for (int i = 0; i <= CURVE_STEPS && from < to; i++) {
        const double J = from + (to - from) * i / CURVE_STEPS;
        const double y = drawn_value(curves, kind, J);
        const double band = band_at(curves, kind, J);

        if (kind == CURVE_ETA0 && y > HIGHEST_ETA0_DRAWN)
            series_add(series, J, NAN);
        else if (kind == CURVE_ETA0)
            series_add_range(series, J, y, fmax(y - band, 0), fmin(y + band, fmax(y, 1)));
        else
            series_add_range(series, J, y, y - band, y + band);
    }
}

/* With `residuals`, the points less the curve. */
static void draw_points(struct plot *plot, const struct open_water_test *test, enum curve_kind kind,
                        bool residuals)
{
    const struct curve_style *style = &curve_styles[kind];
    struct series *plain = plot_series(plot, residuals ? NULL : style->label, kind, DRAW_MARKS);
    struct series *odd = plot_series(plot, "Outlier", kind, DRAW_MARKS | DRAW_HOLLOW);

    for (size_t i = 0; i < test->set.count; i++) {
        const struct point *point = test->set.points[i].point;
        const double y = residuals            ? open_water_residual(test, kind, point)
                         : kind == CURVE_ETA0 ? open_eta0(&test->set.points[i])
                                              : point->values[style->field];

        if (kind == CURVE_ETA0 && y > HIGHEST_ETA0_DRAWN)
            continue;
        series_add_bars(open_water_outlier_score(test, point) > 1 ? odd : plain,
                        fmax(open_J(point), 0), style->scale * y,
                        residuals ? NAN : point->U95[FIELD_J],
                        style->scale * point->U95[style->field]);
    }
}

/* Where a curve is farthest from the other two, for its label. */
static double clearest_J(const struct open_water_curves *curves, enum curve_kind kind)
{
    double best = NAN, widest = 0;

    for (int step = 3; step <= 12; step++) {
        const double J = curves->J_min + step / 20.0 * (curves->J_max - curves->J_min);
        double room = INFINITY;

        for (int other = 1; other < CURVE_KINDS; other++)
            room = fmin(room, fabs(drawn_value(curves, (kind + other) % CURVE_KINDS, J) -
                                   drawn_value(curves, kind, J)));
        if (room > widest) {
            widest = room;
            best = J;
        }
    }
    return best;
}

static void draw_curves(struct plot *plot, const struct open_water_curves *curves)
{
    const double J0 = fairing_zero_thrust_J(curves);

    for (int kind = 0; kind < CURVE_KINDS; kind++) {
        const struct curve_style *style = &curve_styles[kind];
        const double label_J =
            kind == CURVE_ETA0 ? fairing_best_J(curves) : clearest_J(curves, kind);

        open_water_draw_curve(plot_series(plot, style->label, kind, DRAW_LINE | DRAW_BAND), curves,
                              kind);
        plot_label(plot, label_J, drawn_value(curves, kind, label_J), style->label);
    }
    if (!(J0 > curves->J_max + 0.03))
        return;

    struct series *beyond = plot_series(plot, "Extrapolated", 3, DRAW_LINE | DRAW_FAINT);

    for (int i = 0; i <= 20; i++) {
        const double J = curves->J_max + (J0 - curves->J_max) * i / 20;

        series_add(beyond, J, faired_value(&curves->KT, J));
    }
}

struct plot *open_water_diagram(const struct open_water_test *test, struct document *document)
{
    const bool has_bars = points_have_u95(&test->set, FIELD_KT);
    AUTO_FREE char *caption = format_text(
        "Open-water diagram.%s%s",
        test->faired ? " Shading is the 95 % confidence band of each faired curve." : "",
        has_bars ? " Bars are the points' 95 % intervals; a mark may hide its bar." : "");
    struct plot *plot = document_plot(
        document,
        (struct plot_spec){"open-water", caption, PLOT_TALL, advance_axes[test->wall_corrected],
                           .y = {"K_{T}, 10 K_{Q}, η_{0}", .from_zero = true}});

    if (test->faired)
        draw_curves(plot, &test->curves);
    for (int kind = 0; kind < CURVE_KINDS; kind++)
        draw_points(plot, test, kind, false);
    return plot;
}

void open_water_residuals(const struct open_water_test *test, struct document *document)
{
    const struct open_water_curves *curves = &test->curves;
    const double from = fmax(curves->J_min, 0);
    struct plot *plot = document_plot(
        document, (struct plot_spec){
                      "open-water-residuals",
                      "Measured less faired values, and the curves' 95 % confidence bands.",
                      PLOT_STRIP, advance_axes[test->wall_corrected], .y = {.label = "ΔK_{T}"}});
    struct plot *lower = plot_panel_below(plot, (struct plot_axis){.label = "Δ10 K_{Q}"});

    for (enum curve_kind kind = CURVE_KT; kind <= CURVE_KQ; kind++) {
        struct plot *panel = kind == CURVE_KT ? plot : lower;
        struct series *band = plot_series(panel, NULL, kind, DRAW_BAND);

        for (int i = 0; i <= CURVE_STEPS; i++) {
            const double J = from + (curves->J_max - from) * i / CURVE_STEPS;

            series_add_range(band, J, 0, -band_at(curves, kind, J), band_at(curves, kind, J));
        }
        draw_points(panel, test, kind, true);
    }
}
