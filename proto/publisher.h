/* The publishing socket. It belongs to one thread at a time. */
#pragma once
#include "proto/authenticator.h"
#include <jansson.h>
#include <stdatomic.h>

enum topic { TOPIC_LIVE, TOPIC_REV, TOPIC_SCAN, TOPIC_EVENT, TOPIC_STATUS, TOPIC_COUNT };

enum { MOST_COUNTED_SUBSCRIBERS = 256 };

/* Starts zeroed. Its user sets the first three, and `wait_until` before it is opened. */
struct publisher {
    char epoch[40];                /* What every message says of its epoch ... */
    int64_t run;                   /* ... and of its run; 0 is none. */
    const atomic_bool *wait_until; /* A full subscriber is waited for until then; NULL: never. */

    void *socket;
    uint64_t seq[TOPIC_COUNT];
    unsigned prefixes[TOPIC_COUNT]; /* Bit k: someone subscribes to the topic's first k bytes. */
    int subscriber_fds[MOST_COUNTED_SUBSCRIBERS];
    size_t subscriber_count; /* The connections that have subscribed to anything. */
    char *scan_description, *scan_header;
};

/* `block_bytes`, of a scan/ message, bounds a slow subscriber's queue. Close it even on failure. */
MUST_CHECK bool publisher_open(struct publisher *publisher, struct authenticator *authenticator,
                               const char *endpoint, char bound[ENDPOINT_SIZE], size_t block_bytes,
                               struct error *error);
void publisher_close(struct publisher *publisher);

/* Takes in new subscriptions. Returns the topics that gained one, a bit for each. */
unsigned publisher_poll(struct publisher *publisher);

/* True if nobody listens to the topic: its message is then counted, and need not be made. */
bool publisher_skip(struct publisher *publisher, enum topic topic);

/* Adds epoch, seq and, unless the body has one, run. Takes `body`. */
void publisher_send(struct publisher *publisher, enum topic topic, json_t *body);

/* What every later scan/ message says besides: {rate_hz, channels, units}. Takes `description`. */
void publisher_describe_scans(struct publisher *publisher, json_t *description);

/* Takes `values`, which are from malloc. */
void publisher_send_scans(struct publisher *publisher, uint64_t first_scan, size_t scans,
                          int64_t mono_ns, float *values, size_t count);
