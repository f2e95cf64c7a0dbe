/* A span of a stored run as the page draws it: each channel's least and greatest value in bins. */
#include "archive/envelope.h"
#include "archive/run_reader.h"
#include "base/json.h"
#include "calib/tracker.h"
#include "cli/command.h"
#include "console/console.h"
#include "console/http.h"
#include "model/transition.h"
#include "runs/recording.h"
#include <limits.h>
#include <math.h>

enum { MOST_BINS = 2000, FEWEST_SCANS_A_SPEED = 8 };

/* Speeds need every scan. So that a zoom stays quick, longer spans show the pulses as read. */
#define MOST_SAMPLES_FOR_SPEEDS 16e6
#define SPEED_LEAD_IN_S 0.5
#define SHORTEST_SPEED_WINDOW_S 0.01

struct trace {
    struct recording *recording;
    const struct layout *layout;
    struct envelope envelope; /* Raw at first, then physical. */
    struct tracker *trackers[MAX_COLUMNS];
};

static void calibrate_bin(struct trace *trace, size_t bin)
{
    const struct scaler *scaler = &trace->recording->scaler;
    const struct envelope *envelope = &trace->envelope;
    double low[MAX_COLUMNS], high[MAX_COLUMNS];

    for (size_t i = 0; i < scaler->layout.column_count; i++) {
        const struct column *column = &scaler->layout.columns[i];
        const struct scale *scale = &scaler->scales[i];

        low[i] = scale_value(scale, column_reading(column, envelope->min[i][bin]), scale->zero);
        high[i] = scale_value(scale, column_reading(column, envelope->max[i][bin]), scale->zero);
    }
    for (size_t i = 0; i < scaler->layout.column_count; i++) {
        const int partner = scaler->scales[i].partner;
        const double partners = partner < 0 ? 0 : (low[partner] + high[partner]) / 2;
        const double a = partner < 0 ? low[i] : scaler_separate(scaler, i, low[i], partners);
        const double b = partner < 0 ? high[i] : scaler_separate(scaler, i, high[i], partners);

        envelope->min[i][bin] = fmin(a, b); /* A gain may be negative. */
        envelope->max[i][bin] = fmax(a, b);
    }
}

static void calibrate(struct trace *trace)
{
    struct recording *recording = trace->recording;
    const struct envelope *envelope = &trace->envelope;

    for (size_t bin = 0; bin < envelope->bins; bin++) {
        recording_set_zeros(recording,
                            (double)(envelope->first_scan + bin * envelope->scans_per_bin));
        calibrate_bin(trace, bin);
    }
}

/* Feeds scans that lie in one bin or before the first, and notes the speeds after them. */
static void track_part(struct trace *trace, const struct block *part)
{
    const struct envelope *envelope = &trace->envelope;
    const double bin_s = (double)envelope->scans_per_bin / trace->layout->rate_hz;

    for (size_t i = 0; i < trace->layout->column_count; i++) {
        if (!trace->trackers[i])
            continue;
        tracker_feed(trace->trackers[i], part);
        if (part->first_scan < envelope->first_scan)
            continue;

        const size_t bin = (part->first_scan - envelope->first_scan) / envelope->scans_per_bin;

        envelope->min[i][bin] = envelope->max[i][bin] =
            tracker_speed(trace->trackers[i], fmin(fmax(bin_s, SHORTEST_SPEED_WINDOW_S), 0.25));
    }
}

static void track_block(struct trace *trace, const struct block *block)
{
    const uint64_t origin = trace->envelope.first_scan, per_bin = trace->envelope.scans_per_bin;

    for (size_t done = 0; done < block->scans;) {
        const uint64_t scan = block->first_scan + done, left = block->scans - done;
        const uint64_t room = scan < origin ? origin - scan : per_bin - (scan - origin) % per_bin;
        const struct block part =
            block_slice(block, trace->layout, done, room < left ? room : left);

        track_part(trace, &part);
        done += part.scans;
    }
}

static bool turn_pulses_into_speeds(struct trace *trace, struct error *error)
{
    const struct envelope *envelope = &trace->envelope;
    const struct layout *layout = trace->layout;
    const uint64_t scans = envelope->bins * envelope->scans_per_bin;
    const uint64_t lead_in =
        (uint64_t)fmin(SPEED_LEAD_IN_S * layout->rate_hz, (double)envelope->first_scan);
    bool any = false;

    if (envelope->scans_per_bin < FEWEST_SCANS_A_SPEED ||
        (double)(scans * layout->column_count) > MOST_SAMPLES_FOR_SPEEDS)
        return true;
    for (size_t i = 0; i < layout->column_count; i++)
        if (trace->recording->scaler.scales[i].kind == SCALE_PULSES &&
            trace->recording->scaler.scales[i].pulses.per_unit > 0)
            any = (trace->trackers[i] = tracker_new(&trace->recording->scaler, i)) != NULL;
    if (!any)
        return true;

    struct run_reader *reader =
        run_reader_open(trace->recording->archive, &trace->recording->stored,
                        envelope->first_scan - lead_in, envelope->first_scan + scans, error);
    struct block block;
    bool ok = reader != NULL;

    while (ok && (ok = run_reader_next(reader, &block, error)) && block.scans > 0)
        track_block(trace, &block);
    run_reader_close(reader);
    return ok;
}

static json_t *trace_to_json(const struct trace *trace)
{
    const struct envelope *envelope = &trace->envelope;
    const double rate_hz = trace->layout->rate_hz;
    json_t *channels = json_array();

    for (size_t i = 0; i < trace->layout->column_count; i++) {
        const char *name = trace->layout->columns[i].name;
        const char *speed_unit = channel_role_unit(name) ? channel_role_unit(name) : "1/s";
        const char *unit =
            trace->trackers[i] ? speed_unit : trace->recording->scaler.scales[i].unit;

        json_array_append_new(channels,
                              json_pack("{so so so so}", "name", json_from_text(name), "unit",
                                        json_from_text(unit), "min",
                                        json_from_numbers(envelope->min[i], envelope->bins), "max",
                                        json_from_numbers(envelope->max[i], envelope->bins)));
    }
    return json_pack("{sb sf sf sI so}", "is_zeroed", trace->recording->stored.scales != NULL,
                     "t_s", (double)envelope->first_scan / rate_hz, "bin_s",
                     (double)envelope->scans_per_bin / rate_hz, "scans_per_bin",
                     (json_int_t)envelope->scans_per_bin, "channels", channels);
}

static bool reply_with_span(struct trace *trace, struct http_exchange *exchange,
                            struct error *error)
{
    long first = 0, end = LONG_MAX, bins = 1000;

    trace->layout = &trace->recording->stored.layout;
    if (!http_query_integer(exchange, "first_scan", 0, LONG_MAX, &first, error) ||
        !http_query_integer(exchange, "end_scan", 0, LONG_MAX, &end, error) ||
        !http_query_integer(exchange, "bins", 2, MOST_BINS, &bins, error) ||
        !envelope_read(&trace->envelope, trace->recording->archive, &trace->recording->stored,
                       first, end, bins, error))
        return false;
    if (trace->recording->stored.scales && !recording_find_zeros(trace->recording, error))
        return false;
    calibrate(trace);
    return turn_pulses_into_speeds(trace, error) && http_reply_json(exchange, trace_to_json(trace));
}

bool answer_trace(const struct console *console, struct http_exchange *exchange,
                  struct error *error)
{
    const char *run = http_query(exchange, "run");
    struct invocation call;
    struct trace trace = {0};
    const bool ok = console_archive_call(console, &call, error) &&
                    (trace.recording = recording_open_run(invocation_archive_path(&call),
                                                          run ? run : "", error)) &&
                    reply_with_span(&trace, exchange, error);

    for (size_t i = 0; i < MAX_COLUMNS; i++)
        if (trace.trackers[i])
            tracker_free(trace.trackers[i]);
    envelope_destroy(&trace.envelope);
    recording_close(trace.recording);
    console_archive_call_destroy(&call);
    return ok;
}
