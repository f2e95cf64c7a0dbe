/* The registers that a link reads, joined into as few requests as adjacency allows. */
#pragma once
#include "drivers/modbus/port.h"

struct poll_batch {
    enum register_table table;
    unsigned address, count;
    bool is_fresh; /* Whether the last try gave `words`. */
    uint16_t words[MODBUS_MAX_READ_REGISTERS];
};

/* Starts zeroed. */
struct poll_list {
    struct modbus_register *wanted;
    struct poll_batch *batches;
    size_t wanted_count, batch_count;
};

/* Takes TABLE_NONE too, and ignores it. */
void poll_list_add(struct poll_list *list, struct modbus_register place);

/* Makes the batches. They hold no register that was not asked for, since devices refuse those that
 * they lack, and never part a 32-bit value. */
void poll_list_plan(struct poll_list *list, unsigned most_in_batch);
void poll_list_destroy(struct poll_list *list);

bool poll_batch_holds(const struct poll_batch *batch, struct modbus_register place);
double poll_batch_value(const struct poll_batch *batch, struct modbus_register place);

/* NaN unless its last read succeeded. */
double poll_list_value(const struct poll_list *list, struct modbus_register place);
