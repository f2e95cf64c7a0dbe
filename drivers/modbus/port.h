/* Modbus requests, and the port that carries them. libmodbus's own read and write calls are not
 * used, because they cannot be overtaken and accept any echo of a write. */
#pragma once
#include "base/thread.h"
#include "drivers/modbus/link_settings.h"
#include "drivers/modbus/registers.h"
#include <modbus.h>

struct modbus_request {
    uint8_t bytes[11]; /* From the unit on. */
    size_t size;
};

enum reply_result {
    REPLY_GOOD,
    REPLY_REFUSED,   /* An exception: the device is there, and says no. */
    REPLY_MISSING,   /* None in time, a garbled one, or "busy". Worth another try. */
    REPLY_BROKEN,    /* The connection is gone. */
    REPLY_ABANDONED, /* Not awaited, to free a serial line for a stop. */
};

struct modbus_request request_to_read(const struct link_settings *link, enum register_table table,
                                      unsigned address, unsigned count);
struct modbus_request request_to_write(const struct link_settings *link,
                                       struct modbus_register place, const uint16_t words[2]);

/* One TCP connection or one serial line. It belongs to one thread, and starts zeroed but for the
 * first three, which let that thread get a stop past an unanswered request. */
struct port {
    /* Called once a reply is slow in coming, and then whenever the wakeup is signalled. On TCP it
     * may use port_send_ahead. On a serial line, true gives the wait up. */
    bool (*on_delay)(void *owner);
    void *owner;
    struct wakeup *wakeup;

    modbus_t *context;
    int lock_fd;
    bool is_serial, was_woken;
    unsigned sent_ahead;
    uint16_t transaction; /* Of the last request on TCP. It counts on across connections. */
    int64_t character_ns, quiet_from_ns;
    bool may_answer_late[UINT8_MAX + 1]; /* By unit, on a serial line. */
};

MUST_CHECK bool port_connect(struct port *port, const struct link_settings *link,
                             struct error *error);
void port_close(struct port *port);

/* One try, connecting first if need be. A read's values go to `words`, a bit to a word. Any result
 * but REPLY_GOOD sets the error. */
enum reply_result port_exchange(struct port *port, const struct link_settings *link,
                                const struct modbus_request *request, uint16_t *words,
                                struct error *error);

/* Sends a write behind the request in flight. Its reply is dropped, so it must be repeated. */
void port_send_ahead(struct port *port, const struct modbus_request *request);
