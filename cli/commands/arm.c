/* dyno arm: enables the drives. */
#include "cli/steering.h"

static bool run(const struct invocation *call, struct error *error)
{
    return steering_command(call, "arm", true, NULL, WAIT_FOR_NOTHING, error);
}

const struct command arm_command = {
    .name = "arm",
    .group = GROUP_CONTROL,
    .summary = "enable the drives, at rest",
    .usage = "",
    .description =
        "Enables the motors with their set-points at 0. It needs flowing scans, a reply\n"
        "from every drive, and no cause for a trip. A replay never arms.",
    .example = "dyno arm && dyno set shaft 600rpm speed 2m/s",
    .run = run,
};
