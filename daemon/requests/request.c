#include "daemon/requests/request.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/messages.h"
#include <stdarg.h>
#include <stdlib.h>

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
        post_command(request->daemon, request->sender, request->method->name, params, refusal);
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

void request_fail(struct request *request, enum rpc_code code, const char *format, ...)
{
    struct error error;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error.message, sizeof error.message, format, arguments);
    va_end(arguments);
    answer(request, rpc_error(json_deep_copy(request->id), code, error.message), error.message);
}

void request_forward(struct request *request, const char *method, json_t *params)
{
    struct error error;
    const struct method *found = request->daemon->server->find_method(method, &error);

    json_decref(request->params);
    request->params = params;
    if (found)
        found->handle(request->daemon, request);
    else
        request_fail(request, RPC_UNKNOWN_METHOD, "%s", error.message);
}

struct internal_call {
    sem_t answered;
    json_t *response;
};

static void deliver_within(const struct request *request, json_t *response)
{
    struct internal_call *call = request->destination;

    call->response = response;
    sem_post(&call->answered);
}

json_t *daemon_call(struct daemon *daemon, const char *sender, const char *method, json_t *params,
                    struct error *error)
{
    struct request *request = request_new(daemon, NULL, params, NULL);
    const struct server_message message = {.call = request, .method = method};
    struct internal_call call = {0};

    json_decref(params);
    text_copy(request->sender, sizeof request->sender, sender);
    request->deliver = deliver_within;
    request->destination = &call;
    sem_init(&call.answered, 0, 0);

    pthread_mutex_lock(&daemon->server->ending);
    if (daemon->is_ending)
        request_refuse(request, "the daemon is ending");
    else
        mailbox_post(&daemon->to_main, &message, sizeof message, NULL);
    pthread_mutex_unlock(&daemon->server->ending);
    while (sem_wait(&call.answered) != 0)
        continue;
    sem_destroy(&call.answered);
    return rpc_take_result(call.response, error);
}
