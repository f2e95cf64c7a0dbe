/* Modbus requests, and the checking of their replies. libmodbus carries them; its own calls are not
 * used, because they cannot be overtaken and accept any echo of a write. */
#pragma once
#include "drivers/modbus/link_settings.h"
#include "drivers/modbus/registers.h"

enum { MAX_READ_COUNT = 125 };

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
bool request_is_read(const struct modbus_request *request);

/* `reply` runs from the unit to the end of the data. A read's values go to `words`, a bit to a
 * word. Any result but REPLY_GOOD sets the error. */
enum reply_result request_check_reply(const struct modbus_request *request, const uint8_t *reply,
                                      size_t size, uint16_t *words, struct error *error);
