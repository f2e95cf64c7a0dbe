/* What the daemon offers to its parts. Any thread but acquisition may call these. */
#pragma once
#include "proto/rpc.h"

struct daemon;

/* One JSON-RPC call. It is answered exactly once, at once or later, and is then gone. */
struct request;

const json_t *request_params(const struct request *request); /* Always an object. */
const char *request_sender(const struct request *request);   /* For people: user, host and key. */

/* Tells clients apart: the key's name, or without keys the `client` parameter, or "". */
const char *request_client(const struct request *request);

void request_reply(struct request *request, json_t *result); /* Takes the result. */
PRINTF_LIKE(3)
void request_fail(struct request *request, enum rpc_code code, const char *format, ...);
#define request_refuse(request, ...) request_fail(request, RPC_REFUSED, __VA_ARGS__)
#define request_invalid(request, ...) request_fail(request, RPC_INVALID_PARAMS, __VA_ARGS__)

/* Main thread: hands the request on to another method, with other parameters, which it takes. */
void request_forward(struct request *request, const char *method, json_t *params);

enum method_access {
    ACCESS_READ,    /* Any client that may connect; not logged. */
    ACCESS_STOP,    /* Any client that may connect. */
    ACCESS_RENEW,   /* A control key; not logged. */
    ACCESS_CONTROL, /* A control key. */
    ACCESS_MOTION,  /* A control key, and a ticket that shows that the request is fresh. */
};

/* Lists end with {0}. Handlers run on the main thread and never wait, so `stop` is always heard.
 * Calls are logged in the archive with their sender and outcome. */
struct method {
    const char *name;
    enum method_access access;
    const char *params; /* The names that it takes, as "drive|value"; any other is refused. */
    void (*handle)(struct daemon *daemon, struct request *request);
};

/* Calls a method as `sender` and waits for the answer; so not from the main or the live thread.
 * Takes `params`. Fails at once when the daemon is ending. */
MUST_CHECK json_t *daemon_call(struct daemon *daemon, const char *sender, const char *method,
                               json_t *params, struct error *error);

/* Publishes {type, ...fields} on event/. Takes `fields`, and never waits. */
void daemon_event(struct daemon *daemon, const char *type, json_t *fields);

/* Publishes a trip event and marks the run. With no run, records the seconds around the trip.
 * `trip` has at least {cause, message}. Takes it, and never waits. */
void daemon_record_trip(struct daemon *daemon, json_t *trip);

/* Keeps a value in the archive, across restarts; NULL removes it. Takes it, and never waits.
 * The key is a literal. */
void daemon_save_state(struct daemon *daemon, const char *key, json_t *value);

/* The value as it was when the daemon started, or NULL. Borrowed. */
const json_t *daemon_saved_state(const struct daemon *daemon, const char *key);

struct control *daemon_control(struct daemon *daemon);
