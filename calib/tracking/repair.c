#include "calib/tracking/repair.h"
#include <math.h>
#include <string.h>

/* An edge that is faster than the sampling is timed only to the scan, so every comparison of
 * intervals allows a scan as well as its ratio. */
#define USUAL_SPREAD 0.25 /* Uneven teeth and ramps change an interval by less than this part. */
#define WHOLE_SPREAD 0.4  /* Nearer to half an interval, the number of pulses is a guess. */
#define JUMP_RATIO 1.6    /* Under the 2 of a missing pulse, and over 1 + 2 USUAL_SPREAD. */

enum {
    RHYTHM_INTERVALS = 3,    /* This many alike make a rhythm. */
    MOST_HELD = 3,           /* More odd intervals in a row are a change of speed. */
    JUMP_MEMORY = 8,         /* A jump that is undone within this many edges is a fault. */
    MOST_SURELY_MISSING = 8, /* Over more, the rhythm's own error may add up to a pulse. */
};

void repair_start(struct repair *repair, double edge)
{
    *repair = (struct repair){.counted_edge = edge, .last_edge = edge};
}

static double usual_interval(const struct repair *repair)
{
    double sum = 0;

    for (unsigned i = 0; i < REPAIR_HISTORY; i++)
        sum += repair->history[i];
    return repair->history_count ? sum / repair->history_count : 0;
}

static void remember(struct repair *repair, double interval)
{
    repair->history[repair->history_next] = interval;
    repair->history_next = (repair->history_next + 1) % REPAIR_HISTORY;
    repair->history_count += repair->history_count < REPAIR_HISTORY;
}

/* No shaft jumps in speed and back again within a few pulses. */
static void detect_jumps(struct repair *repair, double interval)
{
    const double last = repair->last_interval;
    const int jump = (interval > JUMP_RATIO * last + 1) - (last > JUMP_RATIO * interval + 1);

    repair->last_interval = interval;
    if (repair->edges_since_jump++ >= JUMP_MEMORY)
        repair->last_jump = 0;
    if (jump == 0 || last == 0)
        return;
    repair->jumped_back |= jump == -repair->last_jump;
    repair->last_jump = jump;
    repair->edges_since_jump = 0;
}

/* The rhythm is back: counts the pulses that the time since the last counted edge has room for. */
static void count_by_time(struct repair *repair, double usual, struct repaired *result)
{
    const double span = repair->last_edge - repair->counted_edge, fitting = round(span / usual);

    if (fitting < 1 || fabs(span - fitting * usual) > WHOLE_SPREAD * usual + 1.5)
        return;
    const uint64_t pulses = (uint64_t)fitting, seen = result->pulses;

    if (pulses == seen)
        return;
    result->pulses = pulses;
    result->missing = pulses > seen ? pulses - seen : 0;
    result->doubled = pulses < seen ? seen - pulses : 0;
    result->flags = result->missing ? TRACKER_MISSING : TRACKER_DOUBLED;
    repair->jumped_back = result->missing > MOST_SURELY_MISSING;
    repair->last_jump = 0;
}

struct repaired repair_edge(struct repair *repair, double edge)
{
    const double interval = edge - repair->last_edge, usual = usual_interval(repair);
    const bool is_usual = fabs(interval - usual) <= USUAL_SPREAD * usual + 1;
    struct repaired result = {.pulses = repair->held + 1};

    repair->last_edge = edge;
    detect_jumps(repair, interval);
    if (is_usual && repair->held) {
        count_by_time(repair, usual, &result);
    } else if (is_usual) {
        remember(repair, interval);
    } else if (repair->history_count >= RHYTHM_INTERVALS && repair->held < MOST_HELD) {
        repair->held++;
        return (struct repaired){0};
    } else { /* A new rhythm starts. */
        memset(repair->history, 0, sizeof repair->history);
        repair->history_count = repair->history_next = 0;
        remember(repair, interval);
    }
    if (repair->jumped_back)
        result.flags |= TRACKER_IRREGULAR;
    repair->jumped_back = false;
    repair->held = 0;
    repair->counted_edge = edge;
    return result;
}
