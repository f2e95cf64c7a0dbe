/* The rework thread: reduces stored runs again through a connection that only reads, so that the
 * recorder is never held up by it. */
#include "base/json.h"
#include "base/log.h"
#include "daemon/messages.h"
#include "daemon/record/recorder.h"
#include "runs/revise.h"
#include <inttypes.h>
#include <systemd/sd-daemon.h>

static json_t *recovery_of(json_int_t run)
{
    return json_pack("{sI ss}", "run", run, "action", "recover");
}

void rework_recover(struct archive *writer)
{
    struct error error;
    json_auto_t *ids = archive_unreduced_runs(writer, &error);

    if (!ids)
        log_error("cannot look for interrupted runs: %s", error.message);
    for (size_t i = 0; i < json_array_size(ids); i++) {
        const int64_t id = json_integer_value(json_array_get(ids, i));
        struct progress progress = {.label = "Recovering"};
        json_auto_t *change = recovery_of(id);

        sd_notify(0, "EXTEND_TIMEOUT_USEC=3600000000");
        struct revision *revision = revision_compute(writer, change, &progress, &error);
        json_auto_t *run = revision ? revision_store(writer, revision, &error) : NULL;
        progress_finish(&progress);
        if (run)
            log_warning("run %" PRId64
                        " was cut short; what it holds is reduced now, to %zu points",
                        id, json_array_size(json_object_get(run, "points")));
        else
            log_error("run %" PRId64 " was cut short, and cannot be reduced: %s", id,
                      error.message);
        revision_free(revision);
    }
}

/* Takes `change`. */
static void revise(struct daemon *daemon, const struct rework_message *message, json_t *change)
{
    const char *path = rig_text(rig_section(daemon->setup->rig, "archive", NULL), "path");
    struct error error;
    struct archive *reader = archive_open_reader(path, &error);
    struct revision *revision = reader ? revision_compute(reader, change, NULL, &error) : NULL;

    archive_close(reader);
    if (revision) {
        call_recorder(
            daemon, (struct recorder_message){RECORDER_STORE_REVISION, message->request,
                                              .revised = {revision, json_get_text(change, "action"),
                                                          message->type == REWORK_FIRST_RESULT}});
        revision_free(revision);
    } else if (!message->request) {
        log_error("a run could not be reduced again: %s", error.message);
    } else {
        request_answer(message->request, NULL, &error);
    }
    json_decref(change);
}

/* False at the end. */
static bool handle(struct daemon *daemon, const struct rework_message *message)
{
    switch (message->type) {
    case REWORK_REVISE:
        revise(daemon, message, json_incref(message->body));
        break;
    case REWORK_FIRST_RESULT:
        revise(daemon, message, recovery_of(message->run));
        break;
    case REWORK_CLOSING_ZERO:
        revise(daemon, message,
               json_pack("{sI ss so}", "run", (json_int_t)message->run, "action", "zero", "zero",
                         zero_to_json(&message->zero)));
        break;
    case REWORK_REPLY:
        request_reply(message->request, json_deep_copy(message->body));
        break;
    case REWORK_END:
        return false;
    }
    return true;
}

void *rework_run(void *argument)
{
    struct daemon *daemon = argument;

    for (bool goes_on = true; goes_on || daemon->to_rework.count;) {
        struct rework_message *message = mailbox_receive(&daemon->to_rework);

        if (message) {
            goes_on &= handle(daemon, message);
            mailbox_release(message);
        } else {
            wakeup_wait(&daemon->to_rework.wakeup, -1);
        }
    }
    return NULL;
}
