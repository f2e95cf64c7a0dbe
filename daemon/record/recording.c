/* One run on the recorder thread, from its start until it is stored. */
#include "base/json.h"
#include "base/log.h"
#include "daemon/live/runs.h"
#include "daemon/record/rework.h"
#include "daemon/record/state.h"
#include "model/point_json.h"
#include "reduce/reducer.h"
#include <inttypes.h>
#include <stdlib.h>

/* Each takes a reduction of its whole run, and a zero that comes so late is worth little. */
enum { MOST_AWAITING_ZERO = 200 };

bool recording_is_open(const struct recorder *recorder)
{
    return recorder->recording.writer && !recorder->recording.scales;
}

/* Takes `fields`. */
static void announce(struct recorder *recorder, const char *type, json_t *fields)
{
    json_put_integer(fields, "run", recorder->recording.id);
    daemon_event(recorder->daemon, type, fields);
}

static void on_point(void *context, const struct point *found)
{
    struct recorder *recorder = context;
    json_t *point = point_to_json(found);

    run_writer_add_point(recorder->recording.writer, found);
    announce(recorder, "point", json_pack("{so}", "point", json_deep_copy(point)));
    json_decref(point);
}

static void add_zero(struct recording *recording, struct zero zero)
{
    zero.t_s -= (double)recording->first_scan / recording->rate_hz;
    json_t *json = zero_to_json(&zero);

    run_writer_add_note(recording->writer, NOTE_ZERO, json);
    reducer_add_zero(recording->reducer, &zero);
    json_decref(json);
}

static void copy_notes(struct run_writer *writer, enum run_note_kind kind, const json_t *notes)
{
    for (size_t i = 0; i < json_array_size(notes); i++)
        run_writer_add_note(writer, kind, json_array_get(notes, i));
}

static struct run_writer *start_writer(struct recorder *recorder, const struct run_order *order,
                                       const struct run_labels *labels, struct error *error)
{
    const struct source_info *source = &recorder->epoch->source;
    json_t *rig = rig_to_json(recorder->epoch->setup->rig);
    const struct run_start start = {
        .labels = *labels,
        .origin = *source->origin ? source->origin : NULL,
        .source = source->kind,
        .started_utc_ns = order->started_utc_ns,
        .measured_utc_ns = source->measured_utc_ns,
        .layout = &source->layout,
        .rig = rig,
    };
    struct run_writer *writer = run_writer_start(recorder->archive, &start, error);

    json_decref(rig);
    if (!recorder_note_write(recorder, writer != NULL, error))
        return NULL;
    copy_notes(writer, NOTE_ZERO, source->notes.zeros);
    copy_notes(writer, NOTE_MARK, source->notes.marks);
    copy_notes(writer, NOTE_EDIT, source->notes.edits);
    return writer;
}

static bool open_run(struct recorder *recorder, const struct run_order *order,
                     const struct run_labels *labels, struct error *error)
{
    const struct source_info *source = &recorder->epoch->source;
    struct recording *recording = &recorder->recording;
    const struct reducer_options options = {
        .start_utc_ns = source->measured_utc_ns ? source->measured_utc_ns : order->started_utc_ns,
        .listener = {.context = recorder, .point = on_point},
    };

    recording_flush(recorder);
    if (recording->writer)
        return fail(error, "run %" PRId64 " could not be stored yet: free some space on the disk",
                    recording->id);

    *recording = (struct recording){.first_scan = order->first_scan,
                                    .next_scan = order->first_scan,
                                    .rate_hz = source->layout.rate_hz};
    if (!(recording->reducer = reducer_new(recorder->epoch->setup, options)) ||
        (source->notes.zeros && !reducer_add_notes(recording->reducer, &source->notes, error)) ||
        !(recording->writer = start_writer(recorder, order, labels, error))) {
        recording_discard(recorder);
        return false;
    }
    recording->id = run_writer_id(recording->writer);
    if (order->has_zero)
        add_zero(recording, order->zero);
    recorder->next_block =
        ring_seek_back(recorder->epoch->ring, recorder->next_block, order->first_scan);
    recorder->was_lapped = false;
    return true;
}

void recorder_start_run(void *owner, const struct job *job)
{
    struct recorder *recorder = owner;
    struct daemon *daemon = recorder->daemon;
    struct run_order *order = job->pointer;
    const struct recording *recording = &recorder->recording;
    const char *name = json_get_text(job->data, "name");
    struct error error;
    struct run_labels labels = {0};
    bool is_open = run_labels_from_json(&labels, job->data, &error);

    run_labels_complete(&labels, recorder->epoch->setup);
    is_open = is_open && open_run(recorder, order, &labels, &error);

    mailbox_post(&daemon->to_live,
                 (struct job){runs_note_start, .number = order->serial,
                              .data = is_open ? json_integer(recording->id) : NULL});
    free(order);
    if (!is_open) {
        log_error("a run could not be started: %s", error.message);
        daemon_event(daemon, "archive_error",
                     json_pack("{so}", "message", json_from_text(error.message)));
        daemon->has_failed = daemon->options->once;
        if (job->request)
            request_refuse(job->request, "%s", error.message);
        return;
    }

    status_put(&daemon->board, "run_name", json_from_text(name));
    status_put(&daemon->board, "run_start_t",
               json_real((double)recording->first_scan / recording->rate_hz));
    daemon->board.run = recording->id;
    log_info("run %" PRId64 " started", recording->id);
    announce(recorder, "run_start",
             json_pack("{so sI sf}", "name", json_from_text(name), "first_scan",
                       (json_int_t)recording->first_scan, "t",
                       (double)recording->first_scan / recording->rate_hz));

    const bool fits = propeller_label_fits(labels.propeller, recorder->epoch->setup, &error);

    if (!fits)
        log_warning("%s", error.message);
    if (job->request)
        request_reply(job->request,
                      json_pack("{sI so*}", "id", (json_int_t)recording->id, "warnings",
                                fits ? NULL : json_pack("[o]", json_from_text(error.message))));
}

/* The live thread reports the source's gaps. These are the ones that only the run has. */
static void report_lapping(struct recorder *recorder, uint64_t next_scan)
{
    const struct recording *recording = &recorder->recording;

    status_report_gap(recorder->daemon, recording->next_scan, next_scan - recording->next_scan,
                      recording->rate_hz, GAP_RING);
}

static void report_disk_loss(struct recorder *recorder)
{
    struct recording *recording = &recorder->recording;
    const uint64_t scans =
        run_writer_lost_scans(recording->writer) - recording->reported_lost_scans;

    recording->reported_lost_scans += scans;
    if (scans)
        status_report_gap(recorder->daemon, recording->next_scan - scans, scans, recording->rate_hz,
                          GAP_DISK);
}

void recording_take_block(struct recorder *recorder, const struct block *whole)
{
    struct recording *recording = &recorder->recording;
    const uint64_t early =
        recording->next_scan > whole->first_scan ? recording->next_scan - whole->first_scan : 0;
    struct error error;

    if (early >= whole->scans)
        return;

    struct block block =
        block_slice(whole, &recorder->epoch->source.layout, early, whole->scans - early);
    if (block.first_scan > recording->next_scan && (recorder->was_lapped || !block.gap_before)) {
        block.gap_before = GAP_RING;
        report_lapping(recorder, block.first_scan);
    }
    recorder->was_lapped = false;
    recording->next_scan = block.first_scan + block.scans;
    block.first_scan -= recording->first_scan;
    if (!run_writer_append(recording->writer, &block, &error)) {
        recorder_note_write(recorder, false, &error);
        report_disk_loss(recorder);
    }
    reducer_feed(recording->reducer, &block);
}

void recording_discard(struct recorder *recorder)
{
    struct recording *recording = &recorder->recording;

    if (recording->writer && recorder->daemon->options->once)
        recorder->daemon->has_failed = true;
    run_writer_free(recording->writer);
    reducer_free(recording->reducer);
    points_destroy(&recording->points);
    json_decref(recording->scales);
    *recording = (struct recording){0};
}

void recording_announce_end(struct daemon *daemon, json_t *run, struct request *request)
{
    const json_int_t id = json_integer_value(json_object_get(run, "id"));
    json_t *fields = json_pack("{sI}", "run", id);
    static const char *const keys[] = {"name", "state", "scans", "gaps", "points"};

    for (size_t i = 0; i < COUNT_OF(keys); i++)
        json_object_set_new(fields, keys[i], json_deep_copy(json_object_get(run, keys[i])));
    log_info("run %" JSON_INTEGER_FORMAT " is %s: %.1f s, points: %zu, gaps: %zu", id,
             json_get_text(run, "state"), json_get_number(run, "duration_s"),
             json_array_size(json_object_get(run, "points")),
             json_array_size(json_object_get(run, "gaps")));
    daemon_event(daemon, "run_stop", fields);
    if (request)
        request_reply(request, run);
    else
        json_decref(run);
}

/* Where the disk lost scans, the reducer has seen more than the run holds: that is reduced anew. */
static void store_ended_run(struct recorder *recorder, struct request *request)
{
    struct daemon *daemon = recorder->daemon;
    struct recording *recording = &recorder->recording;
    const int64_t id = recording->id;
    const bool is_whole = !run_writer_lost_scans(recording->writer);
    const struct run_result result = {
        .points = &recording->points, .scales = recording->scales, .reason = "recorded"};
    struct error error;
    json_t *run = NULL;

    const bool is_stored = recorder_note_write(
        recorder,
        run_writer_finish(recording->writer, recording->state, is_whole ? &result : NULL, &error),
        &error);
    if (is_stored) {
        if (recording->needs_closing_zero)
            json_array_append_new(recorder->awaiting_zero,
                                  json_pack("{sI sf}", "run", (json_int_t)id, "start_s",
                                            (double)recording->first_scan / recording->rate_hz));
        if (json_array_size(recorder->awaiting_zero) > MOST_AWAITING_ZERO)
            json_array_remove(recorder->awaiting_zero, 0);
        run_writer_free(recording->writer);
        recording->writer = NULL;
        recording_discard(recorder);
    }

    if (is_stored && !is_whole) {
        daemon->has_failed = daemon->options->once;
        rework_first_result(daemon, id, request);
    } else if (is_stored && (run = archive_show_run(recorder->archive, id, &error))) {
        recording_announce_end(daemon, run, request);
    } else if (request) {
        request_refuse(request, "run %" PRId64 " has ended, but %s", id, error.message);
    }
}

void recording_flush(struct recorder *recorder)
{
    struct error error;

    if (recording_is_open(recorder))
        recorder_note_write(recorder, run_writer_flush(recorder->recording.writer, &error), &error);
    else if (recorder->recording.writer)
        store_ended_run(recorder, NULL);
}

static bool require_open(const struct recorder *recorder, struct request *request)
{
    if (!recording_is_open(recorder) && request)
        request_refuse(request, "no run is recording");
    return recording_is_open(recorder);
}

void recorder_stop_run(void *owner, const struct job *job)
{
    struct recorder *recorder = owner;
    struct recording *recording = &recorder->recording;
    const enum gap_cause last_gap = (enum gap_cause)json_integer_value(job->data);

    if (!require_open(recorder, job->request))
        return;
    if (job->scan > recording->next_scan) {
        if (!last_gap)
            report_lapping(recorder, job->scan);
        run_writer_skip_to(recording->writer, job->scan - recording->first_scan,
                           last_gap ? last_gap : GAP_RING);
    }
    recording->points = reducer_finish(recording->reducer);
    recording->scales = reducer_scales(recording->reducer);
    recording->state = (enum run_state)job->number;
    recording->needs_closing_zero = !reducer_has_closing_zero(recording->reducer);
    reducer_free(recording->reducer); /* Its epoch may end before the run is stored. */
    recording->reducer = NULL;
    recorder->daemon->board.run = 0;
    status_put(&recorder->daemon->board, "run_name", NULL);
    status_put(&recorder->daemon->board, "run_start_t", NULL);
    store_ended_run(recorder, job->request);
}

void recorder_mark(void *owner, const struct job *job)
{
    struct recorder *recorder = owner;
    const struct recording *recording = &recorder->recording;

    if (!require_open(recorder, job->request))
        return;

    json_t *mark = json_pack(
        "{sf sO sO?}", "t_s", (double)(job->scan - recording->first_scan) / recording->rate_hz,
        "text", json_object_get(job->data, "text"), "data", json_object_get(job->data, "data"));
    run_writer_add_note(recording->writer, NOTE_MARK, mark);
    recording_flush(recorder);
    json_t *copy = json_deep_copy(mark);
    json_decref(mark);
    json_put_number(copy, "t", (double)job->scan / recording->rate_hz);
    json_put_integer(copy, "run", recording->id);
    if (job->request)
        request_reply(job->request, json_deep_copy(copy));
    daemon_event(recorder->daemon, "mark", copy);
}

void recorder_add_zero(void *owner, const struct job *job)
{
    struct recorder *recorder = owner;
    struct error error;
    struct zero zero;
    const json_t *waiting;
    size_t index;

    if (!zero_from_json(&zero, job->data, &error))
        return;
    /* A run's reducer finds automatic zeros in its own scans. */
    if (recording_is_open(recorder) && !zero.automatic)
        add_zero(&recorder->recording, zero);

    json_array_foreach (recorder->awaiting_zero, index, waiting) {
        struct zero closing = zero;
        closing.t_s -= json_get_number(waiting, "start_s");
        rework_revise(recorder->daemon,
                      json_pack("{so ss so}", "run",
                                json_deep_copy(json_object_get(waiting, "run")), "action", "zero",
                                "zero", zero_to_json(&closing)),
                      NULL);
    }
    json_array_clear(recorder->awaiting_zero);
}
