#include "daemon/control/guard.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/control/watch.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define STANDING_S 0.5         /* Longer than a revolution at any speed that can overload. */
#define SLICE_S 0.01           /* Speeds are checked this often, however long the blocks. */
#define SPEED_WINDOW_S 0.02    /* A speed is a mean over this long, */
#define SPEED_WINDOW_SCANS 100 /* or this many scans if longer: edges timed to a scan give 1 %. */
#define LONGEST_SPEED_WINDOW_S 0.25 /* All that a tracker remembers. */
#define OVER_SPEED_SHARE 1.1        /* Of a drive's `max`: room for overshoot and scale error. */
#define TURNING_SHARE 0.1 /* Of a drive's `max`. Below it, a sound load may well be flat. */

struct guard {
    const struct bounds *bounds;
    const struct scaler *scaler;
    size_t count, slice_scans;
    struct watch channels[MAX_COLUMNS];

    uint64_t next_scan, next_peak_scan, standing_until_scan;
    bool has_scans;
    struct hazard standing;
};

static enum hazard_cause cause_over_limit(enum role role)
{
    if (role == ROLE_THRUST)
        return HAZARD_OVER_THRUST;
    if (role == ROLE_TORQUE)
        return HAZARD_OVER_TORQUE;
    return role == ROLE_SHAFT || role == ROLE_SPEED ? HAZARD_OVER_SPEED : HAZARD_OVER_LIMIT;
}

/* The drive that moves what a channel measures. */
static int drive_for(const struct bounds *bounds, const struct channel *channel)
{
    if (channel->role == ROLE_SHAFT)
        return bounds_shaft_drive(bounds, channel_suffix(channel->name));
    if (channel_suffix(channel->name))
        return NO_DRIVE;
    if (channel->role == ROLE_SPEED)
        return bounds->speed;
    return channel->role == ROLE_PRESSURE ? bounds->pressure : NO_DRIVE;
}

/* An input that starts at no load, such as a tachometer's 0 V, is not clipped there. */
static void set_clip_codes(struct watch *watch, bool both_ends)
{
    const struct scale *scale = watch->scale;
    const struct column *column = &watch->scaler->layout.columns[watch->column];
    const double low =
        fabs(scale_value(scale, column_reading(column, scale->clip_low), scale->zero));
    const double high =
        fabs(scale_value(scale, column_reading(column, scale->clip_high), scale->zero));

    if (scale->kind == SCALE_PULSES)
        return;
    if (both_ends || low > high / 2)
        watch->clip_low = scale->clip_low;
    if (both_ends || high > low / 2)
        watch->clip_high = scale->clip_high;
}

static void follow_speed(struct watch *watch, const struct guard *guard,
                         const struct rig_section *section)
{

    watch->tracker = tracker_new(guard->scaler, watch->column);
    watch->window_s = fmin(fmax(SPEED_WINDOW_S, SPEED_WINDOW_SCANS / guard->scaler->layout.rate_hz),
                           LONGEST_SPEED_WINDOW_S);
    watch->lacks_sign = watch->scale->kind == SCALE_PULSES && !rig_has(section, "input_b") &&
                        !rig_has(section, "input_direction");
    if (isnan(watch->limit) && watch->drive != NO_DRIVE) {
        const struct drive_bounds *drive = &guard->bounds->drives[watch->drive];

        watch->limit = OVER_SPEED_SHARE * fmax(drive->max, -drive->min);
    }
}

static bool add_channel(struct guard *guard, const struct channel *channel,
                        const struct rig_section *section, const struct rig_section *safety,
                        struct error *error)
{
    const struct layout *layout = &guard->scaler->layout;
    const size_t column = channel->column;
    const enum hazard_cause over = cause_over_limit(channel->role);
    const bool is_load = role_has(channel->role, ROLE_IS_LOAD);
    const bool is_propeller_load = is_load && role_has(channel->role, ROLE_IS_OWN);
    const int drive = drive_for(guard->bounds, channel);

    if (!rig_has(section, "limit") && drive == NO_DRIVE && !(is_load && guard->bounds->drive_count))
        return true;

    struct watch *watch = &guard->channels[guard->count++];
    *watch = (struct watch){.scaler = guard->scaler,
                            .column = column,
                            .scale = &guard->scaler->scales[column],
                            .name = channel->name,
                            .unit = channel->unit,
                            .over = over,
                            .clip_low = -INFINITY,
                            .clip_high = INFINITY,
                            .limit_scans = rig_number(safety, "limit_scans"),
                            .drive = drive,
                            .shaft_of_a_load = NO_DRIVE,
                            .value = NAN,
                            .flat_sample = NAN};
    if (is_propeller_load)
        watch->shaft_of_a_load = bounds_shaft_drive(guard->bounds, channel_suffix(channel->name));
    if (over == HAZARD_OVER_SPEED)
        watch->unit = role_table[channel->role].unit;
    else if (watch->scale->kind == SCALE_PULSES && rig_has(section, "limit"))
        return rig_fail(section, "limit", error, "of pulses is checked only for shaft and speed");
    if (!rig_quantity(section, "limit", strcmp(watch->unit, "counts") == 0 ? "" : watch->unit,
                      &watch->limit, error))
        return false;
    if (over == HAZARD_OVER_SPEED)
        follow_speed(watch, guard, section);
    if (is_load || !isnan(watch->limit))
        set_clip_codes(watch, is_propeller_load);
    if (is_propeller_load && layout->columns[column].kind != READING_REGISTER)
        watch->dead_scans = ceil(rig_number(safety, "dead_time") * layout->rate_hz);
    return true;
}

struct guard *guard_new(const struct setup *setup, const struct bounds *bounds, struct error *error)
{
    const struct rig_section *safety = rig_section(setup->rig, "safety", NULL);
    struct guard *guard = allocate(1, sizeof *guard);

    guard->bounds = bounds;
    guard->scaler = &setup->scaler;
    guard->slice_scans = fmin(fmax(SLICE_S * setup->settings.rate_hz, 1), WATCH_MAX_SCANS);
    rig_foreach (setup->rig, "channel", section) {
        const struct channel *channel = setup_channel(setup, rig_section_name(section));

        if (channel && !add_channel(guard, channel, section, safety, error)) {
            guard_free(guard);
            return NULL;
        }
    }
    return guard;
}

void guard_free(struct guard *guard)
{
    for (size_t i = 0; guard && i < guard->count; i++)
        tracker_free(guard->channels[i].tracker);
    free(guard);
}

double guard_measured(const struct guard *guard, size_t drive, double setpoint)
{
    double furthest = NAN;

    for (size_t i = 0; i < guard->count; i++) {
        const struct watch *watch = &guard->channels[i];
        double value = watch->value;

        if (watch->drive != (int)drive)
            continue;
        if (watch->lacks_sign && setpoint != 0)
            value = copysign(value, setpoint);
        if (isnan(furthest) || fabs(value - setpoint) > fabs(furthest - setpoint))
            furthest = value;
    }
    return furthest;
}

static void keep_standing(struct guard *guard, const struct hazard *hazard, uint64_t scan)
{
    guard->standing = *hazard;
    guard->standing_until_scan = scan + (uint64_t)(STANDING_S * guard->scaler->layout.rate_hz) + 1;
}

/* Replaces *earliest with any hazard that came sooner. */
static void check_slice(struct guard *guard, const struct block *slice, struct hazard *earliest)
{
    const bool is_new_second = slice->first_scan >= guard->next_peak_scan;

    if (is_new_second)
        guard->next_peak_scan = slice->first_scan + (uint64_t)guard->scaler->layout.rate_hz;
    for (size_t i = 0; i < guard->count; i++) {
        struct watch *watch = &guard->channels[i];
        const int shaft = watch->shaft_of_a_load;
        const bool is_turning =
            shaft != NO_DRIVE && fabs(guard_measured(guard, shaft, 0)) >
                                     TURNING_SHARE * guard->bounds->drives[shaft].max;
        struct hazard hazard;

        if (is_new_second) {
            watch->last_peak = watch->peak;
            watch->peak = 0;
        }
        if (!watch_check(watch, slice, is_turning, &hazard))
            continue;
        keep_standing(guard, &hazard, slice->first_scan + slice->scans);
        if (earliest->cause == HAZARD_NONE || hazard.t < earliest->t)
            *earliest = hazard;
    }
}

bool guard_check(struct guard *guard, const struct block *block, struct hazard *hazard)
{
    const struct layout *layout = &guard->scaler->layout;

    hazard->cause = HAZARD_NONE;
    if (guard->has_scans && block->first_scan != guard->next_scan) {
        hazard_found(hazard, HAZARD_LOST_ACQUISITION, NULL, "%.3g s of scans were lost (%s)",
                     (double)(block->first_scan - guard->next_scan) / layout->rate_hz,
                     gap_cause_name(block->gap_before));
        hazard->t = (double)guard->next_scan / layout->rate_hz;
        keep_standing(guard, hazard, block->first_scan);
    }
    for (size_t done = 0; guard->count > 0 && done < block->scans; done += guard->slice_scans) {
        const size_t left = block->scans - done;
        const struct block slice =
            block_slice(block, layout, done, left < guard->slice_scans ? left : guard->slice_scans);

        check_slice(guard, &slice, hazard);
    }
    guard->has_scans = true;
    guard->next_scan = block->first_scan + block->scans;
    return hazard->cause != HAZARD_NONE;
}

const struct hazard *guard_standing(const struct guard *guard)
{
    return guard->next_scan < guard->standing_until_scan ? &guard->standing : NULL;
}

json_t *guard_limits_to_json(const struct guard *guard)
{
    json_t *list = json_array();

    for (size_t i = 0; guard && i < guard->count; i++) {
        const struct watch *watch = &guard->channels[i];

        if (isnan(watch->limit))
            continue;
        json_t *json = json_object();
        json_put_text(json, "channel", watch->name);
        json_put_text(json, "unit", watch->unit);
        json_put_number(json, "limit", watch->limit);
        json_put_number(json, "peak",
                        isnan(watch->value) ? NAN : fmax(watch->peak, watch->last_peak));
        json_array_append_new(list, json);
    }
    return list;
}
