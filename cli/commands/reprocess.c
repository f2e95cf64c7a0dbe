/* dyno reprocess: reduces stored runs again, perhaps under a corrected rig file. */
#include "cli/revise.h"
#include "runs/stored.h"
#include <stdlib.h>

/* The rig is put together here, since the files that it names are the user's and not a daemon's. */
static bool add_rig(const struct invocation *call, struct archive *archive, json_t *change,
                    struct error *error)
{
    if (call->rig)
        return json_object_set_new(change, "rig", rig_to_json(call->rig)) == 0;
    if (!option_given(&call->arguments, "set"))
        return true;

    const char **settings = option_all(&call->arguments, "set");
    struct rig *rig = stored_run_rig(archive, json_integer_value(json_object_get(change, "run")),
                                     settings, error);
    const bool ok = rig && json_object_set_new(change, "rig", rig_to_json(rig)) == 0;

    rig_free(rig);
    free(settings);
    return ok;
}

static bool run(const struct invocation *call, struct error *error)
{
    return invocation_revise_runs(call, call->arguments.words[0],
                                  json_pack("{ss}", "action", "reprocess"), add_rig, error);
}

const struct command reprocess_command = {
    .name = "reprocess",
    .group = GROUP_ARCHIVE,
    .summary = "make a run's points again from its raw scans",
    .usage = "RUN [-c CORRECTED.ini] [--set SECTION.KEY=VALUE]...",
    .description =
        "Reduces a run again: under its own rig file, under the one given with -c, or\n"
        "with single keys changed by --set. A correction stays in force for that run.\n"
        "Earlier results are kept: see 'dyno show RUN --result 1'.\n"
        "RUN is a number, 'last', or a range such as 3-14, for which --json gives a list.",
    .example = "dyno reprocess 12\n"
               "dyno reprocess 3-14 -c corrected.ini\n"
               "dyno reprocess last --set water.temperature=16.2C",
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
