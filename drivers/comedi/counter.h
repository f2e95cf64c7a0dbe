/* A board's counters: counting an encoder's pulses, and timing a strobe from them. */
#pragma once
#include "drivers/comedi/board.h"

/* Checks a channel's `terminal` and `terminal_b`. */
MUST_CHECK bool counter_check(const struct rig_section *channel, bool is_counter,
                              struct error *error);

/* Claims the channel's counter and sets it counting. */
MUST_CHECK bool counter_start(comedi_t *board, const struct rig_section *channel, unsigned number,
                              struct board_channel *at, struct error *error);

/* The count, and when it was taken. */
MUST_CHECK bool counter_read(comedi_t *board, struct board_channel at, uint32_t *code,
                             int64_t *mono_ns);

struct strobe_wiring {
    struct terminal counter, encoder, index, output;
    unsigned pulses_per_rev, width;
};

MUST_CHECK bool strobe_wiring_read(const struct rig_section *section, struct strobe_wiring *wiring,
                                   struct error *error);

/* Gives one pulse after each index pulse, at the encoder's nearest step to the angle. */
MUST_CHECK bool strobe_start(comedi_t *board, const struct strobe_wiring *wiring, double angle_deg,
                             double *actual_deg, struct error *error);
void strobe_stop(comedi_t *board, const struct strobe_wiring *wiring);
