/* Each speed's self-propulsion point, by whichever method its runs allow, and its factors. */
#include "base/memory.h"
#include "analysis/propulsion/test.h"
#include "hydro/uncertainty.h"
#include <math.h>
#include <stdlib.h>

/* As parts of the thrust. */
#define ON_TARGET 0.001
#define FURTHEST_MIXED_MOVE 0.1

/* As a part of n: it moves a usual wake fraction by about 0.2 % of itself. */
#define NOTABLE_BEND 3e-4

static bool fit_lines(struct propulsion_test *test, struct error *error)
{
    for (struct propulsion_speed *at = test->speeds; at < test->speeds + test->speed_count; at++) {
        if (!towed_runs_vary_load(at->runs, at->run_count))
            continue;
        if (!test->has_tow_force)
            return fail(error, "%s: the load varies at V = %.4g m/s, so the tow force F is needed",
                        test->set.source, at->V);
        at->lines = allocate(1, sizeof *at->lines);
        if (!load_lines_fit(at->lines, at->runs, at->run_count,
                            at->run_count > 2 ? test->load_degree : 1, error))
            return fail_within(error, "%s: at V = %.4g m/s", test->set.source, at->V);
    }
    return true;
}

static const struct load_lines *nearest_lines(const struct propulsion_test *test, double V)
{
    const struct propulsion_speed *nearest = NULL;

    for (size_t i = 0; i < test->speed_count; i++) {
        const struct propulsion_speed *speed = &test->speeds[i];

        if (speed->lines && (!nearest || fabs(speed->V - V) < fabs(nearest->V - V)))
            nearest = speed;
    }
    return nearest ? nearest->lines : NULL;
}

/* Whether the runs clearly bend, by enough to matter at the point that straight lines gave. */
static bool lines_are_curved(const struct propulsion_speed *speed)
{
    struct load_lines *bent = allocate(1, sizeof *bent);
    const struct polynomial_fit *n_squared = &bent->screws[0].n_squared;
    struct error too_few;
    const bool curved =
        load_lines_fit(bent, speed->runs, speed->run_count, 2, &too_few) &&
        fabs(n_squared->coefficients[2]) >
            student_t95((double)n_squared->dof) * n_squared->u_coefficients[2] &&
        fabs(load_lines_read(bent, speed->point, speed->FD).screws[0].n / speed->point.screws[0].n -
             1) > NOTABLE_BEND;

    free(bent);
    return curved;
}

static void find_point(struct propulsion_speed *speed, const struct load_lines *lines)
{
    const struct towed_run mean = towed_runs_mean(speed->runs, speed->run_count);
    const double measured_T = towed_run_total(&mean).T;

    if (!lines) {
        speed->method = METHOD_CONSTANT_LOADING;
        speed->off_target = fabs(mean.F - speed->FD) > ON_TARGET * fabs(measured_T);
        speed->point = mean;
        speed->point.F = speed->off_target ? mean.F : speed->FD;
        return;
    }
    speed->method = speed->lines ? METHOD_LOAD_VARYING : METHOD_MIXED;
    speed->point = speed->lines ? load_lines_read(lines, mean, speed->FD)
                                : load_lines_move(lines, &mean, speed->FD);

    const double T = towed_run_total(&speed->point).T, margin = ON_TARGET * fabs(T);

    speed->extrapolated = speed->lines ? T < lines->F.x_min - margin || T > lines->F.x_max + margin
                                       : fabs(T - measured_T) > FURTHEST_MIXED_MOVE * measured_T;
}

static bool find_resistance(const struct propulsion_test *test, struct propulsion_speed *speed,
                            struct error *error)
{
    if (isnan(speed->R) && test->has_resistance_table)
        return fail(error,
                    "the resistance table does not reach this speed, and is not extrapolated");
    if (isnan(speed->R) && !speed->lines)
        return fail(error, "the resistance is not known: give a column R, or --resistance");
    speed->resistance_from_fit = isnan(speed->R);
    if (speed->resistance_from_fit)
        speed->R = polynomial_fit_value(&speed->lines->F, 0);
    return speed->R > speed->point.F || fail(error, "the tow force is not below the resistance");
}

static bool solve_speed(const struct propulsion_test *test, struct propulsion_speed *speed,
                        struct error *error)
{
    const struct load_lines *lines = nearest_lines(test, speed->V);
    const double screws = (double)test->screws;
    struct error torque_error;

    find_point(speed, lines);
    speed->curved = speed->lines && lines_are_curved(speed);
    if (!find_resistance(test, speed, error))
        return false;
    const struct screw_load total = towed_run_total(&speed->point);

    speed->behind = (struct behind_hull){speed->V,
                                         speed->rho,
                                         test->set.diameter_m,
                                         {total.n, total.T / screws, total.Q / screws},
                                         (speed->R - speed->point.F) / screws};
    if (!propulsion_factors_find(&speed->factors[IDENTITY_THRUST], &speed->behind, &test->curves,
                                 IDENTITY_THRUST, error))
        return false;
    speed->lacks_torque_identity =
        !propulsion_factors_find(&speed->factors[IDENTITY_TORQUE], &speed->behind, &test->curves,
                                 IDENTITY_TORQUE, &torque_error);
    propulsion_find_uncertainty(test, speed, lines);
    return true;
}

bool propulsion_solve(struct propulsion_test *test, struct error *error)
{
    bool any = false;

    if (!fit_lines(test, error))
        return false;
    for (struct propulsion_speed *at = test->speeds; at < test->speeds + test->speed_count; at++) {
        at->is_solved = solve_speed(test, at, error);
        any |= at->is_solved;
        if (at->is_solved)
            continue;
        propulsion_leave_out(test, at, error->message);
        error_prefix(error, "%s: at V = %.4g m/s", test->set.source, at->V);
    }
    return any;
}
