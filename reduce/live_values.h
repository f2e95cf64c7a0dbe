/* What one dynamometer shows over a short span: a live interval, or one revolution. */
#pragma once
#include "base/scans.h"
#include "hydro/uncertainty.h"
#include "model/flags.h"

/* What is undefined or not measured is NaN. Pointers stay valid as long as the reducer. */
struct live_values {
    const char *dynamometer; /* NULL where the rig has one. */
    size_t dynamometer_index;
    double t, duration_s; /* The span's end, as scan index over rate, and its length. */

    double V, n, T, Q; /* T and Q are zeroed and tared. */
    double J, KT, KQ, eta0;
    double beta_deg, CT_star, CQ_star;
    struct water water;
    double temperature;
    double p, sigma_n, sigma_V, sigma_local; /* p is at the shaft's axis. */
    double J_corrected;
    double F, FD;                                /* The tow force, and its target at this speed. */
    bool has_pressure, has_walls, has_tow_force; /* Which of those the rig has. */

    /* The steady window that is open, as it would be stored if it ended now. */
    bool steady;     /* It is long enough to make a point. */
    double window_s; /* 0 for none. */
    struct coefficient_errors U95;

    size_t channel_count;
    const char *const *channel_names;
    double channels[MAX_COLUMNS];

    result_flags flags;
};

/* The body of a live/ or rev/ message, without epoch, seq and run. */
json_t *live_values_to_json(const struct live_values *values);
