/* Sends messages, also for the services that are no more than that. */
#include "daemon/messages.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"

/* Bounds the memory that a flood of commands takes while the disk stalls. */
enum { MOST_WAITING_COMMANDS = 10000 };

void post_to_live(struct daemon *daemon, struct live_message message)
{
    mailbox_post(&daemon->to_live, &message, sizeof message, message.body);
}

void post_to_recorder(struct daemon *daemon, struct recorder_message message)
{
    mailbox_post(&daemon->to_recorder, &message, sizeof message, message.body);
}

void post_to_rework(struct daemon *daemon, struct rework_message message)
{
    mailbox_post(&daemon->to_rework, &message, sizeof message, message.body);
}

void call_live(struct daemon *daemon, struct live_message message)
{
    mailbox_call(&daemon->to_live, &message, sizeof message);
}

void call_recorder(struct daemon *daemon, struct recorder_message message)
{
    mailbox_call(&daemon->to_recorder, &message, sizeof message);
}

static void post_to_journal(struct daemon *daemon, struct journal_message message)
{
    mailbox_post(&daemon->to_journal, &message, sizeof message, message.body);
    wakeup_signal(&daemon->to_recorder.wakeup);
}

void post_command(struct daemon *daemon, const char *sender, const char *method, json_t *params,
                  const char *refusal)
{
    static _Thread_local struct log_limit limit;

    if (daemon->to_journal.count >= MOST_WAITING_COMMANDS) {
        log_limited(&limit, "the archive is too far behind to log '%s' from %s", method, sender);
        json_decref(params);
        return;
    }

    const int64_t named_run = refusal ? 0 : json_integer_value(json_object_get(params, "run"));
    json_t *who = json_from_text(sender), *why = json_from_text(refusal);
    const struct logged_command command = {.utc_ns = clock_utc_ns(),
                                           .run = named_run ? named_run : daemon->status.run,
                                           .sender = json_string_value(who),
                                           .method = method,
                                           .params = params,
                                           .refusal = json_string_value(why)};

    post_to_journal(daemon, (struct journal_message){.command = command,
                                                     .body = json_pack("[ooo]", who, why, params)});
}

void post_end_of_daemon(struct daemon *daemon)
{
    daemon->should_end = true;
    wakeup_signal(&daemon->to_main.wakeup);
}

void daemon_event(struct daemon *daemon, const char *type, json_t *fields)
{
    json_t *event = json_pack("{ss}", "type", type);

    json_object_update_missing_new(event, fields);
    post_to_live(daemon, (struct live_message){LIVE_EVENT, .body = event});
}

void daemon_record_trip(struct daemon *daemon, json_t *trip)
{
    daemon_event(daemon, "trip", json_deep_copy(trip));
    post_to_live(daemon, (struct live_message){LIVE_TRIP, .body = trip});
}

void daemon_save_state(struct daemon *daemon, const char *key, json_t *value)
{
    post_to_journal(daemon, (struct journal_message){key, .body = value});
}

const json_t *daemon_saved_state(const struct daemon *daemon, const char *key)
{
    return json_object_get(daemon->saved_state, key);
}

struct control *daemon_control(struct daemon *daemon)
{
    return daemon->control;
}
