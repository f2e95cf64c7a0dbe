/* The publishing socket. It belongs to one thread at a time. */
#pragma once
#include "base/error.h"
#include "proto/authenticator.h"
#include <jansson.h>
#include <stdatomic.h>
#include <stdint.h>

enum topic { TOPIC_LIVE, TOPIC_REV, TOPIC_SCAN, TOPIC_EVENT, TOPIC_STATUS, TOPIC_COUNT };

enum { MOST_COUNTED_SUBSCRIBERS = 256 };

struct publisher_setup {
    const char *endpoint;
    size_t block_bytes; /* Of a scan/ message, to bound what a slow subscriber costs. */

    /* Unless NULL, a full subscriber is waited for until this is true. Otherwise it loses messages.
     */
    const atomic_bool *wait_until;
};

struct publisher;

MUST_CHECK struct publisher *publisher_open(struct authenticator *authenticator,
                                            const struct publisher_setup *setup,
                                            struct error *error);
void publisher_close(struct publisher *publisher); /* Takes NULL. */
const char *publisher_endpoint(const struct publisher *publisher);

/* Takes in new subscriptions. Returns the topics that gained one, a bit for each. */
unsigned publisher_poll(struct publisher *publisher);

/* How many connections have subscribed to anything. */
size_t publisher_subscribers(const struct publisher *publisher);

/* What every later message says of its epoch and its run; run 0 is none. */
void publisher_set_epoch(struct publisher *publisher, const char *epoch);
void publisher_set_run(struct publisher *publisher, int64_t run);

/* True if nobody listens to the topic: its message is then counted, and need not be made. */
bool publisher_skip(struct publisher *publisher, enum topic topic);

/* Adds epoch, seq and, unless the body has one, run. Takes `body`. */
void publisher_send(struct publisher *publisher, enum topic topic, json_t *body);

/* What every later scan/ message says besides: {rate_hz, channels, units}. Takes `description`. */
void publisher_describe_scans(struct publisher *publisher, json_t *description);

/* Takes `values`, which are from malloc. */
void publisher_send_scans(struct publisher *publisher, uint64_t first_scan, size_t scans,
                          int64_t mono_ns, float *values, size_t count);
