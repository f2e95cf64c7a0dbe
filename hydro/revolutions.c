#include "hydro/revolutions.h"
#include "base/memory.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A longer revolution is left out, which bounds the memory. */
enum { MAX_SCANS = 1 << 19, MAX_REVS = 8 };

/* Where the angle comes from a measured speed, index pulses agree with it only this well. */
#define SPEED_TOLERANCE_REVS 0.05

struct knot_of_angle {
    double scan, position;
};

struct revolution_cutter {
    struct revolution_setup setup;
    struct tracker *tracker;
    double pulse_revs; /* 0 where the shaft gives no pulses. */
    struct revolution_counts counts;

    /* The scans that are kept, from first_scan on. */
    uint64_t first_scan;
    size_t scans, capacity;
    double *values[MAX_COLUMNS], *turns;

    /* The open revolution; none without knots. */
    struct knot_of_angle *knots;
    size_t knot_count, knot_capacity;
    double origin;
    unsigned flags;
    bool follows_last;
};

struct revolution_cutter *revolution_cutter_new(const struct revolution_setup *setup)
{
    struct revolution_cutter *cutter = allocate(1, sizeof *cutter);
    const struct scale *scale = &setup->scaler->scales[setup->shaft_column];

    cutter->setup = *setup;
    cutter->tracker = tracker_new(setup->scaler, setup->shaft_column);
    if (scale->kind == SCALE_PULSES && scale->pulses.per_unit > 0 &&
        setup->scaler->layout.columns[setup->shaft_column].kind != READING_COUNTER)
        cutter->pulse_revs = 1 / scale->pulses.per_unit;
    cutter->counts.min_scans = INFINITY;
    return cutter;
}

void revolution_cutter_free(struct revolution_cutter *cutter)
{
    if (!cutter)
        return;
    for (size_t i = 0; i < cutter->setup.signal_count; i++)
        free(cutter->values[i]);
    free(cutter->turns);
    free(cutter->knots);
    tracker_free(cutter->tracker);
    free(cutter);
}

struct revolution_counts revolution_cutter_counts(const struct revolution_cutter *cutter)
{
    return cutter->counts;
}

/* The place among the kept scans of the first scan after this time. */
static size_t place_after(const struct revolution_cutter *cutter, double scan)
{
    const double place = floor(scan) + 1 - (double)cutter->first_scan;

    return (size_t)fmin(fmax(place, 0), (double)cutter->scans);
}

static void keep_block(struct revolution_cutter *cutter, const struct block *block,
                       const double *const *values)
{
    if (block->first_scan != cutter->first_scan + cutter->scans)
        cutter->knot_count = 0;

    size_t done = cutter->knot_count ? place_after(cutter, cutter->knots[0].scan) : cutter->scans;

    if (cutter->scans - done > MAX_SCANS) {
        cutter->knot_count = 0;
        done = cutter->scans;
    }

    const size_t kept = cutter->scans - done;
    const bool grows = kept + block->scans > cutter->capacity;

    if (grows) {
        cutter->capacity = 2 * (kept + block->scans);
        cutter->turns = reallocate(cutter->turns, cutter->capacity, sizeof(double));
    }
    for (size_t i = 0; i < cutter->setup.signal_count; i++) {
        if (done > 0)
            memmove(cutter->values[i], cutter->values[i] + done, kept * sizeof(double));
        if (grows)
            cutter->values[i] = reallocate(cutter->values[i], cutter->capacity, sizeof(double));
        memcpy(cutter->values[i] + kept, values[i], block->scans * sizeof(double));
    }
    cutter->first_scan = block->first_scan - kept;
    cutter->scans = kept + block->scans;
}

/* angle = (position − origin) × stretch, straight between the knots. */
static void fill_turns(struct revolution_cutter *cutter, double origin, double stretch)
{
    for (size_t k = 1; k < cutter->knot_count; k++) {
        const struct knot_of_angle from = cutter->knots[k - 1], to = cutter->knots[k];
        const size_t end = place_after(cutter, to.scan);
        const double slope = stretch * (to.position - from.position) / (to.scan - from.scan);
        const double start = (from.position - origin) * stretch;
        const double offset = (double)cutter->first_scan - from.scan;

        for (size_t i = place_after(cutter, from.scan); i < end; i++)
            cutter->turns[i] = start + slope * ((double)(int)i + offset);
    }
}

/* Between two index pulses lie whole turns, give or take the timing of their edges. */
static bool spans_whole_turns(const struct revolution_cutter *cutter, double revs, double scans)
{
    const double edge_revs = 1.5 * fabs(revs) / scans;
    const double tolerance = cutter->pulse_revs > 0
                                 ? fmin(cutter->pulse_revs / 2, SPEED_TOLERANCE_REVS)
                                 : SPEED_TOLERANCE_REVS;

    return round(revs) != 0 && fabs(revs) < MAX_REVS + 0.5 &&
           fabs(revs - round(revs)) <= fmax(tolerance, edge_revs);
}

/* Passes the open revolution on, if it is sound. */
static bool close_revolution(struct revolution_cutter *cutter, const struct tracker_step *step)
{
    const bool from_index = cutter->setup.from_index;
    const struct knot_of_angle start = cutter->knots[0];
    const size_t from = place_after(cutter, start.scan), end = place_after(cutter, step->scan);
    const double revs = from_index ? step->index_position - cutter->origin : step->turn_revs;
    struct revolution_counts *counts = &cutter->counts;
    const double *values[MAX_COLUMNS];

    if (cutter->flags & (TRACKER_IRREGULAR | TRACKER_UNDERSAMPLED) || end <= from) {
        counts->bad_pulses++;
        return false;
    }
    if (from_index && !spans_whole_turns(cutter, revs, step->scan - start.scan)) {
        counts->bad_index++;
        return false;
    }
    fill_turns(cutter, from_index ? cutter->origin : 0, from_index ? round(revs) / revs : 1);
    for (size_t i = 0; i < cutter->setup.signal_count; i++)
        values[i] = cutter->values[i] + from;

    const struct revolution revolution = {
        .scans = end - from,
        .turns = cutter->turns + from,
        .values = values,
        .revs = from_index ? round(revs) : revs,
        .turns_per_scan = (step->position - start.position) / (step->scan - start.scan),
        .follows_last = cutter->follows_last,
    };
    const double scans = revolution.revs / revolution.turns_per_scan;

    if (from_index)
        counts->missing_index_pulses += (size_t)fabs(revolution.revs) - 1;
    counts->revs += fabs(revolution.revs);
    counts->signed_revs += revolution.revs;
    counts->scans += scans;
    counts->min_scans = fmin(counts->min_scans, scans / fabs(revolution.revs));
    counts->max_scans = fmax(counts->max_scans, scans / fabs(revolution.revs));
    if (cutter->setup.take)
        cutter->setup.take(cutter->setup.context, &revolution);
    return true;
}

static void add_knot(struct revolution_cutter *cutter, const struct tracker_step *step)
{
    if (cutter->knot_count == cutter->knot_capacity) {
        cutter->knot_capacity = 2 * cutter->knot_capacity + 64;
        cutter->knots = reallocate(cutter->knots, cutter->knot_capacity, sizeof *cutter->knots);
    }
    cutter->knots[cutter->knot_count++] = (struct knot_of_angle){step->scan, step->position};
    cutter->flags |= step->flags;
}

void revolution_cutter_feed(struct revolution_cutter *cutter, const struct block *block,
                            const double *const *values)
{
    struct tracker_step step;
    size_t used = 0;

    keep_block(cutter, block, values);
    while (tracker_next(cutter->tracker, block, &used, &step)) {
        const bool at_index = !isnan(step.index_position);
        const bool at_boundary =
            cutter->setup.from_index ? at_index : step.turn_revs != 0 || step.is_break;

        cutter->counts.index_pulses += at_index;
        if (step.is_break)
            cutter->knot_count = 0;
        if (cutter->knot_count > 0)
            add_knot(cutter, &step);
        if (!at_boundary)
            continue;
        cutter->follows_last = cutter->knot_count > 0 && close_revolution(cutter, &step);
        cutter->knot_count = 0;
        add_knot(cutter, &step);
        cutter->flags = 0;
        cutter->origin = step.index_position;
    }
}
