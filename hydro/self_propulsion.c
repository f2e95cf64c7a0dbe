#include "hydro/self_propulsion.h"
#include "base/memory.h"
#include "hydro/uncertainty.h"
#include <math.h>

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

bool load_lines_fit(struct load_lines *lines, const struct towed_run *runs, size_t count,
                    size_t degree, struct error *error)
{
    AUTO_FREE double *thrusts = allocate(5 * count, sizeof *thrusts);
    double *F = thrusts + count, *n_squared = F + count, *T = n_squared + count, *Q = T + count;

    for (size_t i = 0; i < count; i++) {
        thrusts[i] = towed_run_total(&runs[i]).T;
        F[i] = runs[i].F;
    }
    if (!fit_polynomial(&lines->F, thrusts, F, count, 1, error))
        return false;
    for (size_t s = 0; s < runs[0].screw_count; s++) {
        struct screw_lines *screw = &lines->screws[s];

        for (size_t i = 0; i < count; i++) {
            n_squared[i] = runs[i].screws[s].n * runs[i].screws[s].n;
            T[i] = runs[i].screws[s].T;
            Q[i] = runs[i].screws[s].Q;
        }
        if (!fit_polynomial(&screw->n_squared, thrusts, n_squared, count, degree, error) ||
            !fit_polynomial(&screw->T, thrusts, T, count, degree, error) ||
            !fit_polynomial(&screw->Q, thrusts, Q, count, degree, error))
            return false;
    }
    return lines->F.coefficients[1] < 0 ||
           fail(error, "the tow force does not fall as the thrust rises: F must be positive "
                       "when the carriage pulls the model forwards");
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

/* Derivatives are taken over this part of each uncertainty, so that they stay on the curve. */
#define SMALL_STEP 1e-3

double behind_hull_KT(const struct behind_hull *behind)
{
    return behind->load.T / (behind->rho * pow(behind->load.n, 2) * pow(behind->diameter_m, 4));
}

double behind_hull_KQ(const struct behind_hull *behind)
{
    return behind->load.Q / (behind->rho * pow(behind->load.n, 2) * pow(behind->diameter_m, 5));
}

bool propulsion_factors_find(struct propulsion_factors *factors, const struct behind_hull *behind,
                             const struct open_water_curves *curves, enum identity identity,
                             struct error *error)
{
    const bool by_thrust = identity == IDENTITY_THRUST;
    const double KT = behind_hull_KT(behind), KQ = behind_hull_KQ(behind);
    const double matched = by_thrust ? KT : KQ;
    double J = NAN;
    const size_t roots = faired_solve(by_thrust ? &curves->KT : &curves->KQ, matched, curves->J_min,
                                      curves->J_max, &J);

    *factors = (struct propulsion_factors){NAN, NAN, NAN, NAN, NAN, NAN, NAN};
    if (!(KT > 0 && KQ > 0))
        return fail(error, "the propeller gives no thrust or takes no torque there");
    if (roots != 1)
        return fail(error,
                    roots ? "%s = %.5f occurs more than once on the open-water curve (J %g to %g)"
                          : "%s = %.5f is outside the open-water curve (J %.3g to %.3g), which "
                            "would have to be extrapolated",
                    by_thrust ? "KT" : "KQ", matched, curves->J_min, curves->J_max);
    const double open_KT = faired_value(&curves->KT, J), open_KQ = faired_value(&curves->KQ, J);

    factors->J = J;
    factors->w = 1 - J * behind->load.n * behind->diameter_m / behind->V;
    factors->t = 1 - behind->net_resistance / behind->load.T;
    factors->eta0 = J * open_KT / (2 * M_PI * open_KQ);
    factors->etaR = by_thrust ? open_KQ / KQ : KT / open_KT;
    factors->etaH = (1 - factors->t) / (1 - factors->w);
    factors->etaD = factors->eta0 * factors->etaH * factors->etaR;
    return true;
}

static struct propulsion_factors nudged(struct behind_hull behind, struct open_water_curves curves,
                                        enum identity identity,
                                        const struct propulsion_error *source, double part)
{
    struct propulsion_factors factors;
    struct error error;

    behind.V += part * source->V;
    behind.load.n += part * source->n;
    behind.load.T += part * source->T;
    behind.load.Q += part * source->Q;
    behind.net_resistance += part * source->net_resistance;
    curves.KT.coefficients[0] += part * source->open_KT;
    curves.KQ.coefficients[0] += part * source->open_KQ;
    if (!propulsion_factors_find(&factors, &behind, &curves, identity, &error))
        factors.J = NAN;
    return factors;
}

struct propulsion_factors
propulsion_factors_u95(const struct behind_hull *behind, const struct open_water_curves *curves,
                       enum identity identity, const struct propulsion_error *sources, size_t count)
{
    struct uncertainty_sum J = {0}, w = {0}, t = {0}, eta0 = {0}, etaR = {0}, etaH = {0},
                           etaD = {0};

    for (const struct propulsion_error *s = sources; s < sources + count; s++) {
        if (isnan(s->V + s->n + s->T + s->Q + s->net_resistance + s->open_KT + s->open_KQ))
            continue;
        const struct propulsion_factors a = nudged(*behind, *curves, identity, s, -SMALL_STEP / 2);
        const struct propulsion_factors b = nudged(*behind, *curves, identity, s, SMALL_STEP / 2);

        uncertainty_add(&J, (b.J - a.J) / SMALL_STEP, s->dof);
        uncertainty_add(&w, (b.w - a.w) / SMALL_STEP, s->dof);
        uncertainty_add(&t, (b.t - a.t) / SMALL_STEP, s->dof);
        uncertainty_add(&eta0, (b.eta0 - a.eta0) / SMALL_STEP, s->dof);
        uncertainty_add(&etaR, (b.etaR - a.etaR) / SMALL_STEP, s->dof);
        uncertainty_add(&etaH, (b.etaH - a.etaH) / SMALL_STEP, s->dof);
        uncertainty_add(&etaD, (b.etaD - a.etaD) / SMALL_STEP, s->dof);
    }
    return (struct propulsion_factors){uncertainty_u95(&J),    uncertainty_u95(&w),
                                       uncertainty_u95(&t),    uncertainty_u95(&eta0),
                                       uncertainty_u95(&etaR), uncertainty_u95(&etaH),
                                       uncertainty_u95(&etaD)};
}
