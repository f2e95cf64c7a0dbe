#include "base/json.h"
#include "analysis/fourquadrant/parts.h"
#include "hydro/four_quadrant.h"
#include <math.h>

/* Beyond these the coefficients on the other speed are the ones to read. */
#define LARGEST_J_DRAWN 1.6
#define LARGEST_INVERSE_J_DRAWN 1.25

const char *quadrant_mode_label(int mode)
{
    static const char *const labels[MODES] = {"1 ahead (n +, V +)", "2 crash-back (n −, V +)",
                                              "3 astern (n −, V −)", "4 crash-ahead (n +, V −)"};

    return labels[mode - 1];
}

static void put_uncertainty(json_t *row, const struct test_point *point,
                            const struct point_set *set)
{
    const json_t *given = json_object_get(point->json, "U95");
    const struct input_errors errors = {
        .V = json_get_number(given, "V"),
        .n = json_get_number(given, "n"),
        .T = json_get_number(given, "T"),
        .Q = json_get_number(given, "Q"),
        .diameter = student_t95(INFINITY) * fmax(set->propeller.u_diameter, 0),
    };
    const struct star_errors star =
        star_errors_from((struct operating_point){point->V, point->n, point->T, point->Q},
                         point->diameter_m, point->rho, errors);
    json_t *U95 = json_object();

    json_put_number(U95, "beta_deg", star.beta_deg);
    json_put_number(U95, "CT_star", star.CT_star);
    json_put_number(U95, "CQ_star", star.CQ_star);
    json_object_set_new(row, "U95", U95);
}

static struct coefficients coefficients_of(const struct test_point *point)
{
    return coefficients_at((struct operating_point){point->V, point->n, point->T, point->Q},
                           &(struct propeller){.diameter = point->diameter_m},
                           (struct water){.rho = point->rho});
}

static json_t *row_of(const struct test_point *point, const struct point_set *set)
{
    const struct coefficients c = coefficients_of(point);
    json_t *row = point_result(point);

    json_put_integer(row, "mode", c.mode);
    json_put_number(row, "beta_deg", c.beta_deg);
    json_put_number(row, "CT_star", c.CT_star);
    json_put_number(row, "CQ_star", c.CQ_star);
    json_put_number(row, "KT_prime", c.KT_prime);
    json_put_number(row, "KQ_prime", c.KQ_prime);
    json_put_number(row, "inverse_J", c.inverse_J);
    json_put_number(row, "J", c.J);
    json_put_number(row, "KT", c.KT);
    json_put_number(row, "KQ", c.KQ);
    put_uncertainty(row, point, set);
    return row;
}

json_t *quadrant_rows(struct point_set *set)
{
    json_t *rows = json_array();

    for (size_t i = set->count; i-- > 0;)
        if (coefficients_of(&set->points[i]).mode == 0)
            points_leave_out(set, i, "with n = 0 and V = 0 there is no angle");
    for (size_t i = 0; i < set->count; i++)
        json_array_append_new(rows, row_of(&set->points[i], set));
    return rows;
}

void quadrant_list_rows(const json_t *rows, struct document *document)
{
    static const struct document_column columns[] = {POINT_ORIGIN_COLUMNS,
                                                     {"mode", "Mode", "", 0, 0},
                                                     {"V", "V", "m/s", 3, 0},
                                                     {"n", "n", "1/s", 3, 0},
                                                     {"beta_deg", "β", "deg", 2, 0},
                                                     {"CT_star", "C_{T}*", "", 4, 0},
                                                     {"CQ_star", "10C_{Q}*", "", 4, 10},
                                                     {"J", "J", "", 3, 0},
                                                     {"KT", "K_{T}", "", 4, 0},
                                                     {"KQ", "10K_{Q}", "", 4, 10},
                                                     {"inverse_J", "1/J", "", 3, 0},
                                                     {"KT_prime", "K'_{T}", "", 4, 0},
                                                     {"KQ_prime", "10K'_{Q}", "", 4, 10},
                                                     {0}};

    document_table(document, "Points", columns, rows);
}

struct view {
    const char *name, *caption;
    const char *x_key, *thrust_key, *torque_key;
    const char *x_label, *thrust_label, *torque_label;
    double largest_x;
};

static void plot_view(const json_t *rows, const struct view *view, struct document *document)
{
    struct plot *thrust = document_plot(document, (struct plot_spec){.name = view->name,
                                                                     .caption = view->caption,
                                                                     .x = {.label = view->x_label},
                                                                     .y = {view->thrust_label}});
    struct plot *torque = plot_panel_below(thrust, (struct plot_axis){.label = view->torque_label});

    for (int mode = 1; mode <= MODES; mode++) {
        struct series *upper = NULL, *lower = NULL;

        for (size_t i = 0; i < json_array_size(rows); i++) {
            const json_t *row = json_array_get(rows, i);
            const double x = json_get_number(row, view->x_key);

            if (json_get_number(row, "mode") != mode || !(fabs(x) <= view->largest_x))
                continue;
            if (!upper) {
                upper = plot_series(thrust, quadrant_mode_label(mode), mode - 1, DRAW_MARKS);
                lower = plot_series(torque, NULL, mode - 1, DRAW_MARKS);
            }
            series_add(upper, x, json_get_number(row, view->thrust_key));
            series_add(lower, x, 10 * json_get_number(row, view->torque_key));
        }
    }
}

void quadrant_plot_modes(const json_t *rows, struct document *document)
{
    static const struct view views[] = {
        {"four-modes", "The four modes, for |J| up to 1.6", "J", "KT", "KQ", "J", "K_{T}",
         "10K_{Q}", LARGEST_J_DRAWN},
        {"four-modes-locked", "Through the locked shaft, for |J| from 0.8 up", "inverse_J",
         "KT_prime", "KQ_prime", "1/J", "K'_{T}", "10K'_{Q}", LARGEST_INVERSE_J_DRAWN},
    };

    for (size_t i = 0; i < COUNT_OF(views); i++)
        plot_view(rows, &views[i], document);
}
