#include "drivers/modbus/port.h"
#include "base/clock.h"
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <unistd.h>

enum { UNIT, FUNCTION, ADDRESS, COUNT = 4, ECHO_SIZE = 6 }; /* Places in a request. */
enum { EXCEPTION_CODE = 2, BYTE_COUNT = 2, DATA = 3 };      /* Places in a reply. */
enum { EXCEPTION_BIT = 0x80, COIL_ON = 0xFF00 };
enum { BITS_PER_CHARACTER = 11, CRC_SIZE = 2, TCP_PREFIX_SIZE = 6, NS_PER_US = 1000 };

static const int64_t SHORTEST_PAUSE_NS = 1750000;      /* Between frames, above 19200 baud. */
static const int64_t SEEMS_SILENT_NS = 50 * NS_PER_MS; /* Most serial units answer sooner. */

/* Simple servers drop the second of two requests that reach them together. */
static const int64_t HEAD_START_NS = NS_PER_MS / 2;

enum wait_result { WAIT_READABLE, WAIT_OVER, WAIT_ABANDONED };

static void put_word(struct modbus_request *request, unsigned word)
{
    request->bytes[request->size++] = (uint8_t)(word >> 8);
    request->bytes[request->size++] = (uint8_t)word;
}

static unsigned word_at(const uint8_t *bytes)
{
    return (unsigned)bytes[0] << 8 | bytes[1];
}

static struct modbus_request begin(const struct link_settings *link, uint8_t function,
                                   unsigned address, unsigned argument)
{
    struct modbus_request request = {{(uint8_t)link->unit, function}, 2};

    put_word(&request, address);
    put_word(&request, argument);
    return request;
}

struct modbus_request request_to_read(const struct link_settings *link, enum register_table table,
                                      unsigned address, unsigned count)
{
    static const uint8_t functions[] = {
        [TABLE_COIL] = MODBUS_FC_READ_COILS,
        [TABLE_DISCRETE] = MODBUS_FC_READ_DISCRETE_INPUTS,
        [TABLE_HOLDING] = MODBUS_FC_READ_HOLDING_REGISTERS,
        [TABLE_INPUT] = MODBUS_FC_READ_INPUT_REGISTERS,
    };

    return begin(link, functions[table], address, count);
}

struct modbus_request request_to_write(const struct link_settings *link,
                                       struct modbus_register place, const uint16_t words[2])
{
    const unsigned width = register_width(place);

    if (place.table == TABLE_COIL)
        return begin(link, MODBUS_FC_WRITE_SINGLE_COIL, place.address, words[0] ? COIL_ON : 0);
    if (width == 1 && !link->writes_with_16)
        return begin(link, MODBUS_FC_WRITE_SINGLE_REGISTER, place.address, words[0]);

    struct modbus_request request =
        begin(link, MODBUS_FC_WRITE_MULTIPLE_REGISTERS, place.address, width);

    request.bytes[request.size++] = (uint8_t)(2 * width);
    for (unsigned i = 0; i < width; i++)
        put_word(&request, words[i]);
    return request;
}

static bool request_is_read(const struct modbus_request *request)
{
    return request->bytes[FUNCTION] <= MODBUS_FC_READ_INPUT_REGISTERS;
}

static enum reply_result describe_exception(const struct modbus_request *request, unsigned code,
                                            struct error *error)
{
    const bool may_pass = code == MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY ||
                          code == MODBUS_EXCEPTION_GATEWAY_PATH ||
                          code == MODBUS_EXCEPTION_GATEWAY_TARGET;
    const bool is_known =
        code > 0 && code < MODBUS_EXCEPTION_MAX && code != MODBUS_EXCEPTION_NOT_DEFINED;

    error_set(error, false, "function %u at address %u gives exception %u (%s)",
              request->bytes[FUNCTION], word_at(request->bytes + ADDRESS), code,
              is_known ? modbus_strerror(MODBUS_ENOBASE + (int)code) : "unknown");
    return may_pass ? REPLY_MISSING : REPLY_REFUSED;
}

static bool take_values(const struct modbus_request *request, const uint8_t *reply, size_t size,
                        uint16_t *words)
{
    const bool are_bits = request->bytes[FUNCTION] <= MODBUS_FC_READ_DISCRETE_INPUTS;
    const unsigned count = word_at(request->bytes + COUNT);
    const unsigned data_size = are_bits ? (count + 7) / 8 : 2 * count;

    if (reply[BYTE_COUNT] != data_size || size != DATA + data_size)
        return false;
    for (unsigned i = 0; i < count; i++)
        words[i] = (uint16_t)(are_bits ? reply[DATA + i / 8] >> i % 8 & 1U
                                       : word_at(reply + DATA + 2 * i));
    return true;
}

/* `reply` runs from the unit to the end of the data. */
static enum reply_result check_reply(const struct modbus_request *request, const uint8_t *reply,
                                     size_t size, uint16_t *words, struct error *error)
{
    const uint8_t function = request->bytes[FUNCTION];

    if (size >= DATA && reply[UNIT] == request->bytes[UNIT]) {
        if (reply[FUNCTION] == (function | EXCEPTION_BIT))
            return describe_exception(request, reply[EXCEPTION_CODE], error);
        if (request_is_read(request)
                ? reply[FUNCTION] == function && take_values(request, reply, size, words)
                : size == ECHO_SIZE && memcmp(reply, request->bytes, ECHO_SIZE) == 0)
            return REPLY_GOOD;
    }
    error_set(error, false, "the reply does not match the request");
    return REPLY_MISSING;
}

static void set_timeout(struct port *port, int64_t timeout_ns)
{
    modbus_set_response_timeout(port->context, (uint32_t)(timeout_ns / NS_PER_S),
                                (uint32_t)(timeout_ns % NS_PER_S / NS_PER_US));
}

/* Locked before libmodbus opens it, since that alone resets the line under its other user. */
static bool lock_line(struct port *port, const char *device, struct error *error)
{
    port->lock_fd = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port->lock_fd < 0)
        return fail(error, "cannot open %s: %s%s", device, strerror(errno),
                    errno == EACCES ? "; the user must be in the group dialout" : "");
    if (flock(port->lock_fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    close(port->lock_fd);
    return fail(error, "%s is in use by another program", device);
}

static modbus_t *new_context(const struct link_settings *link)
{
    if (!link->is_serial)
        return modbus_new_tcp_pi(link->host, link->service);
    /* A pseudo-terminal has no parity, and refuses to be given one. */
    return modbus_new_rtu(link->address, link->baud, link_is_loopback(link) ? 'N' : link->parity, 8,
                          link->stop_bits);
}

bool port_connect(struct port *port, const struct link_settings *link, struct error *error)
{
    port->is_serial = link->is_serial;
    port->character_ns = BITS_PER_CHARACTER * NS_PER_S / link->baud;
    if (link->is_serial && !lock_line(port, link->address, error))
        return false;
    port->context = new_context(link);
    if (port->context) {
        set_timeout(port, link->timeout_ns);
        modbus_set_byte_timeout(port->context, 0, 0); /* Or each fragment would start it anew. */
        if (modbus_connect(port->context) == 0)
            return true;
    }
    error_set(error, false, "cannot connect to %s: %s", link->address,
              modbus_strerror(errno == EINPROGRESS ? ETIMEDOUT : errno));
    modbus_free(port->context);
    port->context = NULL;
    if (link->is_serial)
        close(port->lock_fd);
    return false;
}

void port_close(struct port *port)
{
    if (!port->context)
        return;
    modbus_close(port->context);
    modbus_free(port->context);
    port->context = NULL;
    port->sent_ahead = 0;
    if (port->is_serial)
        close(port->lock_fd);
}

/* TCP is framed here, since libmodbus gives every raw request the transaction number 0. */
static bool send_request(struct port *port, const struct modbus_request *request)
{
    if (port->is_serial)
        return modbus_send_raw_request(port->context, request->bytes, (int)request->size) > 0;

    const uint16_t number = ++port->transaction;
    const size_t size = TCP_PREFIX_SIZE + request->size;
    uint8_t frame[TCP_PREFIX_SIZE + sizeof request->bytes] = {
        (uint8_t)(number >> 8), (uint8_t)number, [TCP_PREFIX_SIZE - 1] = (uint8_t)request->size};

    memcpy(frame + TCP_PREFIX_SIZE, request->bytes, request->size);
    errno = EMBBADDATA; /* For a frame that goes out in part. */
    return send(modbus_get_socket(port->context), frame, size, MSG_NOSIGNAL) == (ssize_t)size;
}

void port_send_ahead(struct port *port, const struct modbus_request *request)
{
    if (!port->is_serial && send_request(port, request))
        port->sent_ahead++;
}

static int poll_until(struct pollfd *waits, nfds_t count, int64_t end_ns)
{
    const int64_t now_ns = clock_mono_ns(), left_ns = end_ns > now_ns ? end_ns - now_ns : 0;

    return ppoll(waits, count, &(struct timespec){left_ns / NS_PER_S, left_ns % NS_PER_S}, NULL);
}

/* Waits until `end_ns`, or for a byte if `watch`. The owner may step in from `yield_ns` on. */
static enum wait_result wait_for(struct port *port, bool watch, int64_t yield_ns, int64_t end_ns)
{
    const bool yields = yield_ns < end_ns;
    struct pollfd waits[] = {{watch ? modbus_get_socket(port->context) : -1, POLLIN, 0},
                             {yields ? port->wakeup->fd : -1, POLLIN, 0}};

    if (poll_until(waits, 1, yields ? yield_ns : end_ns) > 0)
        return WAIT_READABLE;
    while (yields) {
        if (port->on_delay(port->owner) && port->is_serial)
            return WAIT_ABANDONED;
        if (poll_until(waits, COUNT_OF(waits), end_ns) == 0)
            break;
        if (waits[0].revents)
            return WAIT_READABLE;
        wakeup_clear(port->wakeup);
        port->was_woken = true;
    }
    return WAIT_OVER;
}

static enum reply_result receive_failure(struct error *error)
{
    if (errno == ETIMEDOUT || errno >= MODBUS_ENOBASE) {
        error_set(error, false, "the reply is %s", errno == ETIMEDOUT ? "cut short" : "garbled");
        return REPLY_MISSING;
    }
    error_set(error, false, "the connection is broken: %s", modbus_strerror(errno));
    return REPLY_BROKEN;
}

/* Receives one frame. A frame from another unit of a serial line is passed over. */
static enum reply_result receive(struct port *port, const struct link_settings *link,
                                 int64_t yield_ns, uint8_t frame[MODBUS_MAX_ADU_LENGTH], int *size,
                                 struct error *error)
{
    const int64_t end_ns = clock_mono_ns() + link->timeout_ns;

    do {
        const enum wait_result waited = wait_for(port, true, yield_ns, end_ns);

        if (waited != WAIT_READABLE) {
            error_set(error, false, "no reply within %g ms", (double)link->timeout_ns / NS_PER_MS);
            return waited == WAIT_OVER ? REPLY_MISSING : REPLY_ABANDONED;
        }

        const int64_t left_ns = end_ns - clock_mono_ns();

        set_timeout(port, left_ns > NS_PER_MS ? left_ns : NS_PER_MS);
        *size = modbus_receive_confirmation(port->context, frame);
    } while (*size == 0 && clock_mono_ns() < end_ns);
    if (*size == 0)
        errno = EMBBADSLAVE;
    return *size > 0 ? REPLY_GOOD : receive_failure(error);
}

static enum reply_result ask(struct port *port, const struct link_settings *link,
                             const struct modbus_request *request, uint16_t *words,
                             struct error *error)
{
    const int header = modbus_get_header_length(port->context) - 1; /* Before the unit. */
    uint8_t frame[MODBUS_MAX_ADU_LENGTH];
    int size;

    if (port->is_serial) {
        clock_sleep_until(port->quiet_from_ns);
        modbus_set_slave(port->context, link->unit);
    }
    modbus_flush(port->context);
    if (!send_request(port, request))
        return receive_failure(error);

    const uint16_t transaction = port->transaction; /* A stop that overtakes takes the next. */
    const int64_t patience_ns =
        port->is_serial ? (int64_t)(request->size + CRC_SIZE) * port->character_ns + SEEMS_SILENT_NS
                        : HEAD_START_NS;
    const enum reply_result result =
        receive(port, link, clock_mono_ns() + patience_ns, frame, &size, error);
    const int64_t pause_ns = port->character_ns * 7 / 2;

    port->quiet_from_ns =
        clock_mono_ns() + (pause_ns > SHORTEST_PAUSE_NS ? pause_ns : SHORTEST_PAUSE_NS);
    if (result != REPLY_GOOD)
        return result;
    if (!port->is_serial && word_at(frame) != transaction) {
        error_set(error, false, "the reply answers another request");
        return REPLY_MISSING;
    }
    return check_reply(request, frame + header,
                       (size_t)(size - header - (port->is_serial ? CRC_SIZE : 0)), words, error);
}

/* A late reply would answer the next request, so a connection that missed one is given up. */
static enum reply_result exchange_on_tcp(struct port *port, const struct link_settings *link,
                                         const struct modbus_request *request, uint16_t *words,
                                         struct error *error)
{
    const enum reply_result result = ask(port, link, request, words, error);
    bool in_step = result == REPLY_GOOD || result == REPLY_REFUSED;

    for (; in_step && port->sent_ahead > 0; port->sent_ahead--) {
        uint8_t frame[MODBUS_MAX_ADU_LENGTH];
        struct error ignored;
        int size;

        in_step = receive(port, link, 0, frame, &size, &ignored) == REPLY_GOOD;
    }
    if (!in_step)
        port_close(port);
    return result;
}

/* A serial reply does not say which request it answers. After a missed one, nothing that the
 * unit says counts as a reading until it has answered and then had time to fall silent. A write
 * need not wait, since its echo is compared. */
static enum reply_result exchange_on_serial(struct port *port, const struct link_settings *link,
                                            const struct modbus_request *request, uint16_t *words,
                                            struct error *error)
{
    bool *may_answer_late = &port->may_answer_late[link->unit];
    enum reply_result result = ask(port, link, request, words, error);

    if (*may_answer_late && request_is_read(request) &&
        (result == REPLY_GOOD || result == REPLY_REFUSED)) {
        error_set(error, false, "the line was needed for a stop");
        if (wait_for(port, false, 0, clock_mono_ns() + link->timeout_ns) == WAIT_ABANDONED)
            return REPLY_ABANDONED;
        *may_answer_late = false;
        result = ask(port, link, request, words, error);
    }
    if (result == REPLY_MISSING || result == REPLY_ABANDONED)
        *may_answer_late = true;
    if (result == REPLY_BROKEN)
        port_close(port);
    return result;
}

enum reply_result port_exchange(struct port *port, const struct link_settings *link,
                                const struct modbus_request *request, uint16_t *words,
                                struct error *error)
{
    if (!port->context && !port_connect(port, link, error))
        return REPLY_BROKEN;
    port->was_woken = false;

    const enum reply_result result = port->is_serial
                                         ? exchange_on_serial(port, link, request, words, error)
                                         : exchange_on_tcp(port, link, request, words, error);

    if (port->was_woken) /* The owner has yet to act on it properly. */
        wakeup_signal(port->wakeup);
    return result;
}
