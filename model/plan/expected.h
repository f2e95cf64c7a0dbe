/* The open-water curve that a propeller is expected to have, for predicting its loads. */
#pragma once
#include "base/error.h"
#include "hydro/coefficients.h"

enum { EXPECTED_MAX_POINTS = 1000 };

struct expected_point {
    double J, KT, KQ;
};

/* Straight lines between points of rising J. With no points, all that follows from it is NaN. */
struct expected_curve {
    size_t count;
    struct expected_point points[EXPECTED_MAX_POINTS];
};

/* From a table of J, KT and KQ in any order. `name` is for messages. */
MUST_CHECK bool expected_curve_parse(struct expected_curve *curve, const char *name,
                                     const char *text, struct error *error);

bool expected_covers(const struct expected_curve *curve, double J);

/* The highest J on the curve with this KT, or this KQ; NaN for none. */
double expected_J(const struct expected_curve *curve, bool by_torque, double value);

/* Thrust and torque at any n and V. Off the curve they are a generous estimate. */
struct operating_point expected_loads(const struct expected_curve *curve, double n, double V,
                                      double diameter, double rho);
