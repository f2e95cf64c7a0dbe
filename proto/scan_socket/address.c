#include "proto/scan_socket/address.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/text.h"
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { CONNECT_TIMEOUT_MS = 3000, LINE_CHUNK = 65536 };

union any_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
};

static bool parse_port(const char *text, long *port)
{
    *port = strtol(text, NULL, 10); /* 0 for "*". */
    return !strcmp(text, "*") ||
           (*text && !text[strspn(text, "0123456789")] && *port <= UINT16_MAX);
}

bool socket_address_parse(struct socket_address *address, const char *text, long default_port,
                          struct error *error)
{
    *address = (struct socket_address){.is_tcp = !strncasecmp(text, "tcp://", 6)};
    if (!address->is_tcp) {
        if (!*text || strstr(text, "://"))
            return fail(error, "'%s' is neither tcp://HOST:PORT nor a path", text);
        text_copy(address->name, sizeof address->name, text);
        return true;
    }

    const bool is_bracketed = text[6] == '[';
    const char *host = text + 6 + is_bracketed;
    const size_t length = strcspn(host, is_bracketed ? "]" : ":");
    const char *rest = host + length + (host[length] == ']');

    address->port = default_port;
    if (length == 0 || length >= sizeof address->name ||
        (*rest ? *rest != ':' || !parse_port(rest + 1, &address->port) : default_port == 0))
        return fail(error, "'%s' is not tcp://HOST:PORT", text);
    memcpy(address->name, host, length);
    return true;
}

bool socket_address_of_key(struct socket_address *address, const struct rig *rig,
                           const struct rig_section *section, const char *key, const char *fallback,
                           struct error *error)
{
    const char *text = rig_has(section, key) ? rig_text(section, key) : fallback;
    AUTO_FREE char *resolved =
        strstr(text, "://") ? copy_text(text) : path_beside(rig_path(rig), text);
    struct error cause;

    return socket_address_parse(address, resolved, 0, &cause) ||
           rig_fail(section, key, error, "%s", cause.message);
}

void socket_address_format(const struct socket_address *address,
                           char text[SOCKET_ADDRESS_TEXT_SIZE])
{
    if (!address->is_tcp)
        text_copy(text, SOCKET_ADDRESS_TEXT_SIZE, address->name);
    else if (strchr(address->name, ':'))
        snprintf(text, SOCKET_ADDRESS_TEXT_SIZE, "tcp://[%s]:%ld", address->name, address->port);
    else
        snprintf(text, SOCKET_ADDRESS_TEXT_SIZE, "tcp://%s:%ld", address->name, address->port);
}

static bool resolve(const struct socket_address *address, union any_address *resolved,
                    socklen_t *size, struct error *error)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
    struct addrinfo *found;
    char port[16];

    if (!address->is_tcp) {
        resolved->local = (struct sockaddr_un){.sun_family = AF_UNIX};
        *size = sizeof resolved->local;
        text_copy(resolved->local.sun_path, sizeof resolved->local.sun_path, address->name);
        return !strcmp(resolved->local.sun_path, address->name) ||
               fail(error, "the path %s is too long for a socket", address->name);
    }
    snprintf(port, sizeof port, "%ld", address->port);

    const int status = getaddrinfo(address->name, port, &hints, &found);

    if (status != 0 || !found)
        return fail(error, "cannot find the host %s: %s", address->name, gai_strerror(status));

    const struct addrinfo *chosen = found;

    for (const struct addrinfo *other = found; other; other = other->ai_next)
        if (other->ai_family == AF_INET && chosen->ai_family != AF_INET)
            chosen = other; /* Those who listen on "localhost" mostly mean IPv4. */
    *size = chosen->ai_addrlen;
    memcpy(resolved, chosen->ai_addr, *size);
    freeaddrinfo(found);
    return true;
}

static int give_up(int fd, const char *verb, const struct socket_address *address, int cause,
                   struct error *error)
{
    char text[SOCKET_ADDRESS_TEXT_SIZE];

    socket_address_format(address, text);
    error_set(error, false, "cannot %s %s: %s", verb, text, strerror(cause));
    if (fd >= 0)
        close(fd);
    return -1;
}

static void switch_on(int fd, int level, int option)
{
    const int yes = 1;

    setsockopt(fd, level, option, &yes, sizeof yes);
}

int socket_connect(const struct socket_address *address, struct error *error)
{
    union any_address peer;
    socklen_t size, cause_size = sizeof(int);
    int cause = ETIMEDOUT;

    if (!resolve(address, &peer, &size, error))
        return -1;

    const int fd = socket(peer.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0 || (connect(fd, &peer.any, size) != 0 && errno != EINPROGRESS))
        cause = errno;
    else if (poll(&(struct pollfd){fd, POLLOUT, 0}, 1, CONNECT_TIMEOUT_MS) > 0)
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &cause_size);
    return cause == 0 ? fd : give_up(fd, "connect to", address, cause, error);
}

int socket_accept(int listener)
{
    const int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (fd >= 0)
        switch_on(fd, IPPROTO_TCP, TCP_NODELAY);
    return fd;
}

static bool stays_on_this_machine(const union any_address *own)
{
    if (own->any.sa_family == AF_INET)
        return ntohl(own->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    return own->any.sa_family == AF_UNIX || IN6_IS_ADDR_LOOPBACK(&own->v6.sin6_addr);
}

/* A killed listener leaves its socket's file behind. */
static void remove_if_abandoned(const struct socket_address *address)
{
    struct error ignored;
    struct stat status;

    if (address->is_tcp || lstat(address->name, &status) != 0 || !S_ISSOCK(status.st_mode))
        return;

    const int fd = socket_connect(address, &ignored);

    if (fd >= 0)
        close(fd);
    else
        unlink(address->name);
}

int socket_listen(struct socket_address *address, struct error *error)
{
    union any_address own;
    socklen_t size;

    if (!resolve(address, &own, &size, error))
        return -1;
    if (!stays_on_this_machine(&own)) {
        error_set(error, false, "the simulator listens on loopback only, not on %s", address->name);
        return -1;
    }
    remove_if_abandoned(address);

    const int fd = socket(own.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd >= 0)
        switch_on(fd, SOL_SOCKET, SO_REUSEADDR);
    if (fd < 0 || bind(fd, &own.any, size) != 0 || listen(fd, 16) != 0 ||
        getsockname(fd, &own.any, &size) != 0)
        return give_up(fd, "listen on", address, errno, error);
    if (address->is_tcp)
        address->port = ntohs(own.any.sa_family == AF_INET ? own.v4.sin_port : own.v6.sin6_port);
    return fd;
}

void socket_stop_listening(int listener, const struct socket_address *address)
{
    if (listener < 0)
        return;
    close(listener);
    if (!address->is_tcp)
        unlink(address->name);
}

/* Takes what has come, up to the line's end. Gives the count, or 0 with the cause. */
static size_t read_part_of_line(int fd, char *part, int64_t deadline_ns, struct error *error)
{
    ssize_t count;

    while ((count = recv(fd, part, LINE_CHUNK, MSG_PEEK)) < 0 &&
           (errno == EAGAIN || errno == EINTR) && clock_mono_ns() < deadline_ns)
        poll(&(struct pollfd){fd, POLLIN, 0}, 1, 100);

    if (count > 0 && clock_mono_ns() < deadline_ns) {
        const char *end = memchr(part, '\n', (size_t)count);

        count = recv(fd, part, end ? (size_t)(end + 1 - part) : (size_t)count, 0);
        if (count > 0)
            return (size_t)count;
    }
    error_set(error, false, "%s",
              clock_mono_ns() < deadline_ns ? "the other side closed the connection"
                                            : "the other side sent no whole line in time");
    return 0;
}

char *socket_read_line(int fd, size_t max_size, int timeout_s, struct error *error)
{
    const int64_t deadline_ns = clock_mono_ns() + timeout_s * NS_PER_S;
    char *line = NULL;

    error_set(error, false, "the other side sent a line of more than %zu bytes", max_size);
    for (size_t size = 0, capacity = 0, count = 1; count > 0 && size <= max_size;) {
        if (capacity - size < LINE_CHUNK) {
            capacity = 2 * size + LINE_CHUNK;
            line = reallocate(line, capacity, 1);
        }
        count = read_part_of_line(fd, line + size, deadline_ns, error);
        size += count;
        if (count > 0 && line[size - 1] == '\n') {
            line[size - 1] = '\0';
            return line;
        }
    }
    free(line);
    return NULL;
}
