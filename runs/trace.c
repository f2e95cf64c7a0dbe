#include "runs/trace.h"
#include "calib/tracker.h"
#include <stdlib.h>

/* Pulses are followed from this long before the first bin, so that its speed is known. */
#define LEAD_IN_S 0.5

/* The longest time over which a tracker can give the mean speed. */
#define MAX_WINDOW_S 0.25

/* The extremes of two columns do not coincide, so cross-talk goes by the partner's middle. */
static void calibrate_bin(const struct envelope *envelope, size_t bin, const struct scaler *scaler,
                          bool corrected)
{
    double low[MAX_COLUMNS], high[MAX_COLUMNS];

    for (size_t i = 0; i < scaler->layout.column_count; i++) {
        const struct column *column = &scaler->layout.columns[i];
        const struct scale *scale = &scaler->scales[i];

        low[i] = scale_value(scale, column_reading(column, envelope->min[i][bin]), scale->zero);
        high[i] = scale_value(scale, column_reading(column, envelope->max[i][bin]), scale->zero);
    }
    for (size_t i = 0; i < scaler->layout.column_count; i++) {
        const int partner = corrected ? scaler->scales[i].partner : -1;
        const double partners = partner < 0 ? 0 : (low[partner] + high[partner]) / 2;
        const double a = partner < 0 ? low[i] : scaler_separate(scaler, i, low[i], partners);
        const double b = partner < 0 ? high[i] : scaler_separate(scaler, i, high[i], partners);

        envelope->min[i][bin] = fmin(a, b); /* A gain may be negative. */
        envelope->max[i][bin] = fmax(a, b);
    }
}

bool run_trace_read(struct run_trace *trace, struct recording *recording,
                    struct trace_request request, struct error *error)
{
    const struct envelope *envelope = &trace->envelope;

    /* Without a result, finding the zeros would mean reading the whole run. */
    *trace = (struct run_trace){.is_zeroed = request.corrected && recording->stored.scales};
    if ((trace->is_zeroed && !recording_find_zeros(recording, error)) ||
        !envelope_read(&trace->envelope, recording->archive, &recording->stored, request.first_scan,
                       request.end_scan, request.max_bins, error))
        return false;
    for (size_t i = 0; i < recording->scaler.layout.column_count; i++)
        trace->units[i] = recording->scaler.scales[i].unit;
    for (size_t bin = 0; bin < envelope->bins; bin++) {
        recording_set_zeros(recording,
                            (double)(envelope->first_scan + bin * envelope->scans_per_bin));
        calibrate_bin(envelope, bin, &recording->scaler, request.corrected);
    }
    return true;
}

void run_trace_destroy(struct run_trace *trace)
{
    envelope_destroy(&trace->envelope);
    free(trace->bins);
}

/* Feeds the block in parts that each lie in one bin, or before the first. */
static void track_block(struct run_trace *trace, struct tracker *const *trackers,
                        const struct block *block, const struct layout *layout)
{
    const struct envelope *envelope = &trace->envelope;
    const uint64_t origin = envelope->first_scan, per_bin = envelope->scans_per_bin;

    for (size_t done = 0; done < block->scans;) {
        const uint64_t scan = block->first_scan + done, left = block->scans - done;
        const uint64_t room = scan < origin ? origin - scan : per_bin - (scan - origin) % per_bin;
        const struct block part = block_slice(block, layout, done, room < left ? room : left);
        const size_t bin = (scan - origin) / per_bin;

        for (size_t i = 0; i < layout->column_count; i++) {
            if (trackers[i])
                tracker_feed(trackers[i], &part);
            if (trackers[i] && scan >= origin)
                envelope->min[i][bin] = envelope->max[i][bin] =
                    tracker_speed(trackers[i], trace->speed_window_s);
        }
        if (scan >= origin) {
            trace->bins[bin].follows_gap |= done == 0 && block->gap_before != GAP_NONE;
            trace->bins[bin].reaches_end = part.scans == room;
        }
        done += part.scans;
    }
}

static bool track_span(struct run_trace *trace, const struct recording *recording,
                       uint64_t first_scan, uint64_t end_scan, struct error *error)
{
    const struct setup *setup = recording->setup;
    struct tracker *trackers[MAX_COLUMNS] = {0};
    bool has_pulses = false;

    for (size_t i = 0; i < setup->channel_count; i++) {
        const size_t column = setup->channels[i].column;

        if (setup->scaler.scales[column].kind != SCALE_PULSES)
            continue;
        trackers[column] = tracker_new(&setup->scaler, column);
        trace->units[column] = setup->channels[i].unit;
        has_pulses = true;
    }
    if (!has_pulses)
        return true;

    AUTO_HANDLE(run_reader_close)
    struct run_reader *reader =
        run_reader_open(recording->archive, &recording->stored, first_scan, end_scan, error);
    struct block block;
    bool ok = reader != NULL;

    while (ok && (ok = run_reader_next(reader, &block, error)) && block.scans > 0)
        track_block(trace, trackers, &block, &setup->scaler.layout);
    for (size_t i = 0; i < MAX_COLUMNS; i++)
        tracker_free(trackers[i]);
    return ok;
}

bool run_trace_time_pulses(struct run_trace *trace, const struct recording *recording,
                           double min_window_s, double max_read_s, struct error *error)
{
    const uint64_t origin = trace->envelope.first_scan, per_bin = trace->envelope.scans_per_bin;
    const double rate_hz = recording->scaler.layout.rate_hz, max_read = ceil(max_read_s * rate_hz);
    const uint64_t lead_in = (uint64_t)fmin(LEAD_IN_S * rate_hz, (double)origin);
    const uint64_t end_scan = origin + trace->envelope.bins * per_bin;

    trace->bins = allocate(trace->envelope.bins, sizeof *trace->bins);
    trace->speed_window_s = fmin(fmax((double)per_bin / rate_hz, min_window_s), MAX_WINDOW_S);
    if ((double)per_bin <= 2 * max_read)
        return track_span(trace, recording, origin - lead_in, end_scan, error);
    for (uint64_t start = origin; start < end_scan; start += per_bin) {
        const double end = fmin((double)(start + per_bin), (double)recording->scans);
        const double first = fmax(end - max_read, (double)start);

        if (!track_span(trace, recording, (uint64_t)first, (uint64_t)end, error))
            return false;
    }
    return true;
}
