/* The live thread's loop, and what it publishes by the clock. */
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/live/state.h"
#include <stdlib.h>

enum {
    SUBSCRIPTION_POLL_MS = 20,
    SUBSCRIBERS_SETTLE_MS = 100, /* A subscriber's topics arrive one by one. */
    BLOCKS_BETWEEN_JOBS = 32,
};

struct live *live_open(struct daemon *daemon, size_t block_bytes, struct error *error)
{
    const struct daemon_options *options = daemon->options;
    const struct publisher_setup setup = {
        .endpoint = rig_text(rig_section(daemon->setup->rig, "zmq", NULL), "publish"),
        .block_bytes = block_bytes,
        .wait_until =
            options->wait_subscribers && options->source.speed == 0 ? daemon_interruption() : NULL,
    };
    struct publisher *publisher = publisher_open(daemon->authenticator, &setup, error);
    char epoch[EPOCH_ID_SIZE];

    if (!publisher)
        return NULL;
    text_copy(daemon->publish_endpoint, ENDPOINT_SIZE, publisher_endpoint(publisher));
    epoch_make_id(epoch); /* For the time before any source is open. */
    publisher_set_epoch(publisher, epoch);
    status_put(&daemon->board, "epoch", json_string(epoch));

    struct live *live = allocate(1, sizeof *live);
    live->daemon = daemon;
    live->publisher = publisher;
    live->has_control = true;
    return live;
}

double live_now_s(const struct live *live)
{
    return live->epoch ? (double)live->next_scan / live->epoch->source.layout.rate_hz : 0;
}

bool live_require_scans(const struct live *live, struct request *request)
{
    if (!live->is_acquiring && request)
        request_refuse(request, "no scans are coming from the source");
    return live->is_acquiring;
}

void live_tell_recorder(struct live *live, struct job job)
{
    job.block = live->next_block;
    job.scan = live->next_scan;
    mailbox_post(&live->daemon->to_recorder, job);
}

void live_publish_event(void *owner, const struct job *job)
{
    struct live *live = owner;

    if (!json_object_get(job->data, "t"))
        json_put_number(job->data, "t", live_now_s(live));
    publisher_send(live->publisher, TOPIC_EVENT, json_incref(job->data));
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
        const bool has_more = live_take_blocks(live, BLOCKS_BETWEEN_JOBS);
        mailbox_drain(mailbox, live);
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

static void release_control(void *owner, const struct job *job)
{
    (void)job;
    ((struct live *)owner)->has_control = false;
}

static void end(void *owner, const struct job *job)
{
    (void)job;
    ((struct live *)owner)->should_end = true;
}

void live_release_control(struct live *live)
{
    if (live && live->has_thread)
        mailbox_call(&live->daemon->to_live, (struct job){release_control});
}

void live_close(struct live *live)
{
    if (!live)
        return;
    if (live->has_thread) {
        mailbox_post(&live->daemon->to_live, (struct job){end});
        pthread_join(live->thread, NULL);
    }
    publisher_close(live->publisher);
    free(live);
}
