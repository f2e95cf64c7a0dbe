#include "daemon/control/watch.h"
#include "model/plan/bounds.h"
#include <math.h>

/* A signal that clips from above this share of its limit rose there, and did not jump. */
#define NEAR_LIMIT_SHARE 0.9

struct sample_range {
    double low, high; /* Both NaN if any sample is. */
};

static struct sample_range range_of_codes(const uint16_t *codes, size_t count)
{
    uint16_t low = UINT16_MAX, high = 0;

    for (size_t i = 0; i < count; i++) {
        low = codes[i] < low ? codes[i] : low;
        high = codes[i] > high ? codes[i] : high;
    }
    return (struct sample_range){low, high};
}

static struct sample_range range_of(const struct watch *watch, const struct block *slice)
{
    const struct layout *layout = &watch->scaler->layout;
    struct sample_range range = {INFINITY, -INFINITY};

    if (layout->columns[watch->column].type == SAMPLE_U16)
        return range_of_codes(slice->columns[watch->column], slice->scans);
    for (size_t i = 0; i < slice->scans; i++) {
        const double sample = block_sample(slice, layout, watch->column, i);

        if (isnan(sample))
            return (struct sample_range){NAN, NAN};
        range.low = sample < range.low ? sample : range.low;
        range.high = sample > range.high ? sample : range.high;
    }
    return range;
}

static double value_of(const struct watch *watch, double sample)
{
    const struct column *column = &watch->scaler->layout.columns[watch->column];

    return scale_value(watch->scale, column_reading(column, sample), watch->scale->rig_zero);
}

static bool is_clipped(const struct watch *watch, double sample)
{
    return sample <= watch->clip_low || sample >= watch->clip_high;
}

static bool seen_at(const struct watch *watch, const struct block *slice, size_t scan,
                    struct hazard *hazard)
{
    hazard->t = (double)(slice->first_scan + scan) / watch->scaler->layout.rate_hz;
    return true;
}

/* Where the limit is the end of the range, an overload clips. A broken wire jumps there. */
static bool rose_to_limit(const struct watch *watch, double value)
{
    return fabs(value) >= watch->limit * (1 - 1e-9) &&
           fabs(watch->value) > NEAR_LIMIT_SHARE * watch->limit;
}

static void describe_excess(const struct watch *watch, double value, bool clipped,
                            struct hazard *hazard)
{
    const char *unit = bounds_unit_label(watch->unit);

    if (clipped)
        hazard_found(hazard, HAZARD_CLIPPED, watch->name,
                     "%s is clipped at %.6g %s: an overload or a broken wire", watch->name, value,
                     unit);
    else
        hazard_found(hazard, watch->over, watch->name, "%s reached %.6g %s; its limit is %.6g %s",
                     watch->name, value, unit, watch->limit, unit);
    hazard_add_figures(hazard, value, watch->limit, watch->unit);
}

static bool check_each_scan(struct watch *watch, const struct block *slice, struct hazard *hazard)
{
    double values[WATCH_MAX_SCANS];
    bool found = false;

    scaler_block_column(watch->scaler, slice, watch->column, values);
    for (size_t i = 0; i < slice->scans; i++) {
        const double sample = block_sample(slice, &watch->scaler->layout, watch->column, i);
        const double value = isnan(values[i]) ? value_of(watch, sample) : values[i];
        const bool clipped = is_clipped(watch, sample);

        watch->peak = fmax(watch->peak, fabs(value));
        if (!clipped && !(fabs(value) > watch->limit)) {
            watch->bad_scans = 0;
        } else if (watch->bad_scans + 1 < watch->limit_scans) {
            watch->bad_scans++;
        } else if (!found) {
            describe_excess(watch, value, clipped && !rose_to_limit(watch, value), hazard);
            found = seen_at(watch, slice, i, hazard);
        }
        if (!clipped)
            watch->value = value;
    }
    return found;
}

/* Without cross-talk, only the lowest and the highest sample need checking. */
static bool check_values(struct watch *watch, const struct block *slice, struct sample_range range,
                         struct hazard *hazard)
{
    const double peak = fmax(fabs(value_of(watch, range.low)), fabs(value_of(watch, range.high)));

    if (peak > watch->limit || is_clipped(watch, range.low) || is_clipped(watch, range.high) ||
        watch->scale->partner >= 0)
        return check_each_scan(watch, slice, hazard);
    watch->value = value_of(watch, (range.low + range.high) / 2);
    watch->peak = fmax(watch->peak, peak);
    watch->bad_scans = 0;
    return false;
}

static bool check_speed(struct watch *watch, const struct block *slice, struct sample_range range,
                        struct hazard *hazard)
{
    const double middle = (range.low + range.high) / 2;
    const bool clipped = range.low >= watch->clip_high || range.high <= watch->clip_low;

    watch->peak = fmax(watch->peak, fabs(watch->value));
    if (!clipped && !(fabs(watch->value) > watch->limit))
        return false;
    describe_excess(watch, clipped ? value_of(watch, middle) : watch->value, clipped, hazard);
    return seen_at(watch, slice, slice->scans - 1, hazard);
}

/* Flatness counts only while the shaft turns, but a dead signal stays dead until it changes. */
static bool check_flatness(struct watch *watch, const struct block *slice,
                           struct sample_range range, bool turning, struct hazard *hazard)
{
    if (range.low != watch->flat_sample || range.high != watch->flat_sample) {
        watch->flat_sample = range.high;
        watch->flat_scans = 0;
    } else if (watch->flat_scans < watch->dead_scans) {
        watch->flat_scans = turning ? watch->flat_scans + slice->scans : 0;
    }
    if (watch->dead_scans == 0 || watch->flat_scans < watch->dead_scans)
        return false;
    hazard_found(hazard, HAZARD_DEAD_SIGNAL, watch->name,
                 "%s has not changed by one count although the shaft turned", watch->name);
    hazard_add_figures(hazard, watch->value, NAN, watch->unit);
    return seen_at(watch, slice, slice->scans - 1, hazard);
}

bool watch_check(struct watch *watch, const struct block *slice, bool turning,
                 struct hazard *hazard)
{
    const struct sample_range range = range_of(watch, slice);

    if (watch->tracker) {
        tracker_feed(watch->tracker, slice);
        watch->value = tracker_speed(watch->tracker, watch->window_s);
    }
    if (isnan(range.low)) {
        watch->value = NAN;
        if (isnan(watch->limit) && watch->over == HAZARD_OVER_LIMIT)
            return false; /* It is only measured. */
        if (watch->scaler->layout.columns[watch->column].kind == READING_REGISTER)
            hazard_found(hazard, HAZARD_LOST_LINK, watch->name,
                         "%s has no fresh reading from its link", watch->name);
        else
            hazard_found(hazard, HAZARD_DEAD_SIGNAL, watch->name, "%s has no reading", watch->name);
        return seen_at(watch, slice, 0, hazard);
    }
    if (watch->tracker)
        return check_speed(watch, slice, range, hazard);
    return check_values(watch, slice, range, hazard) ||
           check_flatness(watch, slice, range, turning, hazard);
}
