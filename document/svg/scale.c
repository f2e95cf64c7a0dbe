/* An axis: its range, its ticks, and where a value falls on it. */
#include "document/svg/frame.h"

#define SLACK 1e-6 /* Of a step: 0.30000000000000004 is on the tick at 0.3. */

void extent_include(struct axis_extent *extent, const struct plot_axis *axis, double value)
{
    if (!(fabs(value) < LARGEST_VALUE) || (axis->logarithmic && value < 1 / LARGEST_VALUE))
        return;
    extent->min = fmin(extent->min, value);
    extent->max = fmax(extent->max, value);
}

static double round_step(double least)
{
    const double decade = pow(10, floor(log10(least))), digit = least / decade - SLACK;

    return decade * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

/* `step` tells how many digits matter; with 0 the tick is a minor one. */
static void add_tick(struct axis_scale *scale, double value, double step)
{
    if (scale->tick_count == SCALE_MAX_TICKS)
        return;
    struct tick *tick = &scale->ticks[scale->tick_count++];
    const char *sign = value < 0 ? "−" : "";
    int decimals = 0;

    *tick = (struct tick){.value = value};
    if (step == 0)
        return;
    while (decimals < 7 &&
           fabs(remainder(step * pow(10, decimals), 1)) > SLACK * step * pow(10, decimals))
        decimals++;
    if (decimals > 6 || step >= 1e6)
        snprintf(tick->label, sizeof tick->label, "%s%.12g", sign, fabs(value));
    else
        snprintf(tick->label, sizeof tick->label, "%s%.*f", sign, decimals, fabs(value));
}

static void choose_linear(struct axis_scale *scale, const struct plot_axis *axis, double intervals)
{
    if (scale->max - scale->min <= 1e-9 * fabs(scale->max) + 1 / LARGEST_VALUE) {
        const double margin = fabs(scale->max) > 1 / LARGEST_VALUE ? 0.05 * fabs(scale->max) : 1;

        scale->min -= axis->from_zero && scale->min == 0 ? 0 : margin;
        scale->max += margin;
    }
    const double span = scale->max - scale->min;
    const double step = axis->step > span / 40 ? axis->step : round_step(span / intervals);

    if (!(axis->min < axis->max)) {
        /* Values just beyond a tick do not extend the axis by a whole step. `unseen` is under
         * half a pixel, and noise around zero gets a fifth of a step. */
        const double unseen = 0.0004 * span;
        const bool is_just_below_zero = scale->min < -unseen && scale->min > -0.15 * step;

        scale->min = is_just_below_zero ? -0.2 * step : step * floor((scale->min + unseen) / step);
        scale->max = step * ceil((scale->max - unseen) / step);
    }
    const long long last = (long long)floor(2 * scale->max / step + SLACK);

    for (long long half = (long long)ceil(2 * scale->min / step - SLACK); half <= last; half++)
        add_tick(scale, (double)half * step / 2, half % 2 ? 0 : step);
}

static void choose_logarithmic(struct axis_scale *scale, const struct plot_axis *axis,
                               double intervals)
{
    if (!(axis->min < axis->max)) {
        scale->min = pow(10, floor(log10(scale->min) + SLACK));
        scale->max = fmax(round_step(scale->max), 10 * scale->min);
    }
    const double decades = log10(scale->max / scale->min);
    const int every = (int)ceil(decades / intervals), last = (int)ceil(log10(scale->max));

    for (int power = (int)floor(log10(scale->min)); power <= last; power++)
        for (int digit = 1; digit <= (every > 1 || decades > 8 ? 1 : 9); digit++) {
            const double decade = pow(10, power), value = digit * decade;
            const bool named = digit == 1 || (3 * decades <= intervals && 10 % digit == 0);

            if (power % every || fabs(axis_fraction(scale, value) - 0.5) > 0.5 + SLACK)
                continue;
            add_tick(scale, value, named ? decade : 0);
            if (digit == 1 && (scale->min < 1e-4 || scale->max > 1e5))
                snprintf(scale->ticks[scale->tick_count - 1].label, TICK_LABEL_SIZE, "10^{%s%.0f}",
                         power < 0 ? "−" : "", fabs((double)power));
        }
}

void axis_scale_choose(struct axis_scale *scale, const struct plot_axis *axis,
                       struct axis_extent extent, double intervals)
{
    if (axis->from_zero)
        extent_include(&extent, axis, 0);
    if (axis->min < axis->max && isfinite(axis->max - axis->min) &&
        (axis->min > 0 || !axis->logarithmic))
        extent = (struct axis_extent){axis->min, axis->max};
    if (extent.min > extent.max)
        extent = (struct axis_extent){axis->logarithmic, 1};

    *scale =
        (struct axis_scale){.min = extent.min, .max = extent.max, .logarithmic = axis->logarithmic};
    if (axis->logarithmic)
        choose_logarithmic(scale, axis, intervals);
    else
        choose_linear(scale, axis, intervals);
}

double axis_fraction(const struct axis_scale *scale, double value)
{
    if (!isfinite(value) || (scale->logarithmic && value <= 0))
        return NAN;
    if (scale->logarithmic)
        return log(value / scale->min) / log(scale->max / scale->min);
    return (value - scale->min) / (scale->max - scale->min);
}
