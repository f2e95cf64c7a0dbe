/* What makes the propulsion factors of one speed uncertain. */
#include "hydro/uncertainty.h"
#include "analysis/propulsion/test.h"
#include "base/json.h"
#include <math.h>

/* The mean standard uncertainty of the speed's points, taken as common to them all: most of it is
 * calibration, which more runs do not shrink. NaN for a table. */
static double common_u(const struct propulsion_test *test, const struct propulsion_speed *speed,
                       const char *key)
{
    double sum = 0;

    for (size_t i = 0; i < test->condition_count; i++) {
        const struct condition *condition = &test->conditions[i];

        for (size_t s = 0; &test->speeds[condition->speed] == speed && s < test->measured_screws;
             s++)
            sum += condition->points[s]->point->U95[field_named(key)];
    }
    return sum / (double)(speed->run_count * test->measured_screws) / student_t95(INFINITY);
}

/* An error in the tow force moves the point along the lines; without lines it is one of R − F. */
static struct propulsion_error tow_error(const struct propulsion_speed *speed,
                                         const struct load_lines *lines, double u, double dof)
{
    const double screws = (double)speed->point.screw_count;

    if (!lines)
        return (struct propulsion_error){.net_resistance = u / screws, .dof = dof};
    const struct towed_run moved = load_lines_move(lines, &speed->point, speed->point.F + u);
    const struct screw_load from = towed_run_total(&speed->point), to = towed_run_total(&moved);

    return (struct propulsion_error){.n = to.n - from.n,
                                     .T = (to.T - from.T) / screws,
                                     .Q = (to.Q - from.Q) / screws,
                                     .dof = dof};
}

static size_t add_line_scatter(struct propulsion_error *sources,
                               const struct propulsion_speed *speed)
{
    const struct load_lines *lines = speed->lines;

    if (!lines || lines->F.dof == 0)
        return 0;
    const double T = towed_run_total(&speed->point).T, dof = (double)lines->F.dof;
    const double screws = (double)speed->point.screw_count;
    const double curve_dof = (double)lines->screws[0].Q.dof;
    double n = 0, Q = 0;

    for (size_t s = 0; s < speed->point.screw_count; s++) {
        n += polynomial_fit_u_curve(&lines->screws[s].n_squared, T) /
             (2 * speed->point.screws[s].n * screws);
        Q += polynomial_fit_u_curve(&lines->screws[s].Q, T) / screws;
    }
    sources[0] = tow_error(speed, lines, polynomial_fit_u_curve(&lines->F, T), dof);
    sources[1] = (struct propulsion_error){.n = n, .dof = curve_dof};
    sources[2] = (struct propulsion_error){.Q = Q, .dof = curve_dof};
    return 3;
}

static struct propulsion_error resistance_error(const struct propulsion_test *test,
                                                const struct propulsion_speed *speed)
{
    const double screws = (double)test->screws;

    if (speed->resistance_from_fit)
        return (struct propulsion_error){.net_resistance =
                                             polynomial_fit_u_curve(&speed->lines->F, 0) / screws,
                                         .dof = (double)speed->lines->F.dof};
    return (struct propulsion_error){.net_resistance = test->u_resistance * speed->R / screws,
                                     .dof = INFINITY};
}

void propulsion_find_uncertainty(const struct propulsion_test *test, struct propulsion_speed *speed,
                                 const struct load_lines *lines)
{
    const double J = speed->factors[IDENTITY_THRUST].J;
    const struct faired_curve *KT = &test->curves.KT, *KQ = &test->curves.KQ;
    enum { COMMON = 9, OF_LINES = 3 };
    struct propulsion_error sources[COMMON + OF_LINES] = {
        {.V = common_u(test, speed, "V"), .dof = INFINITY},
        {.n = common_u(test, speed, "n"), .dof = INFINITY},
        {.T = common_u(test, speed, "T"), .dof = INFINITY},
        {.Q = common_u(test, speed, "Q"), .dof = INFINITY},
        {.open_KT = faired_u(KT, J), .dof = (double)KT->dof},
        {.open_KQ = faired_u(KQ, J), .dof = (double)KQ->dof},
        tow_error(speed, lines, test->u_tow_force, INFINITY),
        tow_error(speed, lines, test->u_tow_relative * speed->point.F, INFINITY),
        resistance_error(test, speed),
    };
    const size_t count = COMMON + add_line_scatter(sources + COMMON, speed);

    for (int identity = 0; identity < IDENTITIES; identity++)
        speed->U95[identity] =
            propulsion_factors_u95(&speed->behind, &test->curves, identity, sources, count);
}

json_t *propulsion_unknown_errors(const struct propulsion_test *test)
{
    json_t *unknown = json_array();
    bool leaves_out = false;

    for (enum budget_source source = 0; source < BUDGET_SOURCES; source++)
        leaves_out |= test->conditions[0].points[0]->point->budget[source].left_out;
    if (!points_have_u95(&test->set, FIELD_T))
        json_array_append_new(unknown, json_string("the calibrations of V, n, T and Q"));
    else if (leaves_out)
        json_array_append_new(unknown, json_string("what the points' own U95 leave out"));
    if (isnan(test->u_tow_force) && isnan(test->u_tow_relative))
        json_array_append_new(unknown, json_string("the tow force's calibration"));
    if (isnan(test->u_resistance))
        json_array_append_new(unknown, json_string("the resistance"));
    json_array_append_new(unknown, json_string("the open-water test's calibrations"));
    return unknown;
}
