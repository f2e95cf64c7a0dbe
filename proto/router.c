#include "proto/router.h"
#include <stdlib.h>
#include <string.h>

/* Up to here an oversized request still gets its error. Beyond, ZeroMQ drops the connection. */
enum { LARGEST_FRAME = 64 << 20, QUEUED_REQUESTS = 4, QUEUED_REPLIES = 256 };

void *router_open(struct authenticator *authenticator, const char *endpoint,
                  char bound[ENDPOINT_SIZE], struct error *error)
{
    void *socket = authenticator_socket(authenticator, ZMQ_ROUTER, LARGEST_FRAME);

    socket_set_int(socket, ZMQ_RCVHWM, QUEUED_REQUESTS);
    socket_set_int(socket, ZMQ_SNDHWM, QUEUED_REPLIES);
    socket_set_int(socket, ZMQ_LINGER, 500);
    if (authenticator_bind(socket, endpoint, bound, error))
        return socket;
    zmq_close(socket);
    return NULL;
}

/* The address is the socket's name for the peer, and whatever follows it up to an empty frame. */
static bool extend_address(struct return_address *address, zmq_msg_t *frame)
{
    const size_t size = zmq_msg_size(frame);
    const bool is_complete = address->count && !address->sizes[address->count - 1];

    if (is_complete || address->count == MOST_ADDRESS_FRAMES || size > sizeof address->frames[0])
        return false;
    memcpy(address->frames[address->count], zmq_msg_data(frame), size);
    address->sizes[address->count++] = size;
    return true;
}

bool router_receive(void *socket, struct delivery *delivery)
{
    bool is_one_frame = true, received;
    zmq_msg_t frame;

    *delivery = (struct delivery){.code = RPC_INVALID_REQUEST};
    zmq_msg_init(&frame);
    while ((received = zmq_msg_recv(&frame, socket, ZMQ_DONTWAIT) >= 0) && zmq_msg_more(&frame))
        is_one_frame = is_one_frame && extend_address(&delivery->from, &frame);

    if (received) {
        delivery->peer = authenticator_peer(&frame);
        if (is_one_frame)
            delivery->code = rpc_parse(zmq_msg_data(&frame), zmq_msg_size(&frame),
                                       &delivery->message, &delivery->error);
        else
            error_set(&delivery->error, false, "a request is one frame");
    }
    zmq_msg_close(&frame);
    return received;
}

void router_send(void *socket, const struct return_address *to, const json_t *response)
{
    char *text = json_dumps(response, JSON_COMPACT);

    for (size_t i = 0; i < to->count; i++)
        zmq_send(socket, to->frames[i], to->sizes[i], ZMQ_SNDMORE | ZMQ_DONTWAIT);
    zmq_send(socket, text, text ? strlen(text) : 0, ZMQ_DONTWAIT);
    free(text);
}
