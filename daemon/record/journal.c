/* The log of commands and the saved state. Whatever has gathered is written in one transaction, so
 * that however fast commands come, they cannot keep a slow disk from the scans. */
#include "archive/journal.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "daemon/record/state.h"

enum { MOST_WAITING_COMMANDS = 10000 };

struct batch {
    struct archive *archive;
    bool is_written;
    struct error error;
};

void recorder_write_journal(struct recorder *recorder)
{
    struct mailbox *mailbox = &recorder->daemon->to_journal;
    struct job job;

    if (!mailbox->count)
        return;

    struct batch batch = {.archive = recorder->archive};
    wakeup_clear(&mailbox->wakeup);
    batch.is_written = archive_begin(batch.archive, &batch.error);
    if (batch.is_written) {
        for (size_t left = mailbox->count; left && batch.is_written && mailbox_take(mailbox, &job);
             left--)
            job_perform(&job, &batch);
        batch.is_written = archive_end(batch.archive, batch.is_written, &batch.error);
    }
    /* A small write that succeeds says nothing of a run's large ones, so it ends no alarm. */
    if (!batch.is_written || !recorder->recording.writer)
        recorder_note_write(recorder, batch.is_written, &batch.error);
}

static void post(struct daemon *daemon, struct job job)
{
    mailbox_post(&daemon->to_journal, job);
    wakeup_signal(&daemon->to_recorder.wakeup);
}

static void log_command(void *owner, const struct job *job)
{
    struct batch *batch = owner;
    const struct logged_command command = {
        .utc_ns = job->number,
        .run = json_integer_value(json_object_get(job->data, "run")),
        .sender = json_get_text(job->data, "sender"),
        .method = json_get_text(job->data, "method"),
        .params = json_object_get(job->data, "params"),
        .refusal = json_get_text(job->data, "refusal"),
    };

    batch->is_written = archive_log_command(batch->archive, &command, &batch->error);
}

void recorder_log_command(struct daemon *daemon, const char *sender, const char *method,
                          json_t *params, const char *refusal)
{
    static _Thread_local struct log_limit limit;
    const json_int_t named_run = refusal ? 0 : json_integer_value(json_object_get(params, "run"));
    json_t *entry =
        json_pack("{sI so ss so so}", "run", named_run ? named_run : (json_int_t)daemon->board.run,
                  "sender", json_from_text(sender), "method", method, "params", params, "refusal",
                  json_from_text(refusal));

    if (daemon->to_journal.count < MOST_WAITING_COMMANDS) {
        post(daemon, (struct job){log_command, .data = entry, .number = clock_utc_ns()});
        return;
    }
    log_limited(&limit, "the archive is too far behind to log '%s' from %s", method, sender);
    json_decref(entry);
}

static void save_state(void *owner, const struct job *job)
{
    struct batch *batch = owner;

    batch->is_written = archive_save_state(batch->archive, json_get_text(job->data, "key"),
                                           json_object_get(job->data, "value"), &batch->error);
}

void daemon_save_state(struct daemon *daemon, const char *key, json_t *value)
{
    post(daemon,
         (struct job){save_state, .data = json_pack("{ss so*}", "key", key, "value", value)});
}
