#include "proto/connector.h"
#include <errno.h>
#include <pthread.h>
#include <zmq.h>

/* One context serves the process to its end. No socket lingers, so nothing is left to wait for. */
static void *context;

static void make_context(void)
{
    context = zmq_ctx_new();
}

void *connector_socket(const struct connector *connector, int type)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, make_context);
    void *socket = zmq_socket(context, type);
    socket_set_int(socket, ZMQ_LINGER, 0);
    if (connector->has_key) {
        zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, connector->key.daemon_key, KEY_TEXT_SIZE);
        zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, connector->key.pair.public_key, KEY_TEXT_SIZE);
        zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, connector->key.pair.secret_key, KEY_TEXT_SIZE);
    }
    return socket;
}

bool connector_connect(void *socket, const char *endpoint, struct error *error)
{
    endpoint_prepare_socket(endpoint, socket);
    return zmq_connect(socket, endpoint) == 0 ||
           fail(error, "cannot connect to %s: %s", endpoint, zmq_strerror(errno));
}
