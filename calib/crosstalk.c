#include "base/memory.h"
#include "calib/calibration.h"
#include <math.h>
#include <string.h>

/* Loads that correlate better than this leave the matrix to the noise. */
#define MOST_CORRELATION 0.999

/* Fits one row of the matrix. Raises *leverage to the largest u(curve) / SEE among the steps.
 * False unless thrust and torque were varied independently. */
static bool fit_row(struct crosstalk *crosstalk, const struct crosstalk_step *steps, size_t count,
                    size_t terms, int kind, double *leverage)
{
    AUTO_FREE double *basis = allocate(count, terms * sizeof *basis);
    AUTO_FREE double *y = allocate(count, sizeof *y);
    AUTO_FREE struct fit *fit = allocate(1, sizeof *fit);
    struct error cause;

    for (size_t i = 0; i < count; i++) {
        memcpy(basis + i * terms, steps[i].loads, sizeof steps[i].loads);
        basis[i * terms + LOAD_KINDS + steps[i].series] = 1;
        y[i] = steps[i].readings[kind];
    }
    if (!fit_least_squares(fit, basis, y, count, terms, &cause))
        return false;
    for (size_t j = 0; j < LOAD_KINDS; j++) {
        crosstalk->matrix[kind][j] = fit->coefficients[j];
        crosstalk->u_matrix[kind][j] = sqrt(fit->covariance[j][j]);
    }
    for (size_t j = LOAD_KINDS; j < terms; j++)
        crosstalk->zeros[j - LOAD_KINDS][kind] = fit->coefficients[j];
    for (size_t i = 0; i < count; i++)
        *leverage = fmax(*leverage, fit_u_curve(fit, basis + i * terms) / fit->see);
    const double covariance = fit->covariance[LOAD_THRUST][LOAD_TORQUE];

    return covariance * covariance <= MOST_CORRELATION * MOST_CORRELATION *
                                          fit->covariance[LOAD_THRUST][LOAD_THRUST] *
                                          fit->covariance[LOAD_TORQUE][LOAD_TORQUE];
}

double crosstalk_residual(const struct crosstalk *crosstalk, const struct crosstalk_step *step,
                          int kind)
{
    double load = 0;

    for (int j = 0; j < LOAD_KINDS; j++)
        load +=
            crosstalk->inverse[kind][j] * (step->readings[j] - crosstalk->zeros[step->series][j]);
    return step->loads[kind] - load;
}

bool crosstalk_fit(struct crosstalk *crosstalk, const struct crosstalk_step *steps, size_t count,
                   struct error *error)
{
    size_t series = 1;
    double leverage = 0;

    for (size_t i = 0; i < count; i++)
        series = steps[i].series >= series ? steps[i].series + 1 : series;
    const size_t terms = LOAD_KINDS + series;

    if (series > CROSSTALK_MAX_SERIES)
        return fail(error, "at most %d series of loads can be joined", CROSSTALK_MAX_SERIES);
    if (count <= terms)
        return fail(error, "too few points: the matrix needs at least %zu, not %zu", terms + 1,
                    count);
    *crosstalk = (struct crosstalk){.dof = count - terms};
    for (int kind = 0; kind < LOAD_KINDS; kind++)
        if (!fit_row(crosstalk, steps, count, terms, kind, &leverage))
            return fail(error, "thrust and torque keep to one proportion, or one never changes: "
                               "load each of them alone too");
    const double diagonal = crosstalk->matrix[0][0] * crosstalk->matrix[1][1];
    const double across = crosstalk->matrix[0][1] * crosstalk->matrix[1][0];

    if (!(fabs(across) < 0.5 * fabs(diagonal)))
        return fail(error, "the readings do not tell thrust from torque: are they swapped?");
    for (int i = 0; i < LOAD_KINDS; i++) {
        crosstalk->inverse[i][i] = crosstalk->matrix[1 - i][1 - i] / (diagonal - across);
        crosstalk->inverse[i][1 - i] = -crosstalk->matrix[i][1 - i] / (diagonal - across);
    }
    for (int kind = 0; kind < LOAD_KINDS; kind++) {
        double squares = 0;

        crosstalk->load_min[kind] = crosstalk->load_max[kind] = steps[0].loads[kind];
        for (size_t i = 0; i < count; i++) {
            squares += pow(crosstalk_residual(crosstalk, &steps[i], kind), 2);
            crosstalk->load_min[kind] = fmin(crosstalk->load_min[kind], steps[i].loads[kind]);
            crosstalk->load_max[kind] = fmax(crosstalk->load_max[kind], steps[i].loads[kind]);
        }
        crosstalk->see[kind] = sqrt(squares / (double)crosstalk->dof);
        crosstalk->u_load[kind] = crosstalk->see[kind] * hypot(1, leverage);
    }
    return true;
}
