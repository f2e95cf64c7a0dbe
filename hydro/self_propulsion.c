#include "hydro/self_propulsion.h"
#include "base/memory.h"
#include <math.h>
#include <stdlib.h>

/* Thrusts that differ by less than this part are repeats, and give no line to interpolate on. */
#define LEAST_THRUST_SPREAD 0.03

struct screw_load towed_run_total(const struct towed_run *run)
{
    struct screw_load total = {0};

    for (size_t s = 0; s < run->screw_count; s++) {
        total.T += run->screws[s].T;
        total.Q += run->screws[s].Q;
        total.n += (run->screws[s].n - run->screws[0].n) * run->screws[s].Q;
    }
    total.n = run->screws[0].n + (total.Q != 0 ? total.n / total.Q : 0);
    return total;
}

struct towed_run towed_run_at_speed(const struct towed_run *run, double V)
{
    const double ratio = V / run->V, squared = ratio * ratio;
    struct towed_run similar = {.V = V, .F = run->F * squared, .screw_count = run->screw_count};

    for (size_t s = 0; s < run->screw_count; s++) {
        const struct screw_load load = run->screws[s];

        similar.screws[s] = (struct screw_load){load.n * ratio, load.T * squared, load.Q * squared};
    }
    return similar;
}

/* Of n it is the root mean square, as the loads go with n². */
struct towed_run towed_runs_mean(const struct towed_run *runs, size_t count)
{
    struct towed_run mean = {.V = runs[0].V, .screw_count = runs[0].screw_count};
    const double share = 1 / (double)count;

    for (size_t i = 0; i < count; i++) {
        mean.V += share * (runs[i].V - runs[0].V);
        mean.F += share * runs[i].F;
        for (size_t s = 0; s < mean.screw_count; s++) {
            mean.screws[s].n += share * runs[i].screws[s].n * runs[i].screws[s].n;
            mean.screws[s].T += share * runs[i].screws[s].T;
            mean.screws[s].Q += share * runs[i].screws[s].Q;
        }
    }
    for (size_t s = 0; s < mean.screw_count; s++)
        mean.screws[s].n = sqrt(mean.screws[s].n);
    return mean;
}

bool towed_runs_vary_load(const struct towed_run *runs, size_t count)
{
    double low = INFINITY, high = -INFINITY;

    for (size_t i = 0; i < count; i++) {
        low = fmin(low, towed_run_total(&runs[i]).T);
        high = fmax(high, towed_run_total(&runs[i]).T);
    }
    return high - low > LEAST_THRUST_SPREAD * fabs(high);
}

static bool fit_screw(struct screw_lines *lines, const struct towed_run *runs, size_t count,
                      size_t screw, const double *thrusts, size_t degree, struct error *error)
{
    double *n_squared = allocate(3 * count, sizeof *n_squared);
    double *T = n_squared + count, *Q = T + count;

    for (size_t i = 0; i < count; i++) {
        n_squared[i] = runs[i].screws[screw].n * runs[i].screws[screw].n;
        T[i] = runs[i].screws[screw].T;
        Q[i] = runs[i].screws[screw].Q;
    }
    const bool fitted =
        fit_polynomial(&lines->n_squared, thrusts, n_squared, count, degree, error) &&
        fit_polynomial(&lines->T, thrusts, T, count, degree, error) &&
        fit_polynomial(&lines->Q, thrusts, Q, count, degree, error);

    free(n_squared);
    return fitted;
}

bool load_lines_fit(struct load_lines *lines, const struct towed_run *runs, size_t count,
                    size_t degree, struct error *error)
{
    double *thrusts = allocate(2 * count, sizeof *thrusts), *forces = thrusts + count;

    for (size_t i = 0; i < count; i++) {
        thrusts[i] = towed_run_total(&runs[i]).T;
        forces[i] = runs[i].F;
    }
    bool fitted = fit_polynomial(&lines->F, thrusts, forces, count, 1, error);

    for (size_t s = 0; fitted && s < runs[0].screw_count; s++)
        fitted = fit_screw(&lines->screws[s], runs, count, s, thrusts, degree, error);
    free(thrusts);
    if (fitted && !(lines->F.coefficients[1] < 0))
        return fail(error, "the tow force does not fall as the thrust rises: F must be positive "
                           "when the carriage pulls the model forwards");
    return fitted;
}

struct towed_run load_lines_read(const struct load_lines *lines, struct towed_run run, double F)
{
    const double T = (F - lines->F.coefficients[0]) / lines->F.coefficients[1];

    run.F = F;
    for (size_t s = 0; s < run.screw_count; s++) {
        const struct screw_lines *screw = &lines->screws[s];

        run.screws[s] = (struct screw_load){sqrt(polynomial_fit_value(&screw->n_squared, T)),
                                            polynomial_fit_value(&screw->T, T),
                                            polynomial_fit_value(&screw->Q, T)};
    }
    return run;
}

static double middle_slope(const struct polynomial_fit *line)
{
    return polynomial_fit_slope(line, line->centre);
}

struct towed_run load_lines_move(const struct load_lines *lines, const struct towed_run *from,
                                 double F)
{
    const double added_thrust = (F - from->F) / lines->F.coefficients[1];
    struct towed_run to = *from;

    to.F = F;
    for (size_t s = 0; s < from->screw_count; s++) {
        const struct screw_lines *slopes = &lines->screws[s];
        struct screw_load *load = &to.screws[s];

        load->n = sqrt(load->n * load->n + middle_slope(&slopes->n_squared) * added_thrust);
        load->T += middle_slope(&slopes->T) * added_thrust;
        load->Q += middle_slope(&slopes->Q) * added_thrust;
    }
    return to;
}
