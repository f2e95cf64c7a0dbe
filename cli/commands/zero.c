#include "base/json.h"
#include "cli/command.h"

enum { PATIENCE_S = 120 }; /* Just after its start, the daemon waits for enough scans. */

static void print_zero(const json_t *zero)
{
    const char *name;
    const json_t *channel;

    printf("Zero taken over %.1f s.\n", json_get_number(zero, "duration_s"));
    json_object_foreach (json_object_get(zero, "channels"), name, channel)
        printf("  %-14s reads %+.6f, which was %+.4g %s\n", name,
               json_get_number(channel, "reading"), json_get_number(channel, "offset"),
               json_get_text(channel, "unit"));
}

static bool run(const struct invocation *call, struct error *error)
{
    json_t *zero = invocation_patient_request(call, "zero", NULL, PATIENCE_S, error);

    return invocation_show(call, zero, print_zero);
}

const struct command zero_command = {
    .name = "zero",
    .group = GROUP_RIG,
    .summary = "measure the zero of the load channels",
    .description =
        "Takes the last seconds of the load channels as their zero. It is refused unless\n"
        "the shaft and the water are at rest and the signals are quiet. The zero serves\n"
        "the runs that follow, and closes the runs before it that lack one.",
    .example = "dyno zero",
    .run = run,
};
