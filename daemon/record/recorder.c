#include "base/clock.h"
#include "daemon/record/state.h"
#include "runs/revise.h"
#include <sys/statvfs.h>

enum {
    POLL_MS = 50,   /* The live thread wakes this one seldom, so it also looks by itself. */
    FLUSH_MS = 400, /* A crash then loses well under a second of a run. */
};

/* The log of commands and the saved state. Whatever has gathered is written in one transaction, so
 * that however fast commands come, they cannot keep a slow disk from the scans. */
static void write_journal(struct recorder *recorder)
{
    struct mailbox *mailbox = &recorder->daemon->to_journal;
    struct archive *archive = recorder->archive;
    struct error error;

    if (!mailbox->count)
        return;
    wakeup_clear(&mailbox->wakeup);

    bool is_written = archive_begin(archive, &error);

    if (is_written) {
        for (size_t left = mailbox->count; left && is_written; left--) {
            struct journal_message *message = mailbox_receive(mailbox);

            is_written =
                message->state_key
                    ? archive_save_state(archive, message->state_key, message->body, &error)
                    : archive_log_command(archive, &message->command, &error);
            mailbox_release(message);
        }
        is_written = archive_end(archive, is_written, &error);
    }
    /* A small write that succeeds says nothing of a run's large ones, so it ends no alarm. */
    if (!is_written || !recorder->run.writer)
        recorder_note_write(recorder, is_written, &error);
}

static void flush_if_due(struct recorder *recorder)
{
    const int64_t now_ns = clock_mono_ns();
    struct statvfs disk;

    if (now_ns < recorder->next_flush_ns)
        return;
    recorder->next_flush_ns = now_ns + FLUSH_MS * NS_PER_MS;
    active_run_flush(recorder);
    if (statvfs(archive_path(recorder->archive), &disk) == 0)
        status_put(&recorder->daemon->status, "disk_free_bytes",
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
    while (active_run_is_open(recorder) && recorder->next_block < end_block) {
        if (ring_read(epoch->ring, recorder->next_block++, &recorder->block))
            active_run_add_block(recorder, &recorder->block);
        else
            recorder->was_lapped = true;
        if (epoch_is_wakeup_block(epoch, recorder->next_block)) {
            report_position(recorder);
            flush_if_due(recorder);
        }
    }
    recorder->next_block = end_block;
    report_position(recorder);
}

static void begin_epoch(struct recorder *recorder, struct epoch *epoch)
{
    epoch_free(recorder->epoch);
    block_destroy(&recorder->block);
    recorder->epoch = epoch;
    recorder->next_block = 0;
    recorder->run.needs_closing_zero = false;
    recorder->awaiting_count = 0;
    block_init(&recorder->block, &epoch->source.layout, epoch->block_scans);
}

static void add_zero(struct recorder *recorder, const struct zero *zero)
{
    /* A run's reducer finds automatic zeros in its own scans. */
    if (active_run_is_open(recorder) && !zero->automatic)
        active_run_add_zero(recorder, *zero);
    for (size_t i = 0; i < recorder->awaiting_count; i++) {
        const struct ended_run *run = &recorder->awaiting_zero[i];
        struct rework_message closing = {REWORK_CLOSING_ZERO, .run = run->id, .zero = *zero};

        closing.zero.t_s -= run->start_s;
        post_to_rework(recorder->daemon, closing);
    }
    recorder->awaiting_count = 0;
}

static void store_revision(struct recorder *recorder, const struct recorder_message *message)
{
    struct error error;
    json_t *run = revision_store(recorder->archive, message->revised.revision, &error);

    if (!recorder_note_write(recorder, run != NULL, &error)) {
        request_refuse(message->request, "%s", error.message);
    } else if (message->revised.is_first_result) {
        announce_end_of_run(recorder->daemon, run, message->request);
    } else {
        daemon_event(recorder->daemon, "run_revised",
                     json_pack("{so ss? so}", "run", json_deep_copy(json_object_get(run, "id")),
                               "action", message->revised.action, "points",
                               json_deep_copy(json_object_get(run, "points"))));
        request_reply(message->request, run);
    }
}

static void handle(struct recorder *recorder, const struct recorder_message *message)
{
    switch (message->type) {
    case RECORDER_BEGIN_EPOCH:
        begin_epoch(recorder, message->epoch);
        break;
    case RECORDER_START_RUN:
        active_run_start(recorder, message->order, message->request);
        break;
    case RECORDER_STOP_RUN:
        active_run_stop(recorder, message);
        break;
    case RECORDER_MARK:
        active_run_mark(recorder, message);
        break;
    case RECORDER_ZERO:
        add_zero(recorder, &message->zero);
        break;
    case RECORDER_REPLY:
        post_to_rework(recorder->daemon, (struct rework_message){REWORK_REPLY, message->request,
                                                                 json_deep_copy(message->body)});
        break;
    case RECORDER_STORE_REVISION:
        store_revision(recorder, message);
        break;
    case RECORDER_CATCH_UP:
        break;
    case RECORDER_END:
        active_run_flush(recorder);
        active_run_discard(recorder); /* The next start finds it, and marks it interrupted. */
        recorder->should_end = true;
        break;
    }
}

void *recorder_run(void *argument)
{
    struct daemon *daemon = argument;
    struct recorder *recorder = &(struct recorder){daemon, daemon->archive};
    struct mailbox *mailbox = &daemon->to_recorder;

    while (!recorder->should_end) {
        /* Read first, so that no message for an earlier block can still be on its way. */
        const uint64_t live_block = recorder->epoch ? recorder->epoch->live_block : 0;
        struct recorder_message *message = mailbox_receive(mailbox);
        const bool is_idle = !message;

        advance_to(recorder, message ? message->block : live_block);
        if (message) {
            handle(recorder, message);
            mailbox_release(message);
        }
        write_journal(recorder);
        flush_if_due(recorder);
        if (is_idle)
            wakeup_wait(&mailbox->wakeup, POLL_MS * NS_PER_MS);
    }
    epoch_free(recorder->epoch);
    block_destroy(&recorder->block);
    return NULL;
}
