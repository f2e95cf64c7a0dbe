/* A signal that is the speed itself. Each scan's value holds since the scan before, and the
 * position is their sum. That sum starts afresh at each step, which keeps its digits. */
#include "calib/tracking/sensors.h"
#include <math.h>

enum { CHUNK = 128 }; /* Scans converted at once: enough for speed, and few for the stack. */

static void step_to_latest(struct tracker *tracker, struct tracker_step *step)
{
    travel_step(&tracker->travel, tracker->latest, 0, step);
    tracker->sum_since_step = 0;
}

/* The first good scan, at the start or after stale ones. */
static bool resume(struct tracker *tracker, const struct block *block, size_t *used,
                   struct tracker_step *step)
{
    double value = NAN;

    while (*used < block->scans && !isfinite(value))
        scaler_part_column(tracker->scaler, block, tracker->column, (*used)++, 1, &value);
    travel_break(&tracker->travel, isfinite(value) ? value / tracker->scaler->layout.rate_hz : NAN);
    if (!isfinite(value))
        return false;
    tracker->latest.scan = (double)(block->first_scan + *used - 1);
    step_to_latest(tracker, step);
    return true;
}

/* Steps to the last whole turn that was passed within the latest scan. */
static void step_to_turn(struct tracker *tracker, double value, double sum,
                         struct tracker_step *step)
{
    struct travel *travel = &tracker->travel;
    const double rate_hz = tracker->scaler->layout.rate_hz;
    const double goal = sum > 0 ? travel->turn_ahead : travel->turn_astern;
    const double beyond_goal = sum / rate_hz - (goal - travel->last.count);
    const double beyond = beyond_goal - trunc(beyond_goal);
    const double scans_ago = fmin(fmax(beyond * rate_hz / value, 0), 1);

    travel_step(travel, (struct knot){tracker->latest.scan - scans_ago, goal + trunc(beyond_goal)},
                0, step);
    tracker->sum_since_step = beyond * rate_hz;
}

/* Adds values until one is stale or ends the turn, and returns how many were before that one. */
static size_t add_up(struct tracker *tracker, const double *values, size_t count, double *total)
{
    const struct travel *travel = &tracker->travel;
    const double rate_hz = tracker->scaler->layout.rate_hz;
    const double ahead = (travel->turn_ahead - travel->last.count) * rate_hz;
    const double astern = (travel->turn_astern - travel->last.count) * rate_hz;
    double sum = tracker->sum_since_step;
    size_t i = 0;

    for (; i < count; i++) {
        const double further = sum + values[i];

        if (!(further < ahead && further > astern))
            break;
        sum = further;
    }
    *total = sum;
    return i;
}

static void note_sum(struct tracker *tracker, uint64_t scan, double sum)
{
    tracker->sum_since_step = sum;
    tracker->latest = (struct knot){(double)scan, tracker->travel.last.count +
                                                      sum / tracker->scaler->layout.rate_hz};
}

bool tachometer_next(struct tracker *tracker, const struct block *block, size_t *used,
                     struct tracker_step *step)
{
    struct travel *travel = &tracker->travel;

    while (*used < block->scans) {
        if (!travel->is_joined)
            return resume(tracker, block, used, step);
        const uint64_t first = block->first_scan + *used;
        const size_t to_step =
            (uint64_t)(ceil(travel->last.scan) + travel->knot_spacing) + 1 - first;
        size_t count = block->scans - *used < CHUNK ? block->scans - *used : CHUNK;
        double values[CHUNK], sum;

        count = to_step < count ? to_step : count;
        scaler_part_column(tracker->scaler, block, tracker->column, *used, count, values);
        const size_t added = add_up(tracker, values, count, &sum);

        *used += added;
        if (added > 0)
            note_sum(tracker, first + added - 1, sum);
        if (added < count && !isfinite(values[added])) {
            travel_break(travel, NAN);
        } else if (added < count) {
            (*used)++;
            note_sum(tracker, first + added, sum + values[added]);
            step_to_turn(tracker, values[added], sum + values[added], step);
            return true;
        } else if (count == to_step) {
            step_to_latest(tracker, step);
            if (fabs(travel->last_speed) * tracker->scaler->layout.rate_hz <
                tracker->setup.min_speed)
                travel_restart_turn(travel, step);
            return true;
        }
    }
    return false;
}
