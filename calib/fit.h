/* Linear least squares by QR, with the covariance of the result. */
#pragma once
#include "base/error.h"

enum { FIT_MAX_TERMS = 81, POLYNOMIAL_MAX_DEGREE = 10 };

/* y = sum of coefficients[j] × basis[j]. Owns no memory; about 50 kB. */
struct fit {
    size_t terms;
    size_t dof; /* points − terms. With none, `see` and the covariance are NaN. */
    double see; /* Standard error of the estimate: sqrt(sum(residual²) / dof). */
    double coefficients[FIT_MAX_TERMS];
    double covariance[FIT_MAX_TERMS][FIT_MAX_TERMS];
};

/* `basis` holds a row of `terms` values for each point. Refuses fewer points than terms, values
 * that are not finite, and points that cannot tell the terms apart. */
MUST_CHECK bool fit_least_squares(struct fit *fit, const double *basis, const double *y,
                                  size_t points, size_t terms, struct error *error);

/* The fitted value for one row of the basis, and the standard uncertainty of the curve there. */
double fit_value(const struct fit *fit, const double *row);
double fit_u_curve(const struct fit *fit, const double *row);

/* A plain value too. It is fitted in z = (x − centre) / half_span, which keeps its digits. */
struct polynomial_fit {
    size_t degree, dof;
    double see;
    double x_min, x_max;                              /* Of the points. */
    double coefficients[POLYNOMIAL_MAX_DEGREE + 1];   /* Ascending in x. */
    double u_coefficients[POLYNOMIAL_MAX_DEGREE + 1]; /* Their standard uncertainties. */
    double centre, half_span;
    double z_coefficients[POLYNOMIAL_MAX_DEGREE + 1];
    double z_covariance[POLYNOMIAL_MAX_DEGREE + 1][POLYNOMIAL_MAX_DEGREE + 1];
};

/* Needs degree + 1 different x; ask for one more yourself if you need `see`. */
MUST_CHECK bool fit_polynomial(struct polynomial_fit *fit, const double *x, const double *y,
                               size_t points, size_t degree, struct error *error);

double polynomial_fit_value(const struct polynomial_fit *fit, double x);
double polynomial_fit_slope(const struct polynomial_fit *fit, double x);

/* Standard uncertainties at x: of the curve, and of one further point. */
double polynomial_fit_u_curve(const struct polynomial_fit *fit, double x);
double polynomial_fit_u_point(const struct polynomial_fit *fit, double x);

/* Any polynomial, from `count` ascending coefficients. */
double polynomial_value(const double *coefficients, size_t count, double x);
double polynomial_slope(const double *coefficients, size_t count, double x);

/* A row of a polynomial's basis: 1, x, x², ... */
void polynomial_powers(double *row, size_t count, double x);

/* Rewrites p(x) in place as the coefficients of p(x + shift). */
void polynomial_shift(double *coefficients, size_t count, double shift);
