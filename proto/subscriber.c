#include "base/json.h"
#include "base/memory.h"
#include "proto/client.h"
#include "proto/connector.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

enum { QUEUED_MESSAGES = 256 };

struct subscriber {
    void *socket;
    zmq_msg_t frame;
    float *values; /* A frame's own bytes need not be aligned. */
};

struct subscriber *subscriber_open(struct client *client, const char *const *topics,
                                   struct error *error)
{
    const struct connector *connector = client_connector(client);
    json_t *status = client_call(client, "status", NULL, error);
    const char *published = json_get_text(status, "publish");
    char endpoint[ENDPOINT_SIZE];

    if (!status)
        return NULL;
    /* The daemon knows the address that it bound, and the client the one that reaches it. */
    const bool is_wildcard =
        published && (strstr(published, "//0.0.0.0:") || strstr(published, "//[::]:"));
    published = published ? published : "";
    endpoint_with_host(published, is_wildcard ? connector->control_endpoint : published, endpoint);
    json_decref(status);

    struct subscriber *subscriber = allocate(1, sizeof *subscriber);
    subscriber->socket = connector_socket(connector, ZMQ_SUB);
    zmq_msg_init(&subscriber->frame);
    socket_set_int(subscriber->socket, ZMQ_RCVHWM, QUEUED_MESSAGES);
    for (; *topics; topics++)
        zmq_setsockopt(subscriber->socket, ZMQ_SUBSCRIBE, *topics, strlen(*topics));
    if (connector_connect(subscriber->socket, endpoint, error))
        return subscriber;
    subscriber_close(subscriber);
    return NULL;
}

void subscriber_close(struct subscriber *subscriber)
{
    if (!subscriber)
        return;
    zmq_msg_close(&subscriber->frame);
    zmq_close(subscriber->socket);
    free(subscriber->values);
    free(subscriber);
}

static void take_frame(struct subscriber *subscriber, size_t index, struct message *message)
{
    const char *data = zmq_msg_data(&subscriber->frame);
    const size_t size = zmq_msg_size(&subscriber->frame);

    if (index == 0) {
        snprintf(message->topic, sizeof message->topic, "%.*s", (int)size, data);
    } else if (index == 1) {
        message->body = json_loadb(data, size, 0, NULL);
    } else if (index == 2) {
        message->value_count = size / sizeof(float);
        subscriber->values = reallocate(subscriber->values, message->value_count, sizeof(float));
        message->values = memcpy(subscriber->values, data, message->value_count * sizeof(float));
    }
}

bool subscriber_receive(struct subscriber *subscriber, double timeout_s, struct message *message)
{
    zmq_pollitem_t item = {.socket = subscriber->socket, .events = ZMQ_POLLIN};

    *message = (struct message){0};
    if (zmq_poll(&item, 1, timeout_s > 0 ? (long)ceil(timeout_s * 1000) : 0) <= 0)
        return false;
    for (size_t i = 0; i == 0 || zmq_msg_more(&subscriber->frame); i++) {
        if (zmq_msg_recv(&subscriber->frame, subscriber->socket, ZMQ_DONTWAIT) < 0)
            break;
        take_frame(subscriber, i, message);
    }
    return message->body != NULL;
}
