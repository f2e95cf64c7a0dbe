#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/requests/request.h"
#include <stdlib.h>

enum { MOST_OPEN_EXCHANGES = 256, MOST_AT_ONCE = 64 };

/* One message from a client, which is a call or a batch of them, until all are answered. */
struct exchange {
    struct return_address from;
    bool is_batch;
    size_t unanswered;
    json_t *responses;
};

struct server *server_open(struct daemon *daemon, struct error *error)
{
    const char *endpoint = rig_text(rig_section(daemon->setup->rig, "zmq", NULL), "control");
    void *socket = router_open(daemon->authenticator, endpoint, daemon->control_endpoint, error);

    if (!socket)
        return NULL;

    struct server *server = allocate(1, sizeof *server);
    server->daemon = daemon;
    server->socket = socket;
    mutex_init(&server->ending);
    return server;
}

static void collect_response(void *owner, const struct job *job)
{
    struct server *server = owner;
    struct exchange *exchange = job->pointer;

    if (job->data)
        json_array_append(exchange->responses, job->data);
    if (--exchange->unanswered)
        return;
    if (json_array_size(exchange->responses))
        router_send(server->socket, &exchange->from,
                    exchange->is_batch ? exchange->responses
                                       : json_array_get(exchange->responses, 0));
    json_decref(exchange->responses);
    free(exchange);
    server->open_exchanges--;
}

static void deliver_to_client(const struct request *request, json_t *response)
{
    if (!request->id)
        json_decref(response);
    mailbox_post(&request->daemon->to_main,
                 (struct job){collect_response, .data = request->id ? response : NULL,
                              .pointer = request->destination});
}

static void take_call(struct server *server, struct exchange *exchange, struct delivery *delivery,
                      json_t *json)
{
    struct rpc_call call = {.id = json_null()};
    const enum rpc_code code = json ? rpc_read_call(json, &call, &delivery->error) : delivery->code;
    struct request *request = request_new(server->daemon, call.id, call.params, &delivery->peer);

    request->deliver = deliver_to_client;
    request->destination = exchange;
    if (code == RPC_OK) {
        request_dispatch(request, call.method, server->open_exchanges > MOST_OPEN_EXCHANGES);
        return;
    }
    log_limited(&server->refusals, "refused %s: %s", request->sender, delivery->error.message);
    request_fail(request, code, delivery->error.message);
}

static bool take_message(struct server *server)
{
    struct delivery delivery;

    if (!router_receive(server->socket, &delivery))
        return false;

    const bool is_batch = json_is_array(delivery.message);
    const size_t calls = is_batch ? json_array_size(delivery.message) : 1;
    struct exchange *exchange = allocate(1, sizeof *exchange);
    *exchange = (struct exchange){delivery.from, is_batch, calls, json_array()};
    server->open_exchanges++;
    for (size_t i = 0; i < calls; i++)
        take_call(server, exchange, &delivery,
                  is_batch ? json_array_get(delivery.message, i) : delivery.message);
    json_decref(delivery.message);
    return true;
}

void server_serve(struct server *server, int timeout_ms)
{
    struct daemon *daemon = server->daemon;
    zmq_pollitem_t items[] = {
        {.socket = server->socket, .events = ZMQ_POLLIN},
        {.socket = authenticator_admissions(daemon->authenticator), .events = ZMQ_POLLIN},
        {.fd = daemon->to_main.wakeup.fd, .events = ZMQ_POLLIN},
    };

    if (zmq_poll(items, COUNT_OF(items), timeout_ms) <= 0)
        return;
    for (int i = 0; i < MOST_AT_ONCE && take_message(server); i++)
        continue;
    authenticator_admit(daemon->authenticator);
    wakeup_clear(&daemon->to_main.wakeup);
    mailbox_drain(&daemon->to_main, server);
}

void server_begin_ending(struct server *server)
{
    if (!server)
        return;
    pthread_mutex_lock(&server->ending);
    server->daemon->is_ending = true;
    pthread_mutex_unlock(&server->ending);
    mailbox_drain(&server->daemon->to_main, server);
}

void server_close(struct server *server)
{
    if (!server)
        return;
    mailbox_drain(&server->daemon->to_main, server);
    zmq_close(server->socket);
    pthread_mutex_destroy(&server->ending);
    free(server);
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

static void dispatch_within(void *owner, const struct job *job)
{
    (void)owner;
    request_dispatch(job->request, json_string_value(job->data), false);
}

json_t *daemon_call(struct daemon *daemon, const char *sender, const char *method, json_t *params,
                    struct error *error)
{
    struct request *request = request_new(daemon, NULL, params, NULL);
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
        mailbox_post(&daemon->to_main, (struct job){dispatch_within, request, json_string(method)});
    pthread_mutex_unlock(&daemon->server->ending);
    while (sem_wait(&call.answered) != 0)
        continue;
    sem_destroy(&call.answered);
    return rpc_take_result(call.response, error);
}
