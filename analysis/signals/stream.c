/* Passes a set's scans and revolutions to an analysis, and tells what they were. */
#include "analysis/signals/set.h"
#include "base/json.h"
#include "base/memory.h"
#include <stdlib.h>

/* A shaft whose slowest and fastest revolutions differ by more is not steady. */
#define STEADY_RANGE 1.1

struct signal_stream {
    struct signal_set *set;
    const struct signal_consumer *consumer;
    struct revolution_cutter *cutter;
    double *values[MAX_COLUMNS];
    size_t value_count;
};

static void pass_block(struct signal_stream *stream, const struct block *block, bool follows_last)
{
    struct signal_set *set = stream->set;
    const struct scaler *scaler = &set->recording->scaler;
    const double *const *values = (const double *const *)stream->values;

    for (size_t i = 0; i < stream->value_count; i++) {
        scaler_block_column(scaler, block, set->items[i].column, stream->values[i]);
        set->items[i].clipped += scaler_block_clipped(scaler, block, set->items[i].column);
    }
    if (stream->consumer->scans)
        stream->consumer->scans(stream->consumer->context, values, block->scans, follows_last);
    if (stream->cutter)
        revolution_cutter_feed(stream->cutter, block, values);
}

static void ignore_revolution(void *context, const struct revolution *revolution)
{
    (void)context;
    (void)revolution;
}

static struct revolution_cutter *make_cutter(const struct signal_stream *stream)
{
    const struct signal_consumer *consumer = stream->consumer;
    const struct scaler *scaler = &stream->set->recording->scaler;

    return revolution_cutter_new(&(struct revolution_setup){
        .scaler = scaler,
        .shaft_column = (size_t)stream->set->shaft_column,
        .signal_count = consumer->revolution ? stream->value_count : 0,
        .from_index = consumer->from_index,
        .take = consumer->revolution ? consumer->revolution : ignore_revolution,
        .context = consumer->context,
    });
}

static void add_counts(struct revolution_counts *sum, struct revolution_counts more)
{
    sum->revs += more.revs;
    sum->signed_revs += more.signed_revs;
    sum->scans += more.scans;
    sum->min_scans = fmin(sum->min_scans, more.min_scans);
    sum->max_scans = fmax(sum->max_scans, more.max_scans);
    sum->index_pulses += more.index_pulses;
    sum->missing_index_pulses += more.missing_index_pulses;
    sum->bad_index += more.bad_index;
    sum->bad_pulses += more.bad_pulses;
}

static bool stream_recording(struct signal_stream *stream, struct error *error)
{
    struct signal_set *set = stream->set;
    struct recording *recording = set->recording;
    uint64_t next_scan = UINT64_MAX, scans = 0;
    struct block block;
    bool read = (!stream->consumer->needs_zeros || recording_find_zeros(recording, error)) &&
                recording_start(recording, error);

    stream->cutter = set->shaft_column >= 0 ? make_cutter(stream) : NULL;
    while (read && (read = recording_next(recording, &block, error)) && block.scans > 0) {
        pass_block(stream, &block, block.first_scan == next_scan);
        next_scan = block.first_scan + block.scans;
        scans += block.scans;
    }
    progress_finish(&recording->progress);
    set->scans += scans;
    set->lost_scans += recording->end_scan - recording->first_scan - scans;
    if (stream->cutter)
        add_counts(&set->revolutions, revolution_cutter_counts(stream->cutter));
    revolution_cutter_free(stream->cutter);
    return read;
}

bool signals_stream(struct signal_set *set, const struct signal_consumer *consumer,
                    struct error *error)
{
    struct signal_stream stream = {
        set, consumer, .value_count = consumer->scans || consumer->revolution ? set->count : 0};
    const struct revolution_counts *counts = &set->revolutions;
    bool read = true;

    set->scans = set->lost_scans = 0;
    set->revolutions = (struct revolution_counts){.min_scans = INFINITY};
    for (size_t i = 0; i < stream.value_count; i++) {
        stream.values[i] = allocate(RECORDING_MAX_SCANS, sizeof(double));
        set->items[i].clipped = 0;
    }
    for (size_t run = 0; read && (run == 0 || run < set->runs.count); run++)
        read = signals_use_run(set, run, error) && stream_recording(&stream, error);
    for (size_t i = 0; i < stream.value_count; i++)
        free(stream.values[i]);
    set->scale.n = counts->revs > 0 ? counts->signed_revs * set->rate_hz / counts->scans : NAN;
    return read;
}

static void warn_of_faults(const struct signal_set *set, struct document *document)
{
    const struct revolution_counts *counts = &set->revolutions;

    if (set->recording->series && set->recording->series->remark)
        document_warning(document, "In the file, %s.", set->recording->series->remark);
    if (set->lost_scans > 0)
        document_warning(document,
                         "Gaps take %.4g s out of the span; nothing is joined across them.",
                         (double)set->lost_scans / set->rate_hz);
    for (size_t i = 0; i < set->count; i++)
        if (set->items[i].clipped > 0)
            document_warning(document,
                             "%llu samples of %s are clipped, which distorts its results.",
                             (unsigned long long)set->items[i].clipped, set->items[i].name);
    if (counts->bad_pulses > 0)
        document_warning(document,
                         "%zu revolutions are left out, as the shaft's pulses are irregular or "
                         "have fewer than 4 scans each.",
                         counts->bad_pulses);
    if (counts->revs > 0 && counts->max_scans > STEADY_RANGE * counts->min_scans)
        document_warning(
            document,
            "The shaft's speed ranges from %.4g to %.4g 1/s. Choose a steady span with "
            "--point, or --from and --to.",
            set->rate_hz / counts->max_scans, set->rate_hz / counts->min_scans);
}

void signals_describe(const struct signal_set *set, struct document *document)
{
    const bool pooled = set->runs.count > 1;
    const double from_s = (double)set->recording->first_scan / set->rate_hz;
    const double to_s = (double)set->recording->end_scan / set->rate_hz;
    json_t *result = document_result(document);

    json_put_text(result, "source", set->name);
    json_put_number(result, "t_start_s", pooled ? NAN : from_s);
    json_put_number(result, "t_end_s", pooled ? NAN : to_s);
    json_put_number(result, "rate_hz", set->rate_hz);
    json_put_integer(result, "scans", (json_int_t)set->scans);
    json_put_number(result, "n", set->scale.n);
    json_put_number(result, "revs", set->revolutions.revs);
    json_object_set_new(result, "blades", set->blades ? json_integer(set->blades) : json_null());

    document_fact(document, "Source", "%s%s", set->name,
                  mark_simulated(document, set->first->is_simulated));
    if (pooled)
        document_number(document, "Duration", (double)set->scans / set->rate_hz, 3, "s");
    else
        document_fact(document, "Span", "%.3f s to %.3f s", from_s, to_s);
    document_fact(document, "Scan rate", "%.6g Hz", set->rate_hz);
    if (set->revolutions.revs > 0)
        document_fact(document, "Shaft speed", "%.4f 1/s over %.0f revolutions", set->scale.n,
                      set->revolutions.revs);
    if (set->blades > 0)
        document_fact(document, "Blades", "%ld", set->blades);
    warn_of_faults(set, document);
}

struct plot *signal_plot(struct document *document, const struct signal_channel *channel,
                         struct plot_spec spec, const char *unit)
{
    char *name = format_text("%s-%s", spec.name, channel->name);
    char *label = format_text(*unit ? "%s [%s]" : "%s%s", spec.y.label, unit);

    spec.name = name;
    spec.y.label = label;

    struct plot *plot = document_plot(document, spec);

    free(name);
    free(label);
    return plot;
}
