/* The signals that a rig file asks to have recorded: one for each input key of each channel. */
#pragma once
#include "base/scans.h"
#include "model/rig/rig.h"

enum input_kind { INPUT_ANALOG, INPUT_COUNTER, INPUT_LINK };

struct rig_input {
    char column[NAME_SIZE]; /* "shaft" for `input`, "shaft_b" for `input_b`, and so on. */
    const struct rig_section *channel;
    const char *key;
    enum input_kind kind;
    unsigned number;                /* 2 for ai2 or counter2. */
    const struct rig_section *link; /* For INPUT_LINK. */
};

struct rig_inputs {
    size_t count;
    struct rig_input items[MAX_COLUMNS];
};

/* In the file's order. Refuses a channel without an input, and an input that is no aiN,
 * counterN or [link]. */
MUST_CHECK bool rig_inputs_list(const struct rig *rig, struct rig_inputs *inputs,
                                struct error *error);

/* The same for one channel, after those that are listed already. */
MUST_CHECK bool rig_inputs_add(const struct rig *rig, const struct rig_section *channel,
                               struct rig_inputs *inputs, struct error *error);

/* A prefix in any letter case, and up to four digits: "ai" and 3 for "AI3". */
MUST_CHECK bool rig_parse_terminal(const char *text, const char *prefix, unsigned *number);
