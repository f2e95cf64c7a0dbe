/* Scans from another program, such as dyno-sim or the reader of a board that Comedi lacks. */
#include "base/clock.h"
#include "drivers/source.h"
#include "proto/scan_socket/address.h"
#include "proto/scan_socket/frames.h"
#include "proto/scan_socket/greeting.h"
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* Silence is counted in waits, not by the clock, so that a stopped daemon does not blame the
 * feeder. */
enum { WAIT_MS = 100, SILENCE_S = 5, BUFFER_SIZE = 1 << 17 };

struct scan_socket {
    int fd;
    char address[SOCKET_ADDRESS_TEXT_SIZE];
    struct layout layout;
    struct frame_decoder decoder;
    bool started;
    unsigned silent_waits;
    const uint8_t *next; /* What has come and is not yet decoded lies from here to `end`. */
    uint8_t *end;
    uint8_t buffer[BUFFER_SIZE];
};

static bool find_address(const struct rig *rig, struct socket_address *address, struct error *error)
{
    return socket_address_of_key(address, rig, rig_section(rig, "source", NULL), "device",
                                 DEFAULT_SCAN_ADDRESS, error);
}

static bool check(const struct setup *setup, struct error *error)
{
    struct socket_address address;

    return find_address(setup->rig, &address, error);
}

static bool check_columns(const struct layout *wanted, const struct layout *layout,
                          struct error *error)
{
    for (size_t i = 0; i < wanted->column_count; i++) {
        const struct column *column = &wanted->columns[i];

        if (column->kind != READING_REGISTER && layout_find(layout, column->name) < 0)
            return fail(error, "the feeder has no column '%s', which the rig file asks for",
                        column->name);
    }
    return true;
}

static bool read_greeting(struct scan_socket *source, const struct setup *setup,
                          struct source_info *info, struct error *error)
{
    AUTO_FREE char *line = socket_read_line(source->fd, GREETING_MAX_SIZE, SILENCE_S, error);

    if (!line || !greeting_parse(info, line, error) ||
        (!info->rig && !check_columns(&setup->scaler.layout, &info->layout, error)))
        return fail_within(error, "%s", source->address);
    source->layout = info->layout;
    return true;
}

static void close_socket(void *argument)
{
    struct scan_socket *source = argument;

    if (source->fd >= 0)
        close(source->fd);
    free(source);
}

static void *open_socket(const struct setup *setup, const struct source_options *options,
                         struct source_info *info, struct error *error)
{
    struct socket_address address;

    (void)options; /* The feeder sets the pace. */
    if (!find_address(setup->rig, &address, error))
        return NULL;

    struct scan_socket *source = allocate(1, sizeof *source);

    socket_address_format(&address, source->address);
    source->decoder.layout = &source->layout;
    source->next = source->end = source->buffer;
    source->fd = socket_connect(&address, error);
    if (source->fd >= 0 && read_greeting(source, setup, info, error))
        return source;
    close_socket(source);
    return NULL;
}

/* Waits a little for more bytes. False if the feeder has gone, or is silent for too long. */
static bool receive(struct scan_socket *source, struct error *error)
{
    const size_t left = (size_t)(source->end - source->next);

    memmove(source->buffer, source->next, left);
    source->next = source->buffer;
    source->end = source->buffer + left;
    if (poll(&(struct pollfd){source->fd, POLLIN, 0}, 1, WAIT_MS) == 0)
        return ++source->silent_waits < SILENCE_S * 1000 / WAIT_MS ||
               fail(error, "the feeder has sent nothing for %d s", SILENCE_S);

    const ssize_t count = recv(source->fd, source->end, BUFFER_SIZE - left, 0);

    if (count <= 0)
        return (count < 0 && (errno == EAGAIN || errno == EINTR)) ||
               fail(error, "the feeder closed the connection");
    source->end += count;
    source->silent_waits = 0;
    return true;
}

static enum source_result read_socket(void *argument, struct block *block, struct error *error)
{
    struct scan_socket *source = argument;
    enum frame_result result =
        frame_decode(&source->decoder, &source->next, source->end, block, error);

    if (!source->started) /* If this fails, so does the receiving. */
        source->started =
            send(source->fd, GREETING_ANSWER, strlen(GREETING_ANSWER), MSG_NOSIGNAL) > 0;
    if (result == FRAME_NEEDS_BYTES)
        result = receive(source, error)
                     ? frame_decode(&source->decoder, &source->next, source->end, block, error)
                     : FRAME_BAD;

    if (result == FRAME_NEEDS_BYTES)
        return SOURCE_WAITING;
    if (block->scans > 0) { /* What came before a failure is good; the next read fails again. */
        const int64_t now_ns = clock_mono_ns();

        if (block->mono_ns <= 0 || block->mono_ns > now_ns)
            block->mono_ns = now_ns;
        return SOURCE_BLOCK;
    }
    if (result == FRAME_ENDED)
        return SOURCE_ENDED;
    error_prefix(error, "%s", source->address);
    return SOURCE_LOST;
}

const struct source_driver socket_source = {
    .name = "socket",
    .kind = SOURCE_LIVE,
    .has_feeder = true,
    .check = check,
    .open = open_socket,
    .read = read_socket,
    .close = close_socket,
};
