#include "hydro/order_tracking.h"
#include "base/memory.h"
#include <gsl/gsl_sf_bessel.h>
#include <math.h>
#include <string.h>

/* A windowed sinc of TAPS scans, worked out for PHASES places between two scans. */
enum { TAPS = 16, HISTORY = TAPS - 1, PHASES = 1024, CHUNK = 1024 };

#define KAISER_BETA 6.5 /* By Kaiser's formula, this keeps the stop band 68 dB down. */

/* A new sample lies between the middle two of the scans from `first` on. */
struct place {
    size_t first;
    const double *weights;
};

struct order_tracker {
    struct welch *spectra[MAX_COLUMNS];
    size_t signal_count, per_rev;
    double weights[PHASES + 1][TAPS];

    /* The last scans of one chunk, then the next chunk. Angles are in samples, and rise. */
    size_t kept;
    double angles[HISTORY + CHUNK], values[MAX_COLUMNS][HISTORY + CHUNK];
    double next_angle; /* NaN after a break. */
    size_t place_count;
    struct place places[CHUNK];
};

struct order_tracker *order_tracker_new(struct welch *const *spectra, size_t signal_count,
                                        size_t per_rev)
{
    struct order_tracker *tracker = allocate(1, sizeof *tracker);

    for (size_t i = 0; i < signal_count; i++)
        tracker->spectra[i] = spectra[i];
    tracker->signal_count = signal_count;
    tracker->per_rev = per_rev;
    tracker->next_angle = NAN;
    for (int phase = 0; phase <= PHASES; phase++) {
        double *weights = tracker->weights[phase], sum = 0;

        for (int tap = 0; tap < TAPS; tap++) {
            const double distance = tap - (TAPS / 2.0 - 1) - (double)phase / PHASES;
            const double edge = distance / (TAPS / 2.0);
            const double sinc = distance == 0 ? 1 : sin(M_PI * distance) / (M_PI * distance);

            sum += weights[tap] = sinc * gsl_sf_bessel_I0(KAISER_BETA * sqrt(1 - edge * edge));
        }
        for (int tap = 0; tap < TAPS; tap++)
            weights[tap] /= sum;
    }
    return tracker;
}

static double weighted_sum(const double *values, const double *weights)
{
    double sums[4] = {0};

    for (int tap = 0; tap < TAPS; tap += 4)
        for (int lane = 0; lane < 4; lane++)
            sums[lane] += values[tap + lane] * weights[tap + lane];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

static void sample_places(struct order_tracker *tracker)
{
    double samples[CHUNK];

    for (size_t signal = 0; signal < tracker->signal_count; signal++) {
        if (!tracker->spectra[signal])
            continue;
        for (size_t i = 0; i < tracker->place_count; i++)
            samples[i] = weighted_sum(tracker->values[signal] + tracker->places[i].first,
                                      tracker->places[i].weights);
        welch_add(tracker->spectra[signal], samples, tracker->place_count);
    }
    tracker->place_count = 0;
}

static void sample_chunk(struct order_tracker *tracker, size_t scans)
{
    for (size_t first = 0; first + TAPS <= scans; first++) {
        const double from = tracker->angles[first + TAPS / 2 - 1];
        const double to = tracker->angles[first + TAPS / 2];

        if (isnan(tracker->next_angle))
            tracker->next_angle = ceil(from);
        while (tracker->next_angle < to) {
            const double share = fmax((tracker->next_angle++ - from) / (to - from), 0);

            tracker->places[tracker->place_count++] =
                (struct place){first, tracker->weights[(int)(fmin(share, 1) * PHASES + 0.5)]};
            if (tracker->place_count == CHUNK)
                sample_places(tracker);
        }
    }
    sample_places(tracker);
    tracker->kept = scans < HISTORY ? scans : HISTORY;

    const size_t done = scans - tracker->kept, size = tracker->kept * sizeof(double);

    memmove(tracker->angles, tracker->angles + done, size);
    for (size_t signal = 0; signal < tracker->signal_count; signal++)
        memmove(tracker->values[signal], tracker->values[signal] + done, size);
}

bool order_tracker_add(struct order_tracker *tracker, const struct revolution *revolution)
{
    const double samples_per_turn = copysign((double)tracker->per_rev, revolution->revs);
    const bool too_slow = samples_per_turn * revolution->turns_per_scan < 1;

    if (!revolution->follows_last || too_slow) {
        tracker->kept = 0;
        tracker->next_angle = NAN;
        for (size_t signal = 0; signal < tracker->signal_count; signal++)
            if (tracker->spectra[signal])
                welch_break(tracker->spectra[signal]);
    }
    for (size_t from = 0; from < revolution->scans && !too_slow; from += CHUNK) {
        const size_t count = revolution->scans - from < CHUNK ? revolution->scans - from : CHUNK;

        for (size_t i = 0; i < count; i++)
            tracker->angles[tracker->kept + i] = revolution->turns[from + i] * samples_per_turn;
        for (size_t signal = 0; signal < tracker->signal_count; signal++)
            memcpy(tracker->values[signal] + tracker->kept, revolution->values[signal] + from,
                   count * sizeof(double));
        sample_chunk(tracker, tracker->kept + count);
    }
    return !too_slow;
}
