#include "proto/client.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "proto/connector.h"
#include "proto/rpc.h"
#include <errno.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

enum { CONNECT_TIMEOUT_S = 3 };

struct client {
    struct connector connector;
    void *socket; /* NULL until the next call. */
    char sender[128];
    int64_t timeout_ns;
    bool timed_out;
};

static void name_sender(struct client *client)
{
    char host[64] = "", buffer[1024];
    struct passwd entry, *user = NULL;

    gethostname(host, sizeof host - 1);
    getpwuid_r(getuid(), &entry, buffer, sizeof buffer, &user);
    snprintf(client->sender, sizeof client->sender, "%s@%s", user ? user->pw_name : "unknown",
             host);
}

struct client *client_open(const char *control_endpoint, const char *key_path, struct error *error)
{
    struct connector connector = {.has_key = key_path != NULL};

    if (!endpoint_check(control_endpoint, error)) {
        error->is_usage = true;
        return NULL;
    }
    if (key_path && !keys_read_client(key_path, &connector.key, error))
        return NULL;

    /* A rig file's endpoint may be a wildcard, which from here means this machine. */
    const bool is_wildcard =
        strstr(control_endpoint, "//*:") || strstr(control_endpoint, "//0.0.0.0:");
    endpoint_with_host(control_endpoint, is_wildcard ? "tcp://127.0.0.1:0" : control_endpoint,
                       connector.control_endpoint);

    struct client *client = allocate(1, sizeof *client);
    client->connector = connector;
    client_set_timeout(client, CLIENT_TIMEOUT_S);
    name_sender(client);
    return client;
}

static void hang_up(struct client *client)
{
    if (client->socket)
        zmq_close(client->socket);
    client->socket = NULL;
}

void client_close(struct client *client)
{
    if (client)
        hang_up(client);
    free(client);
}

const struct connector *client_connector(const struct client *client)
{
    return &client->connector;
}

void client_set_timeout(struct client *client, double timeout_s)
{
    client->timeout_ns = (int64_t)(timeout_s * 1e9);
}

bool client_timed_out(const struct client *client)
{
    return client->timed_out;
}

/* A signal does not end the wait: a call that stops the rig is often made in answer to one. */
static bool wait_for(void *socket, short events, int64_t timeout_ns)
{
    const int64_t deadline_ns = clock_mono_ns() + timeout_ns;
    zmq_pollitem_t item = {.socket = socket, .events = events};
    int ready;

    do {
        const int64_t left_ms = (deadline_ns - clock_mono_ns()) / NS_PER_MS;
        ready = zmq_poll(&item, 1, left_ms > 0 ? left_ms : 0);
    } while (ready < 0 && errno == EINTR);
    return ready > 0;
}

static bool send_request(struct client *client, const char *text, struct error *error)
{
    const char *endpoint = client->connector.control_endpoint;
    const int64_t longest_ns = CONNECT_TIMEOUT_S * NS_PER_S;

    if (!client->socket) {
        client->socket = connector_socket(&client->connector, ZMQ_REQ);
        socket_set_int(client->socket, ZMQ_IMMEDIATE, 1); /* Never queue for an absent daemon. */
        if (!connector_connect(client->socket, endpoint, error))
            return false;
    }
    client->timed_out =
        !wait_for(client->socket, ZMQ_POLLOUT,
                  client->timeout_ns < longest_ns ? client->timeout_ns : longest_ns) ||
        zmq_send(client->socket, text, strlen(text), ZMQ_DONTWAIT) < 0;
    return !client->timed_out ||
           fail(error, "no daemon answers at %s: is dynod running, and %s?", endpoint,
                client->connector.has_key ? "does it know this key" : "does it need a --key");
}

static json_t *receive_response(struct client *client, struct error *error)
{
    json_t *response = NULL;
    zmq_msg_t frame;

    zmq_msg_init(&frame);
    client->timed_out = !wait_for(client->socket, ZMQ_POLLIN, client->timeout_ns) ||
                        zmq_msg_recv(&frame, client->socket, ZMQ_DONTWAIT) < 0;
    if (client->timed_out)
        error_set(error, false,
                  "the daemon at %s did not reply within %g s; it may yet act on the request",
                  client->connector.control_endpoint, (double)client->timeout_ns / 1e9);
    else if (!(response = json_loadb(zmq_msg_data(&frame), zmq_msg_size(&frame), 0, NULL)))
        error_set(error, false, "the reply from %s is not JSON", client->connector.control_endpoint);
    zmq_msg_close(&frame);
    return response;
}

json_t *client_call(struct client *client, const char *method, json_t *params, struct error *error)
{
    params = params ? params : json_object();
    if (!json_object_get(params, "sender"))
        json_put_text(params, "sender", client->sender);

    json_t *call = json_pack("{ss si so so}", "jsonrpc", "2.0", "id", 1, "method",
                             json_from_text(method), "params", params);
    char *text = json_dumps(call, JSON_COMPACT);
    json_t *response = send_request(client, text, error) ? receive_response(client, error) : NULL;
    free(text);
    json_decref(call);
    if (!response) {
        hang_up(client); /* A REQ socket that has missed its reply cannot send again. */
        return NULL;
    }
    return rpc_take_result(response, error);
}

json_t *client_call_motion(struct client *client, const char *method, json_t *params,
                           struct error *error)
{
    json_t *status = client_call(client, "status", NULL, error);

    if (!status) {
        json_decref(params);
        return NULL;
    }
    params = params ? params : json_object();
    json_object_set(params, "ticket", json_object_get(status, "ticket"));
    json_decref(status);
    return client_call(client, method, params, error);
}
