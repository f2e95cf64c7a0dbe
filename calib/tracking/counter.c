/* A hardware counter. Its column may repeat a reading many times, so only changes are timed. */
#include "calib/tracking/sensors.h"
#include <math.h>
#include <stdlib.h>

int64_t counter_difference(uint32_t before, uint32_t now, uint32_t max_code)
{
    const int64_t wrap = (int64_t)max_code + 1;
    int64_t ahead = (int64_t)now - before;

    if (ahead < 0)
        ahead += wrap;
    return 2 * ahead >= wrap ? ahead - wrap : ahead;
}

static bool add_change(struct tracker *tracker, double scan, double counts,
                       struct tracker_step *step)
{
    struct travel *travel = &tracker->travel;
    const bool restarts = tracker_restarts(tracker, scan, counts > 0 ? 1 : -1);

    tracker->latest = (struct knot){scan, tracker->latest.count + counts};
    tracker->unseen_counts = fabs(counts);
    if (!restarts && scan - travel->last.scan < travel->knot_spacing &&
        !travel_ends_turn(travel, tracker->latest.count))
        return false;
    travel_step(travel, tracker->latest, 0, step);
    return true;
}

/* An imported counter's column may hold anything. */
static bool is_count(double sample)
{
    return sample >= 0 && sample <= UINT32_MAX;
}

static double take_counts(struct tracker *tracker, double now)
{
    const uint32_t max_code = tracker->scaler->layout.columns[tracker->column].max_code;
    const double before = tracker->last_counter;

    tracker->last_counter = now;
    if (!is_count(before))
        return 0;
    const int64_t counts =
        counter_difference((uint32_t)before, (uint32_t)now, max_code ? max_code : UINT32_MAX);

    if (!tracker->has_second)
        return (double)counts;
    return (double)(tracker->second.is_high ? -llabs(counts) : llabs(counts));
}

bool counter_next(struct tracker *tracker, const struct block *block, size_t *used,
                  struct tracker_step *step)
{
    while (*used < block->scans) {
        size_t change = *used;
        double now = NAN;

        for (; change < block->scans; change++) {
            now = block_sample(block, &tracker->scaler->layout, tracker->column, change);
            if (now != tracker->last_counter && is_count(now))
                break;
        }
        const size_t end = change < block->scans ? change + 1 : change;

        if (tracker->has_second)
            level_follow(&tracker->second, block, *used, end);
        *used = end;
        if (change == block->scans)
            break;
        const double counts = take_counts(tracker, now);

        if (counts != 0 && add_change(tracker, (double)(block->first_scan + change) - 0.5,
                                      tracker->setup.sign * counts, step))
            return true;
    }
    return false;
}
