/* Givens rotations take the points in one at a time, so a fit needs no memory for them. They work
 * in long double, and so add no rounding of their own to the ill-conditioned fits. */
#include "calib/fit.h"
#include "base/memory.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

/* A term that adds less than this part of its own size to those before it is one of them. */
#define DEPENDENT 1e-10L

/* The triangle R of the basis, with the rotated y as one more column. */
struct triangle {
    size_t terms;
    long double r[FIT_MAX_TERMS][FIT_MAX_TERMS + 1];
    long double residual_squares;
};

static void take_point(struct triangle *triangle, const double *basis_row, double y)
{
    const size_t terms = triangle->terms;
    long double row[FIT_MAX_TERMS + 1];

    for (size_t j = 0; j < terms; j++)
        row[j] = basis_row[j];
    row[terms] = y;
    for (size_t i = 0; i < terms; i++) {
        long double *r = triangle->r[i];

        if (row[i] == 0)
            continue;
        const long double length = hypotl(r[i], row[i]);
        const long double cosine = r[i] / length, sine = row[i] / length;

        for (size_t j = i; j <= terms; j++) {
            const long double rotated = cosine * r[j] + sine * row[j];

            row[j] = cosine * row[j] - sine * r[j];
            r[j] = rotated;
        }
    }
    triangle->residual_squares += row[terms] * row[terms];
}

static bool has_full_rank(const struct triangle *triangle)
{
    for (size_t j = 0; j < triangle->terms; j++) {
        long double length = 0;

        for (size_t i = 0; i <= j; i++)
            length = hypotl(length, triangle->r[i][j]);
        if (!(fabsl(triangle->r[j][j]) > DEPENDENT * length))
            return false;
    }
    return true;
}

/* Solves R x = b in place. */
static void back_substitute(const struct triangle *triangle, long double *b)
{
    for (size_t i = triangle->terms; i-- > 0;) {
        for (size_t j = i + 1; j < triangle->terms; j++)
            b[i] -= triangle->r[i][j] * b[j];
        b[i] /= triangle->r[i][i];
    }
}

static void solve(const struct triangle *triangle, struct fit *fit)
{
    const size_t terms = triangle->terms;
    long double x[FIT_MAX_TERMS] = {0};

    for (size_t i = 0; i < terms; i++)
        x[i] = triangle->r[i][terms];
    back_substitute(triangle, x);
    for (size_t i = 0; i < terms; i++)
        fit->coefficients[i] = (double)x[i];

    fit->see = fit->dof ? (double)sqrtl(triangle->residual_squares / fit->dof) : NAN;
    for (size_t k = 0; k < terms; k++) {
        long double column[FIT_MAX_TERMS] = {0}; /* Of the inverse of R, times SEE. */

        column[k] = fit->see;
        back_substitute(triangle, column);
        for (size_t i = 0; i < terms; i++)
            for (size_t j = 0; j < terms; j++)
                fit->covariance[i][j] += (double)(column[i] * column[j]);
    }
}

static bool all_finite(const double *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!isfinite(numbers[i]))
            return false;
    return true;
}

bool fit_least_squares(struct fit *fit, const double *basis, const double *y, size_t points,
                       size_t terms, struct error *error)
{
    if (terms < 1 || terms > FIT_MAX_TERMS)
        return fail(error, "a fit can have 1 to %d terms, not %zu", FIT_MAX_TERMS, terms);
    if (points < terms)
        return fail(error, "a fit of %zu terms needs at least %zu points, not %zu", terms, terms,
                    points);
    if (!all_finite(basis, points * terms) || !all_finite(y, points))
        return fail(error, "a point of the fit is not a finite number");

    AUTO_FREE struct triangle *triangle = allocate(1, sizeof *triangle);

    triangle->terms = terms;
    for (size_t i = 0; i < points; i++)
        take_point(triangle, basis + i * terms, y[i]);
    memset(fit, 0, sizeof *fit);
    fit->terms = terms;
    fit->dof = points - terms;
    if (!has_full_rank(triangle))
        return fail(error, "too few of the points differ for a fit of %zu terms", terms);
    solve(triangle, fit);
    return true;
}

double fit_value(const struct fit *fit, const double *row)
{
    double sum = 0;

    for (size_t j = 0; j < fit->terms; j++)
        sum += fit->coefficients[j] * row[j];
    return sum;
}

double fit_u_curve(const struct fit *fit, const double *row)
{
    double variance = 0;

    for (size_t i = 0; i < fit->terms; i++)
        for (size_t j = 0; j < fit->terms; j++)
            variance += row[i] * fit->covariance[i][j] * row[j];
    return sqrt(fabs(variance));
}

enum { MAX_TERMS = POLYNOMIAL_MAX_DEGREE + 1 };

double polynomial_value(const double *coefficients, size_t count, double x)
{
    double sum = 0;

    while (count-- > 0)
        sum = sum * x + coefficients[count];
    return sum;
}

double polynomial_slope(const double *coefficients, size_t count, double x)
{
    double sum = 0;

    while (count-- > 1)
        sum = sum * x + (double)count * coefficients[count];
    return sum;
}

void polynomial_shift(double *coefficients, size_t count, double shift)
{
    for (size_t i = 1; i < count; i++)
        for (size_t j = count - 1; j >= i; j--)
            coefficients[j - 1] += shift * coefficients[j];
}

static double z_of(const struct polynomial_fit *fit, double x)
{
    return (x - fit->centre) / fit->half_span;
}

void polynomial_powers(double *row, size_t count, double x)
{
    for (size_t k = 0; k < count; k++)
        row[k] = k ? row[k - 1] * x : 1;
}

static void take_result(struct polynomial_fit *fit, const struct fit *in_z)
{
    const size_t terms = in_z->terms;
    double to_x[MAX_TERMS][MAX_TERMS] = {{0}}; /* Row j holds z^j as a polynomial in x. */

    fit->dof = in_z->dof;
    fit->see = in_z->see;
    for (size_t j = 0; j < terms; j++) {
        fit->z_coefficients[j] = in_z->coefficients[j];
        memcpy(fit->z_covariance[j], in_z->covariance[j], terms * sizeof(double));
        to_x[j][j] = pow(fit->half_span, -(double)j);
        polynomial_shift(to_x[j], terms, -fit->centre);
    }
    for (size_t k = 0; k < terms; k++) {
        double row[MAX_TERMS];

        for (size_t j = 0; j < terms; j++)
            row[j] = to_x[j][k];
        fit->coefficients[k] = fit_value(in_z, row);
        fit->u_coefficients[k] = fit_u_curve(in_z, row);
    }
}

bool fit_polynomial(struct polynomial_fit *fit, const double *x, const double *y, size_t points,
                    size_t degree, struct error *error)
{
    if (degree > POLYNOMIAL_MAX_DEGREE)
        return fail(error, "the degree of a fit can be %d at most, not %zu", POLYNOMIAL_MAX_DEGREE,
                    degree);
    const size_t terms = degree + 1;
    int exponent;

    if (points < terms)
        return fail(error, "a fit of degree %zu needs at least %zu points, not %zu", degree, terms,
                    points);
    *fit = (struct polynomial_fit){.degree = degree};
    gsl_stats_minmax(&fit->x_min, &fit->x_max, x, 1, points);
    fit->centre = 0.5 * fit->x_min + 0.5 * fit->x_max;

    /* A power of two, so that dividing by it loses nothing. */
    (void)frexp(0.5 * fit->x_max - 0.5 * fit->x_min, &exponent);
    fit->half_span = ldexp(1, exponent);

    AUTO_FREE double *basis = allocate(points, terms * sizeof *basis);
    AUTO_FREE struct fit *in_z = allocate(1, sizeof *in_z);

    for (size_t i = 0; i < points; i++)
        polynomial_powers(basis + i * terms, terms, z_of(fit, x[i]));
    if (!fit_least_squares(in_z, basis, y, points, terms, error))
        return false;
    take_result(fit, in_z);
    return true;
}

double polynomial_fit_value(const struct polynomial_fit *fit, double x)
{
    return polynomial_value(fit->z_coefficients, fit->degree + 1, z_of(fit, x));
}

double polynomial_fit_slope(const struct polynomial_fit *fit, double x)
{
    return polynomial_slope(fit->z_coefficients, fit->degree + 1, z_of(fit, x)) / fit->half_span;
}

double polynomial_fit_u_curve(const struct polynomial_fit *fit, double x)
{
    double row[MAX_TERMS] = {0}, variance = 0;

    polynomial_powers(row, fit->degree + 1, z_of(fit, x));
    for (size_t i = 0; i <= fit->degree; i++)
        for (size_t j = 0; j <= fit->degree; j++)
            variance += row[i] * fit->z_covariance[i][j] * row[j];
    return sqrt(fabs(variance));
}

double polynomial_fit_u_point(const struct polynomial_fit *fit, double x)
{
    return hypot(fit->see, polynomial_fit_u_curve(fit, x));
}
