/* Cavitation buckets: the cavitation number at which each type begins or ends, against J. */
#pragma once
#include "base/error.h"

enum { BUCKET_NAME_SIZE = 64 };

struct bucket_point {
    double J, KT, sigma; /* KT may be NaN. */
};

struct bucket {
    char type[BUCKET_NAME_SIZE]; /* "tip vortex" */
    bool desinence;              /* Where it disappears, not where it appears. */
    int blade;                   /* 0 if not told. */
    struct bucket_point *points; /* Ascending in J; repeats at one J are averaged. */
    size_t count;
};

struct buckets {
    struct bucket *curves;
    size_t count;
};

/* Adds an observation to its curve. Call buckets_finish after the last. */
void buckets_add(struct buckets *buckets, const char *type, bool desinence, int blade,
                 struct bucket_point point);
void buckets_finish(struct buckets *buckets);
void buckets_free(struct buckets *buckets);

/* Linear between the points; NaN outside them. */
double bucket_sigma(const struct bucket *bucket, double J);

/* A ship's operating curve: J at each of its speeds of advance, which ascend. */
struct operating_curve {
    const double *speed, *J;
    size_t count;
    double pressure_pa, pv, rho; /* The static pressure at the shaft, and the sea's properties. */
    double sigma_factor;         /* The ship's inception number over the model's; 1 for none. */
};

enum inception_outcome {
    INCEPTION_FOUND,
    INCEPTION_BELOW,     /* It cavitates already at the lowest speed that the bucket covers. */
    INCEPTION_ABOVE,     /* It does not yet at the highest. */
    INCEPTION_UNCOVERED, /* The bucket and the operating curve share no J. */
};

/* For BELOW and ABOVE these are the values at that lowest or highest speed. */
struct inception_speed {
    enum inception_outcome outcome;
    double speed, J, sigma_V;
};

/* The lowest speed at which the ship's sigma_V meets a bucket of sigma_V. Never extrapolates. */
struct inception_speed bucket_inception_speed(const struct bucket *bucket,
                                              const struct operating_curve *ship);

/* A tip vortex's sigma_factor: (ship's Reynolds number over the model's)^exponent. */
double tip_vortex_factor(double reynolds_ratio, double exponent);

/* The sigma at which KT first falls through `fraction` of KT[0], for descending sigma; or NaN. */
double thrust_breakdown_sigma(const double *sigma, const double *KT, size_t count, double fraction);
