/* A span of a stored run as the page draws it: each channel's least and greatest value in bins. */
#include "runs/trace.h"
#include "base/json.h"
#include "console/answers.h"
#include <limits.h>
#include <stdlib.h>

/* About one bin for each pixel of a screen. */
enum { DEFAULT_BINS = 1000, MAX_BINS = 2000 };

/* A closer zoom shows the pulses themselves. So does a very long span, so that it stays quick. */
enum { MIN_SCANS_A_SPEED = 8, MAX_SAMPLES_FOR_SPEEDS = 16000000 };

/* Over a shorter time, a speed shows mostly the jitter of its pulses. */
#define MIN_SPEED_WINDOW_S 0.01

static bool shows_speeds(const struct envelope *envelope, const struct layout *layout)
{
    return envelope->scans_per_bin >= MIN_SCANS_A_SPEED &&
           envelope->bins * envelope->scans_per_bin * layout->column_count <=
               MAX_SAMPLES_FOR_SPEEDS;
}

static json_t *trace_to_json(const struct run_trace *trace, const struct layout *layout)
{
    const struct envelope *envelope = &trace->envelope;
    json_t *channels = json_array();

    for (size_t i = 0; i < layout->column_count; i++)
        json_array_append_new(
            channels, json_pack("{so so so so}", "name", json_from_text(layout->columns[i].name),
                                "unit", json_from_text(trace->units[i]), "min",
                                json_from_numbers(envelope->min[i], envelope->bins), "max",
                                json_from_numbers(envelope->max[i], envelope->bins)));
    return json_pack("{sb sf sf sI so}", "is_zeroed", trace->is_zeroed, "t_s",
                     (double)envelope->first_scan / layout->rate_hz, "bin_s",
                     (double)envelope->scans_per_bin / layout->rate_hz, "scans_per_bin",
                     (json_int_t)envelope->scans_per_bin, "channels", channels);
}

static bool reply_with_span(struct recording *recording, struct http_exchange *exchange,
                            struct error *error)
{
    const struct layout *layout = &recording->scaler.layout;
    long first = 0, end = LONG_MAX, bins = DEFAULT_BINS;
    struct run_trace trace = {0};
    const bool ok =
        http_query_integer(exchange, "first_scan", 0, LONG_MAX, &first, error) &&
        http_query_integer(exchange, "end_scan", 0, LONG_MAX, &end, error) &&
        http_query_integer(exchange, "bins", 2, MAX_BINS, &bins, error) &&
        run_trace_read(&trace, recording,
                       (struct trace_request){first, end, bins, .corrected = true}, error) &&
        (!shows_speeds(&trace.envelope, layout) ||
         run_trace_time_pulses(&trace, recording, MIN_SPEED_WINDOW_S, INFINITY, error)) &&
        http_reply_json(exchange, trace_to_json(&trace, layout));

    run_trace_destroy(&trace);
    return ok;
}

bool answer_trace(const struct console *console, struct http_exchange *exchange,
                  struct error *error)
{
    const char *run = http_query(exchange, "run");
    char *path = console_archive_path(console, error);
    struct recording *recording = path ? recording_open_run(path, run ? run : "", error) : NULL;
    const bool ok = recording && reply_with_span(recording, exchange, error);

    recording_close(recording);
    free(path);
    return ok;
}
