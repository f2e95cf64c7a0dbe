#include "daemon/control/hold.h"
#include <math.h>

/* How fast KT and KQ fall with J on most propellers. A learnt slope is kept near these, since noise
 * or cavitation could make it anything. */
#define USUAL_KT_SLOPE 0.5
#define USUAL_KQ_SLOPE 0.08
#define FLATTEST_SLOPE_DIVISOR 2.5
#define STEEPEST_SLOPE_FACTOR 2
#define LEARNING_J_STEP 0.02 /* Over a smaller step, the slope would be mostly noise. */

/* A value has arrived once so many means in a row drift by less than this share of tolerance. */
#define STEADY_MEANS 2
#define STEADY_SHARE 0.4

#define SMALL_J 0.2         /* A target near zero gets the tolerance of this J, or of its load. */
#define MAX_J_STEP 0.3      /* An open-water curve is about straight over this much. */
#define MAX_SHAFT_STEP 0.25 /* A share of n. Loads go with its square, so they change by half. */
#define SETTLED_SHARE 0.08  /* A lag of ten intervals covers a tenth of its way in each. */
#define MAX_HALVINGS 5      /* A step that still overloads at 1/32 of its size is given up. */

/* A share of the drive's `max`. Any further from its set-point, the drive or its sensor has failed,
 * and more corrections would only wind the set-point up. */
#define MAX_DISCREPANCY 0.25

static double usual_slope(enum goal goal)
{
    return goal == GOAL_KQ ? USUAL_KQ_SLOPE : USUAL_KT_SLOPE;
}

struct hold hold_start(struct control_target target, size_t drive, size_t dynamometer,
                       double tolerance)
{
    return (struct hold){
        .target = target,
        .drive = drive,
        .dynamometer = dynamometer,
        .tolerance = tolerance,
        .value = NAN,
        .last_measured = NAN,
        .slope = usual_slope(target.goal),
        .corrected_J = NAN,
    };
}

void hold_restart(struct hold *hold)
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

static double allowed_error(const struct hold *hold)
{
    const double smallest =
        SMALL_J * (hold->target.goal == GOAL_J ? 1 : usual_slope(hold->target.goal));

    return hold->tolerance * fmax(fabs(hold->target.value), smallest);
}

static void learn_slope(struct hold *hold, const struct live_values *mean)
{
    const double usual = usual_slope(hold->target.goal);

    if (fabs(mean->point.J - hold->corrected_J) > LEARNING_J_STEP)
        hold->slope =
            clamp((hold->corrected_value - hold->value) / (mean->point.J - hold->corrected_J),
                  usual / FLATTEST_SLOPE_DIVISOR, usual * STEEPEST_SLOPE_FACTOR);
    hold->corrected_J = mean->point.J;
    hold->corrected_value = hold->value;
}

/* The pressure at the sensor, which is what the drive sets. */
static double channel_pressure(const struct bounds *bounds, const struct live_values *mean,
                               double axis_pa)
{
    const double atmosphere =
        isnan(bounds->setup->tunnel.atmosphere) ? STANDARD_ATMOSPHERE_PA : NAN;

    return tunnel_channel_pressure(&bounds->setup->tunnel, axis_pa, atmosphere, mean->point.rho);
}

static double controlled_value(const struct hold *hold, const struct bounds *bounds,
                               const struct live_values *mean)
{
    const enum role role = bounds->drives[hold->drive].role;

    if (role == ROLE_PRESSURE)
        return channel_pressure(bounds, mean, mean->point.p);
    return role == ROLE_SPEED ? mean->point.V : mean->point.n;
}

/* The V, n or p that would bring the target; NaN if the means cannot tell. */
static double needed_value(const struct hold *hold, const struct bounds *bounds,
                           const struct live_values *mean)
{
    const double diameter = bounds->dynamometers[hold->dynamometer].diameter;
    const struct tunnel_flow flow = {mean->point.V, mean->point.n, diameter,
                                     point_water(&mean->point)};
    const struct control_target target = hold->target;

    if (goal_is_sigma(target.goal))
        return channel_pressure(bounds, mean,
                                tunnel_pressure_for_sigma(&bounds->setup->tunnel,
                                                          goal_table[target.goal].sigma,
                                                          target.value, &flow));
    if (!(mean->point.n >= MIN_SHAFT_RATE))
        return NAN;
    const double step = target.goal == GOAL_J ? target.value - mean->point.J
                                              : (hold->value - target.value) / hold->slope;
    const double J = mean->point.J + clamp(step, -MAX_J_STEP, MAX_J_STEP);

    if (bounds->drives[hold->drive].role == ROLE_SPEED)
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
    const struct dynamometer_bounds *limits = &bounds->dynamometers[hold->dynamometer];
    const enum role role = bounds->drives[hold->drive].role;
    const double n = mean->point.n + (role == ROLE_SHAFT ? change : 0);
    const double V = mean->point.V + (role == ROLE_SPEED ? change : 0);
    const double J_change = V / (n * limits->diameter) - mean->point.J;
    const double force = mean->point.rho * n * n * pow(limits->diameter, 4);
    const double T = fabs((mean->point.KT - USUAL_KT_SLOPE * J_change) * force);
    const double Q = fabs((mean->point.KQ - USUAL_KQ_SLOPE * J_change) * force * limits->diameter);

    return role != ROLE_PRESSURE && ((T > limits->max_thrust && T > fabs(mean->point.T)) ||
                                     (Q > limits->max_torque && Q > fabs(mean->point.Q)));
}

static double limited_setpoint(struct hold *hold, const struct bounds *bounds,
                               const struct live_values *mean, double setpoint, double change)
{
    const struct drive_bounds *drive = &bounds->drives[hold->drive];
    const double lowest = drive->role == ROLE_PRESSURE ? drive->min : 0;
    const double behind = setpoint - hold->last_measured;
    double next = clamp(setpoint + change, fmin(lowest, setpoint), drive->max);

    if (fabs(behind) > MAX_DISCREPANCY * drive->max && behind * change > 0)
        next = setpoint;
    for (int halved = 0; next != setpoint && would_overload(hold, bounds, mean, next - setpoint);
         halved++)
        next = halved < MAX_HALVINGS ? (next + setpoint) / 2 : setpoint;
    if (next == setpoint)
        hold->state = HOLD_LIMITED;
    else if (hold->state == HOLD_LIMITED)
        hold->state = HOLD_SEEKING;
    return next;
}

/* Both are shares of the tolerance. A value that only passes through its target has not arrived. */
static void update_state(struct hold *hold, double miss, double drift)
{
    if (miss > 1)
        hold->on_target = 0;
    else if (hold->state != HOLD_HOLDING)
        hold->on_target = drift <= STEADY_SHARE ? hold->on_target + 1 : 0;
    if (hold->on_target >= STEADY_MEANS)
        hold->state = HOLD_HOLDING;
    else if (hold->state != HOLD_LIMITED)
        hold->state = HOLD_SEEKING;
}

double hold_correct(struct hold *hold, const struct bounds *bounds, const struct live_values *mean,
                    double setpoint)
{
    const double measured = controlled_value(hold, bounds, mean),
                 moved = measured - hold->last_measured;
    const double value_before = hold->value;

    hold->value = mean->point.values[goal_table[hold->target.goal].field];
    const double change = needed_value(hold, bounds, mean) - measured;
    const double miss = fabs(hold->value - hold->target.value) / allowed_error(hold);

    if (!isfinite(change + miss)) {
        hold_restart(hold);
        hold->state = HOLD_WAITING;
        return setpoint;
    }
    hold->last_measured = measured;
    update_state(hold, miss, fabs(hold->value - value_before) / allowed_error(hold));

    /* Within half the tolerance the rig is left alone, so that its plateau is not broken. */
    if (miss <= 0.5 || !(moved / change < SETTLED_SHARE))
        return setpoint;
    if (goal_table[hold->target.goal].is_identity)
        learn_slope(hold, mean);
    const double next =
        limited_setpoint(hold, bounds, mean, setpoint, needed_value(hold, bounds, mean) - measured);

    hold->last_measured = NAN;
    return next;
}
