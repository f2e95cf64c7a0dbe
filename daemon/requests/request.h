/* A call between its arrival and its answer. For the files of this folder alone. */
#pragma once
#include "base/log.h"
#include "daemon/requests/server.h"
#include "proto/router.h"

struct server {
    struct daemon *daemon;
    void *socket;
    size_t open_exchanges;
    struct log_limit refusals;
    pthread_mutex_t ending; /* Held while a call from within is posted, and while ending begins. */
    const struct method *(*find_method)(const char *name, struct error *error);
};

/* For the main thread: a call from within the daemon, or else a response to be sent. */
struct server_message {
    struct request *call;
    const char *method;
    struct exchange *exchange;
    json_t *response; /* NULL for a notification, which gets none. */
};

struct request {
    struct daemon *daemon;
    const struct method *method; /* Set once the call is to be logged. */
    json_t *id, *params;         /* No id for a notification. */
    struct peer peer;
    char sender[256], client[80];
    bool is_internal;

    /* Called by whichever thread answers. Takes the JSON-RPC response. */
    void (*deliver)(const struct request *request, json_t *response);
    void *destination;
};

/* `id` and `params` may be NULL, and are copied. `peer` is NULL for a call from within. */
struct request *request_new(struct daemon *daemon, const json_t *id, const json_t *params,
                            const struct peer *peer);

extern const struct method daemon_methods[];
