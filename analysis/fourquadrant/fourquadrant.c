#include "analysis/fourquadrant/parts.h"
#include "base/json.h"
#include "base/memory.h"
#include <math.h>
#include <stdlib.h>

/* Beyond these the coefficients on the other speed are the ones to read. */
#define LARGEST_J_DRAWN 1.6
#define LARGEST_INVERSE_J_DRAWN 1.25

const struct fourquadrant_settings fourquadrant_defaults = {.stall_drop = 0.1, .speed = NAN};

static const char *const mode_labels[MODES] = {"1 ahead (n +, V +)", "2 crash-back (n −, V +)",
                                               "3 astern (n −, V −)", "4 crash-ahead (n +, V −)"};

static struct quadrant_point quadrant_point_of(const struct test_point *item, double u_diameter)
{
    const struct point *point = item->point;
    const bool turns = fabs(point->n) >= MIN_SHAFT_RATE, moves = fabs(point->V) >= item->rest_speed;
    const struct input_errors errors = {
        .V = point->U95[FIELD_V],
        .n = point->U95[FIELD_n],
        .T = point->U95[FIELD_T],
        .Q = point->U95[FIELD_Q],
        .diameter = student_t95(INFINITY) * fmax(u_diameter, 0),
    };

    return (struct quadrant_point){
        .V = point->V,
        .n = point->n,
        .is_bollard = turns && !moves,
        .is_locked = moves && !turns,
        .c = coefficients_at(point_loads(point), &(struct propeller){.diameter = point->D},
                             point_water(point)),
        .U95 = star_errors_from(point_loads(point), point->D, point->rho, errors),
    };
}

static bool find_points(struct quadrant_test *test, struct error *error)
{
    struct point_set *set = &test->set;

    test->points = allocate(set->count + 1, sizeof *test->points);
    while (test->count < set->count) {
        struct quadrant_point *point = &test->points[test->count];

        *point = quadrant_point_of(&set->points[test->count], set->propeller.u_diameter);
        if (point->c.mode)
            test->count++;
        else
            points_leave_out(set, test->count, "with n = 0 and V = 0 there is no angle");
    }
    return test->count > 0 ||
           fail(error, "%s: no point has V, n, T and Q and is in motion", set->source);
}

static json_t *row_of(const struct test_point *item, const struct quadrant_point *point)
{
    const struct coefficients *c = &point->c;
    json_t *row = point_result(item), *U95 = json_object();

    json_put_integer(row, "mode", c->mode);
    json_put_number(row, "beta_deg", c->beta_deg);
    json_put_number(row, "CT_star", c->CT_star);
    json_put_number(row, "CQ_star", c->CQ_star);
    json_put_number(row, "KT_prime", c->KT_prime);
    json_put_number(row, "KQ_prime", c->KQ_prime);
    json_put_number(row, "inverse_J", c->inverse_J);
    json_put_number(row, "J", c->J);
    json_put_number(row, "KT", c->KT);
    json_put_number(row, "KQ", c->KQ);
    json_put_number(U95, "beta_deg", point->U95.beta_deg);
    json_put_number(U95, "CT_star", point->U95.CT_star);
    json_put_number(U95, "CQ_star", point->U95.CQ_star);
    json_object_set_new(row, "U95", U95);
    return row;
}

static void list_points(const struct quadrant_test *test, struct document *document)
{
    static const struct document_column columns[] = {
        POINT_ORIGIN_COLUMNS,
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
        {0},
    };
    json_t *rows = json_array();

    for (size_t i = 0; i < test->count; i++)
        json_array_append_new(rows, row_of(&test->set.points[i], &test->points[i]));
    document_table(document, "Points", columns, rows);
    json_object_set_new(document_result(document), "points", rows);
}

/* KT and KQ against J, or with `on_speed` K'T and K'Q against 1/J. */
static void plot_modes(const struct quadrant_test *test, bool on_speed, struct document *document)
{
    const struct plot_spec specs[] = {
        {"four-modes", "The four modes, for |J| up to 1.6", .x = {"J"}, .y = {"K_{T}"}},
        {"four-modes-locked", "Through the locked shaft, for |J| from 0.8 up", .x = {"1/J"},
         .y = {"K'_{T}"}},
    };
    const double largest_x = on_speed ? LARGEST_INVERSE_J_DRAWN : LARGEST_J_DRAWN;
    struct plot *thrust = document_plot(document, specs[on_speed]);
    struct plot *torque =
        plot_panel_below(thrust, (struct plot_axis){.label = on_speed ? "10K'_{Q}" : "10K_{Q}"});

    for (int mode = 1; mode <= MODES; mode++) {
        struct series *upper = NULL, *lower = NULL;

        for (size_t i = 0; i < test->count; i++) {
            const struct coefficients *c = &test->points[i].c;
            const double x = on_speed ? c->inverse_J : c->J;

            if (c->mode != mode || !(fabs(x) <= largest_x))
                continue;
            if (!upper) {
                upper = plot_series(thrust, mode_labels[mode - 1], mode - 1, DRAW_MARKS);
                lower = plot_series(torque, NULL, mode - 1, DRAW_MARKS);
            }
            series_add(upper, x, on_speed ? c->KT_prime : c->KT);
            series_add(lower, x, 10 * (on_speed ? c->KQ_prime : c->KQ));
        }
    }
}

bool fourquadrant_analyse(const struct point_source *source,
                          const struct fourquadrant_settings *settings, struct document *document,
                          struct error *error)
{
    struct quadrant_test test = {0};

    if (settings->stall_drop <= 0 || settings->stall_drop >= 1)
        return fail_usage(error, "--stall-drop lies between 0 and 100%%: write it as in 10%%");
    if (settings->friction_nm < 0 || settings->speed <= 0)
        return fail_usage(error, "--friction and --speed are magnitudes, for both directions");

    const bool ok =
        points_load(&test.set, source, (struct point_request){.needs = NEED_LOADS}, error) &&
        find_points(&test, error);

    if (ok) {
        document_title(document, "Four-quadrant test");
        points_describe(&test.set, document);
        document_paragraph(document, "Modes: %s, %s, %s, %s. Q is positive in the ahead sense.",
                           mode_labels[0], mode_labels[1], mode_labels[2], mode_labels[3]);
        quadrant_series(&test, (int)settings->harmonics, document);
        quadrant_notable(&test, settings, document);
        plot_modes(&test, false, document);
        plot_modes(&test, true, document);
        list_points(&test, document);
        points_list_left_out(&test.set, document);
    }
    free(test.points);
    points_free(&test.set);
    return ok;
}
