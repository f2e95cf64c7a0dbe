/* From a rig file to a command that the board accepts, and the layout that it will give. */
#pragma once
#include "drivers/comedi/board.h"
#include "model/rig/inputs.h"

struct scan_plan {
    comedi_cmd command; /* Points into `channels`, so a plan must not be copied. */
    unsigned channels[MAX_COLUMNS];
    size_t columns[MAX_COLUMNS]; /* Where each entry of `channels` goes in the layout. */
    size_t sample_size, scan_size;
    int64_t period_ns;
};

/* Claims the analog inputs, and sets the kernel's buffer. The layout gets a column for each analog
 * input and counter in the file's order; those of counters have only their names so far. */
MUST_CHECK bool scan_plan_make(struct scan_plan *plan, comedi_t *board, const struct rig *rig,
                               const struct rig_inputs *inputs, struct layout *layout,
                               struct error *error);
