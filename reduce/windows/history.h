/* The chunks from which a window may still be made. Old chunks are joined to bound the memory, but
 * only so that a window can still start and end on a whole turn. */
#pragma once
#include "reduce/span.h"

struct chunk {
    bool starts_turn, ends_turn;
    struct span span;
};

/* At 15 turns a second, a carriage run of 20 s fits before any chunks are joined. */
enum { HISTORY_CHUNKS = 320 };

/* Starts zeroed. */
struct history {
    struct chunk *chunks; /* Oldest first. */
    size_t count, capacity;
};

void history_add(struct history *history, const struct chunk *chunk);
void history_forget_before(struct history *history, double time);

/* Empties the chunks since the last turn ended, if that was after `since`. Their flags stay. */
void history_drop_part_turn(struct history *history, double since);
void history_destroy(struct history *history);
