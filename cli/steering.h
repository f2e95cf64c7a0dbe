/* What the commands that move the rig share. */
#pragma once
#include "cli/command.h"
#include "proto/steering.h"

/* Makes one call, with a ticket if it `moves` the rig, waits, and prints. Takes `params`. */
MUST_CHECK bool steering_command(const struct invocation *call, const char *method, bool moves,
                                 json_t *params, enum steering_wait wait, struct error *error);

void steering_print_state(const json_t *status);
