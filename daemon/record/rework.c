#include "daemon/record/rework.h"
#include "archive/runs.h"
#include "base/log.h"
#include "base/memory.h"
#include "daemon/record/recorder.h"
#include "runs/revise.h"
#include <stdlib.h>
#include <systemd/sd-daemon.h>

struct rework {
    struct daemon *daemon;
    pthread_t thread;
    bool should_end;
};

static json_t *recovery_of(json_int_t run)
{
    return json_pack("{sI ss}", "run", run, "action", "recover");
}

static void recover_run(struct archive *writer, json_int_t id)
{
    struct progress progress = {.label = "Recovering"};
    struct error error;
    json_t *change = recovery_of(id);

    sd_notify(0, "EXTEND_TIMEOUT_USEC=3600000000");
    struct revision *revision = revision_compute(writer, change, &progress, &error);
    json_t *run = revision ? revision_store(writer, revision, &error) : NULL;
    progress_finish(&progress);
    if (run)
        log_warning("run %" JSON_INTEGER_FORMAT
                    " was cut short; what it holds is reduced now, to %zu points",
                    id, json_array_size(json_object_get(run, "points")));
    else
        log_error("run %" JSON_INTEGER_FORMAT " was cut short, and cannot be reduced: %s", id,
                  error.message);
    if (revision)
        revision_free(revision);
    json_decref(run);
    json_decref(change);
}

void rework_recover(struct archive *writer)
{
    struct error error;
    json_t *ids = archive_unreduced_runs(writer, &error);

    if (!ids)
        log_error("cannot look for interrupted runs: %s", error.message);
    for (size_t i = 0; i < json_array_size(ids); i++)
        recover_run(writer, json_integer_value(json_array_get(ids, i)));
    json_decref(ids);
}

static void revise(void *owner, const struct job *job)
{
    struct daemon *daemon = ((struct rework *)owner)->daemon;
    struct error error;
    struct archive *reader = archive_open_reader(
        rig_text(rig_section(daemon->setup->rig, "archive", NULL), "path"), &error);
    struct revision *revision = reader ? revision_compute(reader, job->data, NULL, &error) : NULL;

    archive_close(reader);
    if (revision) {
        mailbox_call(&daemon->to_recorder,
                     (struct job){recorder_store_revision, job->request, json_deep_copy(job->data),
                                  revision, job->number});
        revision_free(revision);
    } else if (!job->request) {
        log_error("a run could not be reduced again: %s", error.message);
    } else {
        (error.is_usage ? request_invalid : request_refuse)(job->request, "%s", error.message);
    }
}

void rework_revise(struct daemon *daemon, json_t *change, struct request *request)
{
    mailbox_post(&daemon->to_rework, (struct job){revise, request, change});
}

void rework_first_result(struct daemon *daemon, int64_t run, struct request *request)
{
    mailbox_post(&daemon->to_rework,
                 (struct job){revise, request, recovery_of(run), .number = true});
}

static void *run(void *argument)
{
    struct rework *rework = argument;
    struct mailbox *mailbox = &rework->daemon->to_rework;

    for (mailbox_drain(mailbox, rework); !rework->should_end; mailbox_drain(mailbox, rework))
        wakeup_wait(&mailbox->wakeup, -1);
    return NULL;
}

struct rework *rework_start(struct daemon *daemon, struct error *error)
{
    struct rework *rework = allocate(1, sizeof *rework);

    rework->daemon = daemon;
    if (thread_start(&rework->thread, "rework", run, rework, error))
        return rework;
    free(rework);
    return NULL;
}

static void end(void *owner, const struct job *job)
{
    (void)job;
    ((struct rework *)owner)->should_end = true;
}

void rework_end(struct rework *rework)
{
    if (!rework)
        return;
    mailbox_post(&rework->daemon->to_rework, (struct job){end});
    pthread_join(rework->thread, NULL);
    free(rework);
}
