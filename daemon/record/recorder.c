#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "daemon/record/state.h"
#include "runs/revise.h"
#include <stdlib.h>
#include <sys/statvfs.h>

enum { POLL_MS = 50, FLUSH_MS = 400 };

bool recorder_note_write(struct recorder *recorder, bool is_written, const struct error *error)
{
    struct daemon *daemon = recorder->daemon;

    if (is_written != recorder->is_failing)
        return is_written;
    recorder->is_failing = !is_written;
    status_put(&daemon->board, "archive_problem",
               is_written ? NULL : json_from_text(error->message));
    if (is_written) {
        log_info("the archive can be written again");
        daemon_event(daemon, "archive_ok", NULL);
    } else {
        log_error("NOTHING IS BEING STORED: %s", error->message);
        daemon_event(daemon, "archive_error",
                     json_pack("{so}", "message", json_from_text(error->message)));
    }
    return is_written;
}

static void flush_if_due(struct recorder *recorder)
{
    const int64_t now_ns = clock_mono_ns();
    struct statvfs disk;

    if (now_ns < recorder->next_flush_ns)
        return;
    recorder->next_flush_ns = now_ns + FLUSH_MS * NS_PER_MS;
    recording_flush(recorder);
    if (statvfs(archive_path(recorder->archive), &disk) == 0)
        status_put(&recorder->daemon->board, "disk_free_bytes",
                   json_integer((json_int_t)disk.f_bavail * (json_int_t)disk.f_frsize));
}

static void report_position(struct recorder *recorder)
{
    struct epoch *epoch = recorder->epoch;

    if (recorder->next_block <= epoch->recorder_block) /* As after going back for a pre-trigger. */
        return;
    epoch->recorder_block = recorder->next_block;
    if (epoch->waits_for_readers)
        wakeup_signal(&epoch->wakeup);
}

static void advance_to(struct recorder *recorder, uint64_t end_block)
{
    const struct epoch *epoch = recorder->epoch;

    if (!epoch || recorder->next_block >= end_block)
        return;
    while (recording_is_open(recorder) && recorder->next_block < end_block) {
        if (ring_read(epoch->ring, recorder->next_block++, &recorder->block))
            recording_take_block(recorder, &recorder->block);
        else
            recorder->was_lapped = true;
        if (epoch_is_waypoint(epoch, recorder->next_block)) {
            report_position(recorder);
            flush_if_due(recorder);
        }
    }
    recorder->next_block = end_block;
    report_position(recorder);
}

static void *run(void *argument)
{
    struct recorder *recorder = argument;
    struct mailbox *mailbox = &recorder->daemon->to_recorder;

    while (!recorder->should_end) {
        /* Read before the mailbox, so that no job for an earlier block can still be on its way. */
        const uint64_t live_block = recorder->epoch ? recorder->epoch->live_block : 0;
        struct job job;

        const bool has_job = mailbox_take(mailbox, &job);
        advance_to(recorder, has_job ? job.block : live_block);
        if (has_job)
            job_perform(&job, recorder);
        recorder_write_journal(recorder);
        flush_if_due(recorder);
        if (!has_job)
            wakeup_wait(&mailbox->wakeup, POLL_MS * NS_PER_MS);
    }
    return NULL;
}

struct recorder *recorder_start(struct daemon *daemon, struct archive *archive, struct error *error)
{
    struct recorder *recorder = allocate(1, sizeof *recorder);
    char *path = realpath(archive_path(archive), NULL);

    status_put(&daemon->board, "archive", json_from_text(path));
    free(path);
    *recorder =
        (struct recorder){.daemon = daemon, .archive = archive, .awaiting_zero = json_array()};
    if (thread_start(&recorder->thread, "record", run, recorder, error))
        return recorder;
    json_decref(recorder->awaiting_zero);
    free(recorder);
    return NULL;
}

void recorder_begin_epoch(void *owner, const struct job *job)
{
    struct recorder *recorder = owner;

    epoch_free(recorder->epoch);
    block_destroy(&recorder->block);
    recorder->epoch = job->pointer;
    recorder->next_block = 0;
    recorder->recording.needs_closing_zero = false;
    json_array_clear(recorder->awaiting_zero);
    block_init(&recorder->block, &recorder->epoch->source.layout, recorder->epoch->block_scans);
}

void recorder_catch_up(struct recorder *recorder)
{
    if (recorder)
        mailbox_call(&recorder->daemon->to_recorder, (struct job){0});
}

static void end(void *owner, const struct job *job)
{
    struct recorder *recorder = owner;

    (void)job;
    recording_flush(recorder);
    recording_discard(recorder); /* The next start finds it, and marks it interrupted. */
    recorder->should_end = true;
}

void recorder_end(struct recorder *recorder)
{
    if (!recorder)
        return;
    mailbox_post(&recorder->daemon->to_recorder, (struct job){end});
    pthread_join(recorder->thread, NULL);
    epoch_free(recorder->epoch);
    block_destroy(&recorder->block);
    json_decref(recorder->awaiting_zero);
    free(recorder);
}

void recorder_store_revision(void *owner, const struct job *job)
{
    struct recorder *recorder = owner;
    const char *action = json_get_text(job->data, "action");
    struct error error;
    json_t *run = revision_store(recorder->archive, job->pointer, &error);

    if (!recorder_note_write(recorder, run != NULL, &error)) {
        if (job->request)
            request_refuse(job->request, "%s", error.message);
        return;
    }
    if (job->number) { /* It is a run's first result. */
        recording_announce_end(recorder->daemon, run, job->request);
        return;
    }
    daemon_event(recorder->daemon, "run_revised",
                 json_pack("{so ss? so}", "run", json_deep_copy(json_object_get(run, "id")),
                           "action", action, "points",
                           json_deep_copy(json_object_get(run, "points"))));
    if (job->request)
        request_reply(job->request, run);
    else
        json_decref(run);
}

static void reply(void *owner, const struct job *job)
{
    (void)owner;
    request_reply(job->request, json_deep_copy(job->data));
}

void recorder_reply_after_rework(void *owner, const struct job *job)
{
    struct recorder *recorder = owner;

    mailbox_post(&recorder->daemon->to_rework,
                 (struct job){reply, job->request, json_deep_copy(job->data)});
}
