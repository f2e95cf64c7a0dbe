/* Stream sockets, named `tcp://HOST:PORT` or by the path of a Unix socket. */
#pragma once
#include "model/rig/rig.h"

#define DEFAULT_SCAN_ADDRESS "tcp://127.0.0.1:5557"
#define FREE_PORT_ADDRESS "tcp://127.0.0.1:*"

struct socket_address {
    bool is_tcp;
    char name[256]; /* The host, or the path. */
    long port;      /* 0, written `*`, lets a listener pick a free one. */
};

enum { SOCKET_ADDRESS_TEXT_SIZE = 280 };

/* With `default_port` 0 the port must be given. */
MUST_CHECK bool socket_address_parse(struct socket_address *address, const char *text,
                                     long default_port, struct error *error);

/* From a key, or `fallback` where that is absent. A path is relative to the rig file. */
MUST_CHECK bool socket_address_of_key(struct socket_address *address, const struct rig *rig,
                                      const struct rig_section *section, const char *key,
                                      const char *fallback, struct error *error);
void socket_address_format(const struct socket_address *address,
                           char text[SOCKET_ADDRESS_TEXT_SIZE]);

/* These give a non-blocking descriptor, or -1. */
MUST_CHECK int socket_connect(const struct socket_address *address, struct error *error);
MUST_CHECK int socket_accept(int listener);

/* Refuses a host other than loopback, and fills in the port that it picked. */
MUST_CHECK int socket_listen(struct socket_address *address, struct error *error);
void socket_stop_listening(int listener, const struct socket_address *address); /* Takes -1. */

/* One line without its end, of at most `max_size` bytes. Nothing after it is consumed. */
MUST_CHECK char *socket_read_line(int fd, size_t max_size, int timeout_s, struct error *error);
