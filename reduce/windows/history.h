/* The spans from which a window may yet be made, in bounded memory: as they age they are joined,
 * but never so that whole turns can no longer be picked out. */
#pragma once
#include "reduce/span.h"

struct chunk {
    bool starts_turn, ends_turn;
    struct span span;
};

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
