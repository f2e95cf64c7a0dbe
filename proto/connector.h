/* What a client needs to connect a socket to one daemon. For the files of this folder alone. */
#pragma once
#include "proto/endpoint.h"
#include "proto/keys.h"

struct connector {
    char control_endpoint[ENDPOINT_SIZE];
    bool has_key;
    struct client_key key;
};

/* A socket that is ready for further options, and then for connector_connect. */
void *connector_socket(const struct connector *connector, int type);
MUST_CHECK bool connector_connect(void *socket, const char *endpoint, struct error *error);

struct client;
const struct connector *client_connector(const struct client *client);
