/* Turns a signal's cells into the values on which its steadiness is judged. */
#pragma once
#include "reduce/windows/steadiness.h"

/* The mean over `scans` scans that ended at `until`. With none, the cell says nothing. */
struct signal_cell {
    double mean, scans, until;
};

enum { SMOOTHER_CELLS = 48 };

/* Starts zeroed. */
struct smoother {
    struct signal_cell cells[SMOOTHER_CELLS]; /* A ring. Cells that say nothing are not in it. */
    size_t count, fresh;
};

void smoother_add(struct smoother *smoother, struct signal_cell cell);

/* The mean of the cells since the last call; false if there were none. For a slow shaft it reaches
 * back over a whole turn, which cancels uneven teeth and uneven running. */
bool smoother_take(struct smoother *smoother, const struct reduce_settings *settings,
                   enum steady_signal signal, struct signal_value *value);
