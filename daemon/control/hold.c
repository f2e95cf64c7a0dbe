#include "daemon/control/hold.h"
#include <math.h>

#define USUAL_KT_SLOPE 0.5
#define USUAL_KQ_SLOPE 0.08
#define CALM_SHARE 0.4
#define CALM_MEANS 2
#define MAX_J_STEP 0.3
#define MAX_SHAFT_STEP 0.25 /* A share of n. */
#define SETTLED_SHARE 0.08  /* A lag of ten intervals covers a tenth of its way in each. */

/* A share of the drive's `max`. Any further from its set-point, the drive or its sensor has failed,
 * and more corrections would only wind the set-point up. */
#define MAX_DISCREPANCY 0.25

static double usual_slope(enum goal goal)
{
    return goal == GOAL_KQ ? USUAL_KQ_SLOPE : USUAL_KT_SLOPE;
}

struct hold hold_start(struct wish wish, size_t drive, size_t dynamometer, double tolerance)
{
    return (struct hold){
        .wish = wish,
        .drive = drive,
        .dynamometer = dynamometer,
        .tolerance = tolerance,
        .value = NAN,
        .last_measured = NAN,
        .slope = usual_slope(wish.goal),
        .corrected_J = NAN,
    };
}

void hold_disturb(struct hold *hold)
{
    hold->last_measured = NAN;
    hold->on_target = 0;
    if (hold->state == HOLD_HOLDING)
        hold->state = HOLD_SEEKING;
}

static double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value; /* NaN stays NaN. */
}

static double held_value(enum goal goal, const struct live_values *mean)
{
    const double values[GOAL_COUNT] = {
        [GOAL_J] = mean->point.J,
        [GOAL_KT] = mean->point.KT,
        [GOAL_KQ] = mean->point.KQ,
        [GOAL_SIGMA_N] = mean->point.sigma_n,
        [GOAL_SIGMA_V] = mean->point.sigma_V,
        [GOAL_SIGMA_LOCAL] = mean->point.sigma_local,
    };

    return values[goal];
}

/* A target near zero is held as closely as a small one. */
static double allowed_error(const struct hold *hold)
{
    const double smallest = 0.2 * (hold->wish.goal == GOAL_J ? 1 : usual_slope(hold->wish.goal));

    return hold->tolerance * fmax(fabs(hold->wish.value), smallest);
}

static void learn_slope(struct hold *hold, const struct live_values *mean)
{
    const double usual = usual_slope(hold->wish.goal);

    if (fabs(mean->point.J - hold->corrected_J) > 0.02)
        hold->slope =
            clamp((hold->corrected_value - hold->value) / (mean->point.J - hold->corrected_J),
                  usual / 2.5, usual * 2);
    hold->corrected_J = mean->point.J;
    hold->corrected_value = hold->value;
}

/* In the drive's own terms. */
static double channel_pressure(const struct bounds *bounds, const struct live_values *mean,
                               double axis_pa)
{
    const double atmosphere = isnan(bounds->tunnel.atmosphere) ? STANDARD_ATMOSPHERE_PA : NAN;

    return tunnel_channel_pressure(&bounds->tunnel, axis_pa, atmosphere, mean->point.rho);
}

static double measured_by(const struct hold *hold, const struct bounds *bounds,
                          const struct live_values *mean)
{
    const enum drive_duty duty = bounds->drives[hold->drive].duty;

    if (duty == DUTY_PRESSURE)
        return channel_pressure(bounds, mean, mean->point.p);
    return duty == DUTY_SPEED ? mean->point.V : mean->point.n;
}

/* The V, n or p that would bring the target; NaN if the means cannot tell. */
static double wanted_by(const struct hold *hold, const struct bounds *bounds,
                        const struct live_values *mean)
{
    const double diameter = bounds->dynamometers[hold->dynamometer].diameter;
    const struct tunnel_flow flow = {mean->point.V, mean->point.n, diameter,
                                     point_water(&mean->point)};
    const struct wish wish = hold->wish;

    if (goal_is_sigma(wish.goal))
        return channel_pressure(bounds, mean,
                                tunnel_pressure_for_sigma(&bounds->tunnel,
                                                          goal_sigma_kind(wish.goal), wish.value,
                                                          &flow));
    if (!(mean->point.n >= MIN_SHAFT_RATE))
        return NAN;
    const double step =
        wish.goal == GOAL_J ? wish.value - mean->point.J : (hold->value - wish.value) / hold->slope;
    const double J = mean->point.J + clamp(step, -MAX_J_STEP, MAX_J_STEP);

    if (bounds->drives[hold->drive].duty == DUTY_SPEED)
        return J * mean->point.n * diameter;
    if (!(mean->point.J > 0))
        return NAN;
    return mean->point.n *
           clamp(J > 0 ? mean->point.J / J : 2, 1 - MAX_SHAFT_STEP, 1 + MAX_SHAFT_STEP);
}

/* Whether this change of V or n would take a load beyond its limit, or further beyond. */
static bool would_overload(const struct hold *hold, const struct bounds *bounds,
                           const struct live_values *mean, double change)
{
    const struct dynamometer_bounds *bearer = &bounds->dynamometers[hold->dynamometer];
    const enum drive_duty duty = bounds->drives[hold->drive].duty;
    const double n = mean->point.n + (duty == DUTY_SHAFT ? change : 0);
    const double V = mean->point.V + (duty == DUTY_SPEED ? change : 0);
    const double J_change = V / (n * bearer->diameter) - mean->point.J;
    const double force = mean->point.rho * n * n * pow(bearer->diameter, 4);
    const double T = fabs((mean->point.KT - USUAL_KT_SLOPE * J_change) * force);
    const double Q = fabs((mean->point.KQ - USUAL_KQ_SLOPE * J_change) * force * bearer->diameter);

    return duty != DUTY_PRESSURE && ((T > bearer->max_thrust && T > fabs(mean->point.T)) ||
                                     (Q > bearer->max_torque && Q > fabs(mean->point.Q)));
}

static double limited_setpoint(struct hold *hold, const struct bounds *bounds,
                               const struct live_values *mean, double setpoint, double change)
{
    const struct drive_bounds *drive = &bounds->drives[hold->drive];
    const double lowest = drive->duty == DUTY_PRESSURE ? drive->min : 0;
    const double behind = setpoint - hold->last_measured;
    double next = clamp(setpoint + change, fmin(lowest, setpoint), drive->max);

    if (fabs(behind) > MAX_DISCREPANCY * drive->max && behind * change > 0)
        next = setpoint;
    for (int halved = 0; next != setpoint && would_overload(hold, bounds, mean, next - setpoint);
         halved++)
        next = halved < 5 ? (next + setpoint) / 2 : setpoint;
    if (next == setpoint)
        hold->state = HOLD_LIMITED;
    else if (hold->state == HOLD_LIMITED)
        hold->state = HOLD_SEEKING;
    return next;
}

/* Both are shares of the tolerance. A value that only passes through its target has not arrived. */
static void judge_arrival(struct hold *hold, double miss, double drift)
{
    if (miss > 1)
        hold->on_target = 0;
    else if (hold->state != HOLD_HOLDING)
        hold->on_target = drift <= CALM_SHARE ? hold->on_target + 1 : 0;
    if (hold->on_target >= CALM_MEANS)
        hold->state = HOLD_HOLDING;
    else if (hold->state != HOLD_LIMITED)
        hold->state = HOLD_SEEKING;
}

double hold_correct(struct hold *hold, const struct bounds *bounds, const struct live_values *mean,
                    double setpoint)
{
    const double measured = measured_by(hold, bounds, mean), moved = measured - hold->last_measured;

    const double value_before = hold->value;

    hold->value = held_value(hold->wish.goal, mean);
    const double change = wanted_by(hold, bounds, mean) - measured;
    const double miss = fabs(hold->value - hold->wish.value) / allowed_error(hold);

    if (!isfinite(change + miss)) {
        hold_disturb(hold);
        hold->state = HOLD_WAITING;
        return setpoint;
    }
    hold->last_measured = measured;
    judge_arrival(hold, miss, fabs(hold->value - value_before) / allowed_error(hold));

    /* Within half the tolerance the rig is left alone, so that its plateau is not broken. */
    if (miss <= 0.5 || !(moved / change < SETTLED_SHARE))
        return setpoint;
    if (goal_is_identity(hold->wish.goal))
        learn_slope(hold, mean);
    const double next =
        limited_setpoint(hold, bounds, mean, setpoint, wanted_by(hold, bounds, mean) - measured);

    hold->last_measured = NAN;
    return next;
}

const char *hold_state_name(enum hold_state state)
{
    static const char *const names[] = {"seeking", "holding", "limited", "waiting"};

    return names[state];
}
