#include "calib/tracking/travel.h"
#include <math.h>

void travel_break(struct travel *travel, double speed)
{
    travel->is_joined = false;
    travel->last_speed = speed;
    travel->knot_count = 0;
}

static const struct knot *knot_at(const struct travel *travel, uint64_t index)
{
    return &travel->knots[index % TRAVEL_KNOTS];
}

static void start_turn(struct travel *travel, double whole_count)
{
    travel->turn_start = travel->last;
    travel->turn_ahead = whole_count + travel->per_unit;
    travel->turn_astern = whole_count - travel->per_unit;
    travel->turn_flags = 0;
}

void travel_restart_turn(struct travel *travel, struct tracker_step *step)
{
    step->is_break = true;
    step->turn_revs = 0;
    start_turn(travel, travel->last.count);
}

/* Turns keep to the shaft angle of the first, even when one of them ends late. */
static void end_turn(struct travel *travel, struct tracker_step *step)
{
    const double count = travel->last.count;
    const double goal = count >= travel->turn_ahead ? travel->turn_ahead : travel->turn_astern;
    const double further_turns = trunc((count - goal) / travel->per_unit * (1 + 1e-9));

    step->turn_revs = (count - travel->turn_start.count) / travel->per_unit;
    if (fabs(step->turn_revs - round(step->turn_revs)) < 1e-9)
        step->turn_revs = round(step->turn_revs);
    step->turn_start_scan = travel->turn_start.scan;
    step->turn_flags = travel->turn_flags;
    start_turn(travel, goal + further_turns * travel->per_unit);
}

void travel_step(struct travel *travel, struct knot to, unsigned flags, struct tracker_step *step)
{
    const struct knot from = travel->last;

    *step = (struct tracker_step){
        .scan = to.scan,
        .position = to.count / travel->per_unit,
        .flags = flags,
        .index_position = NAN,
    };
    travel->last = to;
    if (travel->knot_count == 0 ||
        to.scan - knot_at(travel, travel->knot_count - 1)->scan >= travel->knot_spacing)
        travel->knots[travel->knot_count++ % TRAVEL_KNOTS] = to;
    if (!travel->is_joined) {
        travel->is_joined = true;
        travel_restart_turn(travel, step);
        return;
    }
    if (to.scan > from.scan)
        travel->last_speed = (to.count - from.count) / (to.scan - from.scan);
    travel->turn_flags |= flags;
    if (travel_ends_turn(travel, to.count))
        end_turn(travel, step);
}

double travel_mean_speed(const struct travel *travel, double window)
{
    if (travel->knot_count == 0)
        return travel->last_speed;
    uint64_t low = travel->knot_count > TRAVEL_KNOTS ? travel->knot_count - TRAVEL_KNOTS : 0;
    uint64_t high = travel->knot_count - 1;

    while (low < high) {
        const uint64_t middle = (low + high + 1) / 2;

        if (travel->last.scan - knot_at(travel, middle)->scan >= window)
            low = middle;
        else
            high = middle - 1;
    }
    const struct knot *from = knot_at(travel, low);
    const double span = travel->last.scan - from->scan;

    return span > 0 ? (travel->last.count - from->count) / span : travel->last_speed;
}
