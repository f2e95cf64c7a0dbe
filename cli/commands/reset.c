/* dyno reset: clears a trip. */
#include "cli/steering.h"

static bool run(const struct invocation *call, struct error *error)
{
    return steering_command(call, "reset", true, NULL, WAIT_FOR_NOTHING, error);
}

const struct command reset_command = {
    .name = "reset",
    .group = GROUP_CONTROL,
    .summary = "clear a trip",
    .usage = "",
    .description = "Clears a trip and the drives' own faults, and leaves the rig disarmed. It is\n"
                   "refused while a cause for a trip still stands.",
    .example = "dyno reset && dyno arm",
    .run = run,
};
