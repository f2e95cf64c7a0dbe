#include "daemon/requests/request.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/control/control.h"
#include "daemon/record/recorder.h"
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

struct request *request_new(struct daemon *daemon, const json_t *id, const json_t *params,
                            const struct peer *peer)
{
    struct request *request = allocate(1, sizeof *request);
    const char *claimed = json_get_text(params, "sender"),
               *client = json_get_text(params, "client");
    char name[96];

    *request = (struct request){.daemon = daemon,
                                .id = json_deep_copy(id),
                                .is_internal = !peer,
                                .params = params ? json_deep_copy(params) : json_object()};
    if (!peer)
        return request;

    request->peer = *peer;
    text_copy(name, sizeof name, claimed ? claimed : client ? client : "a client");
    snprintf(request->sender, sizeof request->sender, "%s from %s%s%s", name, peer->address,
             *peer->key_name ? " with key " : "", peer->key_name);
    text_copy(request->client, sizeof request->client,
              *peer->key_name ? peer->key_name
              : client        ? client
                              : "");
    return request;
}

const json_t *request_params(const struct request *request)
{
    return request->params;
}

const char *request_sender(const struct request *request)
{
    return request->sender;
}

const char *request_client(const struct request *request)
{
    return request->client;
}

static void answer(struct request *request, json_t *response, const char *refusal)
{
    if (request->method) {
        json_t *params = json_deep_copy(request->params);
        json_object_del(params, "rig"); /* The result that it makes keeps it. */
        recorder_log_command(request->daemon, request->sender, request->method->name, params,
                             refusal);
    }
    request->deliver(request, response);
    json_decref(request->id);
    json_decref(request->params);
    free(request);
}

void request_reply(struct request *request, json_t *result)
{
    answer(request, rpc_result(json_deep_copy(request->id), result), NULL);
}

void request_fail(struct request *request, enum rpc_code code, const char *message)
{
    answer(request, rpc_error(json_deep_copy(request->id), code, message), message);
}

static void fail_with(struct request *request, enum rpc_code code, const char *format,
                      va_list arguments)
{
    struct error error;

    vsnprintf(error.message, sizeof error.message, format, arguments);
    request_fail(request, code, error.message);
}

void request_refuse(struct request *request, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    fail_with(request, RPC_REFUSED, format, arguments);
    va_end(arguments);
}

void request_invalid(struct request *request, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    fail_with(request, RPC_INVALID_PARAMS, format, arguments);
    va_end(arguments);
}

static const struct method *find_method(const char *name, struct error *error)
{
    const struct method *const lists[] = {daemon_methods, control_methods};
    struct nearest_word nearest = {.word = name};

    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (const struct method *method = lists[i]; method->name; method++) {
            if (strcmp(method->name, name) == 0)
                return method;
            nearest_word_offer(&nearest, method->name);
        }
    }
    error_set(error, false, "unknown method '%.64s'; the nearest is '%s'", name, nearest.best);
    return NULL;
}

static bool check_params(const struct method *method, json_t *params, struct error *error)
{
    const char *name;
    const json_t *value;

    json_object_foreach (params, name, value)
        if (!*name || !method->params || !text_list_find(method->params, name, strlen(name), false))
            return fail(error, "'%s' has no parameter '%.64s'; it takes %s", method->name, name,
                        method->params && *method->params ? method->params : "none");
    return true;
}

/* Nothing but an unknown key keeps a stop from its handler: not even a misspelt parameter. */
static enum rpc_code admit(struct request *request, const struct method *method, bool is_busy,
                           struct error *error)
{
    struct daemon *daemon = request->daemon;
    const bool is_fresh =
        status_ticket_is_fresh(&daemon->board, json_get_text(request->params, "ticket"));
    const bool is_open_to_all = method->access == ACCESS_READ || method->access == ACCESS_STOP;

    json_object_del(request->params, "ticket");
    json_object_del(request->params, "sender");
    json_object_del(request->params, "client");
    if (!is_open_to_all && !request->is_internal &&
        !authenticator_may_control(daemon->authenticator, &request->peer)) {
        error_set(error, false, "'%s' needs a control key; this one may only watch and stop",
                  method->name);
        return RPC_UNAUTHORISED;
    }
    if (method->access != ACCESS_STOP && !check_params(method, request->params, error))
        return RPC_INVALID_PARAMS;
    if (method->access != ACCESS_READ && method->access != ACCESS_RENEW)
        request->method = method;
    if (!is_open_to_all && method->access != ACCESS_RENEW && (is_busy || daemon->is_ending)) {
        error_set(error, false, is_busy ? "too many requests are waiting" : "the daemon is ending");
        return RPC_REFUSED;
    }
    if (method->access == ACCESS_MOTION && !request->is_internal && !is_fresh) {
        error_set(
            error, false,
            "'%s' came late or without a ticket: send it at once with the `ticket` from `status`",
            method->name);
        return RPC_LATE;
    }
    return RPC_OK;
}

void request_dispatch(struct request *request, const char *name, bool is_busy)
{
    struct error error;
    const struct method *method = find_method(name, &error);
    const enum rpc_code code =
        method ? admit(request, method, is_busy, &error) : RPC_UNKNOWN_METHOD;

    if (code == RPC_OK) {
        method->handle(request->daemon, request);
        return;
    }
    log_limited(&request->daemon->server->refusals, "refused %s: %s", request->sender,
                error.message);
    request_fail(request, code, error.message);
}

void request_forward(struct request *request, const char *method, json_t *params)
{
    struct error error;
    const struct method *found = find_method(method, &error);

    json_decref(request->params);
    request->params = params;
    if (found)
        found->handle(request->daemon, request);
    else
        request_fail(request, RPC_UNKNOWN_METHOD, error.message);
}
