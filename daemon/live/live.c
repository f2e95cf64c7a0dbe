/* The live thread's loop, its messages, and what it publishes by the clock. */
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/live/state.h"
#include <stdlib.h>

enum {
    SUBSCRIPTION_POLL_MS = 20,    /* So long a new subscriber may wait for its first status. */
    SUBSCRIBERS_SETTLE_MS = 100,  /* A subscriber's topics arrive one by one. */
    BLOCKS_BETWEEN_MESSAGES = 32, /* A source that runs flat out must not keep requests waiting. */
};

struct live *live_open(struct daemon *daemon, size_t block_bytes, struct error *error)
{
    const struct daemon_options *options = daemon->options;
    const struct publisher_setup setup = {
        .endpoint = rig_text(rig_section(daemon->setup->rig, "zmq", NULL), "publish"),
        .block_bytes = block_bytes,
        .wait_until =
            options->wait_subscribers && options->source.speed == 0 ? daemon->interrupted : NULL,
    };
    struct publisher *publisher = publisher_open(daemon->authenticator, &setup, error);
    char epoch[EPOCH_ID_SIZE];

    if (!publisher)
        return NULL;
    text_copy(daemon->publish_endpoint, ENDPOINT_SIZE, publisher_endpoint(publisher));
    epoch_make_id(epoch); /* For the time before any source is open. */
    publisher_set_epoch(publisher, epoch);
    status_put(&daemon->status, "epoch", json_string(epoch));

    struct live *live = allocate(1, sizeof *live);
    live->daemon = daemon;
    live->publisher = publisher;
    live->has_control = true;
    return live;
}

static bool require_scans(const struct live *live, struct request *request)
{
    if (!live->is_acquiring)
        request_refuse(request, "no scans are coming from the source");
    return live->is_acquiring;
}

static void handle(struct live *live, const struct live_message *message)
{
    switch (message->type) {
    case LIVE_BEGIN_EPOCH:
        feed_begin_epoch(live, message->epoch);
        break;
    case LIVE_END_EPOCH:
        feed_end_epoch(live, message->end);
        break;
    case LIVE_EVENT:
        if (!json_object_get(message->body, "t"))
            json_put_number(message->body, "t", live_now_s(live));
        publisher_send(live->publisher, TOPIC_EVENT, json_incref(message->body));
        break;
    case LIVE_TRIP:
        runs_record_trip(live, message->body);
        break;
    case LIVE_START_RUN:
        if (require_scans(live, message->request))
            runs_start(live, message);
        break;
    case LIVE_RUN_OPENED:
        runs_note_opened(live, message->opened.serial, message->opened.run);
        break;
    case LIVE_STOP_RUN:
        runs_stop(live, message->request);
        break;
    case LIVE_MARK:
        runs_mark(live, message->request, message->mark);
        break;
    case LIVE_ZERO:
        if (require_scans(live, message->request))
            zeroing_request(live, message->request);
        break;
    case LIVE_READINGS:
        if (require_scans(live, message->request))
            readings_request(live, message->request, message->duration_s);
        break;
    case LIVE_RELEASE_CONTROL:
        live->has_control = false;
        break;
    case LIVE_END:
        live->should_end = true;
        break;
    }
}

/* An epoch's last blocks, or its very end, may trip the rig. That trip belongs to the run that
 * the end cuts short, so the end waits for the messages behind it. */
static void handle_messages(struct live *live)
{
    struct live_message *message, *ending = NULL;

    while ((message = mailbox_receive(&live->daemon->to_live))) {
        if (message->type == LIVE_END_EPOCH) {
            ending = message;
            feed_read_to_end(live, ending->end);
        } else {
            handle(live, message);
            mailbox_release(message);
        }
    }
    if (ending) {
        handle(live, ending);
        mailbox_release(ending);
    }
}

static void release_if_subscribed(struct live *live, int64_t now_ns)
{
    const size_t wanted = (size_t)live->daemon->options->wait_subscribers;

    if (!live->is_held || publisher_subscribers(live->publisher) < wanted ||
        (wanted && now_ns - live->last_subscription_ns < SUBSCRIBERS_SETTLE_MS * NS_PER_MS))
        return;
    live->is_held = false;
    live->scan_0_mono_ns = now_ns;
    runs_release_source(live);
}

static void do_timed_work(struct live *live)
{
    const int64_t now_ns = clock_mono_ns();
    unsigned gained = 0;

    if (now_ns >= live->next_poll_ns) {
        gained = publisher_poll(live->publisher);
        live->next_poll_ns = now_ns + SUBSCRIPTION_POLL_MS * NS_PER_MS;
    }
    if (gained)
        live->last_subscription_ns = now_ns;
    release_if_subscribed(live, now_ns);

    const bool is_due = now_ns >= live->next_status_ns;
    if (is_due)
        live->next_status_ns = now_ns + NS_PER_S;
    if ((is_due || gained & 1U << TOPIC_STATUS) && live->has_control &&
        !publisher_skip(live->publisher, TOPIC_STATUS))
        publisher_send(live->publisher, TOPIC_STATUS, status_to_json(live->daemon));
}

static void *run(void *argument)
{
    struct live *live = argument;
    struct mailbox *mailbox = &live->daemon->to_live;

    while (!live->should_end) {
        const bool has_more = feed_read_ring(live, BLOCKS_BETWEEN_MESSAGES);
        handle_messages(live);
        do_timed_work(live);
        if (!has_more && !live->should_end)
            wakeup_wait(&mailbox->wakeup, SUBSCRIPTION_POLL_MS * NS_PER_MS);
    }
    return NULL;
}

bool live_start(struct live *live, struct error *error)
{
    return live->has_thread = thread_start(&live->thread, "live", run, live, error);
}

void live_release_control(struct live *live)
{
    if (live && live->has_thread)
        call_live(live->daemon, (struct live_message){LIVE_RELEASE_CONTROL});
}

void live_close(struct live *live)
{
    if (!live)
        return;
    if (live->has_thread) {
        post_to_live(live->daemon, (struct live_message){LIVE_END});
        pthread_join(live->thread, NULL);
    }
    publisher_close(live->publisher);
    free(live);
}
