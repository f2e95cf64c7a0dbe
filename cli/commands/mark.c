#include "base/json.h"
#include "cli/command.h"

static void print_mark(const json_t *mark)
{
    printf("Marked run %.0f at %.2f s.\n", json_get_number(mark, "run"),
           json_get_number(mark, "t_s"));
}

static bool run(const struct invocation *call, struct error *error)
{
    json_t *params = json_pack("{so}", "text", json_from_text(call->arguments.words[0]));

    return invocation_show(call, invocation_request(call, "mark", params, error), print_mark);
}

const struct command mark_command = {
    .name = "mark",
    .group = GROUP_RIG,
    .summary = "note something at this moment of the run",
    .usage = "TEXT",
    .description = "Stores a remark with the present time in the run that is recording.",
    .example = "dyno mark \"air drawn in at the tip\"",
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
