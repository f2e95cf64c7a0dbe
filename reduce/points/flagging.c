/* Finishes a point: finds everything about it that deserves a flag. */
#include "reduce/points/estimate.h"
#include <math.h>

/* Effects below these parts of a channel's full scale or value are not worth a flag. */
static const double LEAST_SCATTER = 2e-5, LEAST_DRIFT = 1e-4;

/* Smaller loads than these may owe their sign to a zero or a tare. */
static const double LEAST_LOADED_KQ = 0.002, LEAST_LOADED_KT_PRIME = 0.05;

/* A load's drift is flagged from a fifth of `[reduce] tolerance`: 0.1 % by default, which is
 * about what a good calibration is worth. */
static const double DRIFTS_IN_A_TOLERANCE = 5;

static result_flags flag_if(bool condition, enum result_flag flag)
{
    return condition ? FLAG_BIT(flag) : 0;
}

static result_flags zero_flags(const struct estimate *estimate)
{
    const struct setup *setup = estimate->setup;
    result_flags flags = 0;

    for (size_t i = 0; i < setup->scaler.layout.column_count; i++) {
        if (!(setup->zeroed & estimate->dynamometer->feeding & COLUMN_BIT(i)))
            continue;

        const struct column_zero zero =
            zero_pair_at(estimate->zeros, i, window_middle_s(estimate->window));
        const double most_drift = setup->settings.max_drift * setup_reading_scale(setup, i);

        if (isnan(zero.reading))
            flags |= FLAG_BIT(FLAG_NO_ZERO);
        else
            flags |= flag_if(isnan(zero.drift), FLAG_ONE_ZERO) |
                     flag_if(fabs(zero.drift) > most_drift || estimate->zeros.beside_bad_zero,
                             FLAG_ZERO_DRIFT);
    }
    return flags;
}

static result_flags noise_flags(const struct estimate *estimate, enum role role,
                                enum point_field field)
{
    const int column = estimate->dynamometer->columns[role];

    if (column < 0)
        return 0;

    const struct scatter *scatter = &estimate->scatter[field];
    const double segments = (double)estimate->window->segment_count;
    const double value = fabs(estimate->point.values[field]);
    const double size = fmax(value, estimate->setup->scaler.scales[column].full_scale);
    const double change = sqrt(12) * scatter->sd; /* From end to end, were it all one drift. */
    const bool drifts =
        role != ROLE_SPEED && fabs(scatter->drift_ratio) > student_t95(segments - 2) &&
        change > fmax(estimate->setup->settings.tolerance / DRIFTS_IN_A_TOLERANCE * value,
                      LEAST_DRIFT * size);
    const bool is_correlated = (estimate->window->long_memory & COLUMN_BIT(column)) &&
                               scatter->u_mean > LEAST_SCATTER * size;

    return flag_if(drifts, FLAG_LOAD_DRIFT) |
           flag_if(is_correlated || segments < 2, FLAG_SHORT_WINDOW);
}

static bool is_unsteady(const struct estimate *estimate)
{
    for (enum steady_signal signal = 0; signal < SIGNAL_COUNT; signal++) {
        const double mean = condition_signal(&estimate->whole, signal);

        for (size_t i = 0; i < estimate->window->segment_count; i++)
            if (fabs(condition_signal(&estimate->segments[i], signal) - mean) >
                signal_tolerance(&estimate->setup->settings, signal, mean))
                return true;
    }
    return false;
}

/* Behind a hull the water is slower than V, so a higher efficiency is no error there. */
static bool exceeds_ideal_efficiency(const struct estimate *estimate, const struct coefficients *c)
{
    return c->eta0 > c->eta_ideal && !estimate->dynamometer->setup->has_hull &&
           !dynamometer_has(estimate->dynamometer, ROLE_TOW_FORCE);
}

/* Shaft power minus thrust power is what the water takes up, and that cannot be negative. */
static bool makes_power(const struct estimate *estimate, const struct coefficients *c)
{
    const struct operating_point point = estimate->whole.point;

    if (fabs(point.n) < MIN_SHAFT_RATE)
        return c->thrust_power > 0 && fabs(c->KT_prime) > LEAST_LOADED_KT_PRIME &&
               !(fabs(point.T) <= estimate->point.U95[FIELD_T]);
    return c->delivered_power < fmin(0, c->thrust_power) && fabs(c->KQ) > LEAST_LOADED_KQ &&
           !(fabs(point.Q) <= estimate->point.U95[FIELD_Q]);
}

void point_from_window(struct point *point, const struct window *window,
                       const struct zero_series *zeros)
{
    const struct dynamometer *dynamometer = window->dynamometer;
    const struct setup *setup = dynamometer->setup;
    struct estimate estimate;

    estimate_make(&estimate, zeros, window);
    *point = estimate.point;

    const struct wall_correction wall = point_wall_correction(point, &setup->tunnel);
    const struct coefficients c =
        coefficients_at(estimate.whole.point, &dynamometer->propeller, estimate.whole.water);
    const bool turning = fabs(point->n) >= MIN_SHAFT_RATE;
    const bool by_hand = window->flags & FLAG_BIT(FLAG_HAND_WINDOW);

    point->flags |=
        window->flags | zero_flags(&estimate) |
        dynamometer_column_flags(dynamometer, window->clipped, window->stale) |
        noise_flags(&estimate, ROLE_THRUST, FIELD_T) |
        noise_flags(&estimate, ROLE_TORQUE, FIELD_Q) | noise_flags(&estimate, ROLE_SPEED, FIELD_V) |
        flag_if(turning && window->revs < setup->settings.min_revolutions, FLAG_FEW_REVOLUTIONS) |
        flag_if(by_hand && is_unsteady(&estimate), FLAG_UNSTEADY) |
        flag_if(turning && isnan(dynamometer->propeller.diameter), FLAG_DIAMETER_UNKNOWN) |
        flag_if(makes_power(&estimate, &c), FLAG_IMPOSSIBLE_LOADS) |
        flag_if(exceeds_ideal_efficiency(&estimate, &c), FLAG_ABOVE_IDEAL_EFFICIENCY) |
        flag_if(!isnan(wall.speed_ratio) && !wall.applies, FLAG_WALL_UNCORRECTED) |
        flag_if(wall.doubtful, FLAG_WALL_DOUBTFUL);
}
