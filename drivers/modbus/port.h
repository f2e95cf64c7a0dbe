/* One TCP connection or one serial line. It belongs to one thread. */
#pragma once
#include "base/thread.h"
#include "drivers/modbus/request.h"
#include <modbus.h>

/* Lets its owner get a stop past an unanswered request. */
struct port_interruption {
    struct wakeup *wakeup;

    /* Called once a reply is slow in coming, and then whenever the wakeup is signalled. On TCP it
     * may use port_send_ahead. On a serial line, true gives the wait up. */
    bool (*on_delay)(void *owner);
    void *owner;
};

struct port {
    struct port_interruption interruption; /* Optional. The rest starts zeroed. */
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

/* One try, connecting first if need be. Any result but REPLY_GOOD sets the error. */
enum reply_result port_exchange(struct port *port, const struct link_settings *link,
                                const struct modbus_request *request, uint16_t *words,
                                struct error *error);

/* Sends a write behind the request in flight. Its reply is dropped, so it must be repeated. */
void port_send_ahead(struct port *port, const struct modbus_request *request);
