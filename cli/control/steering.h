/* What the commands that move the rig share. */
#pragma once
#include "cli/command.h"
#include "proto/steering.h"

/* Makes one call, with a ticket if it `moves` the rig; waits; and prints
 * the rig's state. Takes `params`. */
MUST_CHECK bool steering_command(const struct invocation *call, const char *method, bool moves,
                                 json_t *params, enum steering_wait wait, struct error *error);

/* Prints a result as JSON or by `view`; with none, as the rig's state. Takes it; false for NULL. */
MUST_CHECK bool steering_show(const struct invocation *call, json_t *result,
                              void (*view)(const json_t *));
