/* The control socket: requests come in with a return address, and are answered in any order. */
#pragma once
#include "proto/authenticator.h"
#include "proto/rpc.h"

enum { MOST_ADDRESS_FRAMES = 4 };

struct return_address {
    size_t count, sizes[MOST_ADDRESS_FRAMES];
    char frames[MOST_ADDRESS_FRAMES][255];
};

struct delivery {
    struct return_address from;
    struct peer peer;
    enum rpc_code code; /* Unless RPC_OK, `error` says why there is no message. */
    json_t *message;
    struct error error;
};

MUST_CHECK void *router_open(struct authenticator *authenticator, const char *endpoint, char bound[ENDPOINT_SIZE],
                             struct error *error);

/* False if nothing is waiting. */
bool router_receive(void *socket, struct delivery *delivery);

/* Never waits: a client that does not read its replies loses them. */
void router_send(void *socket, const struct return_address *to, const json_t *response);
