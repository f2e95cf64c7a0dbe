/* dyno show: one run, with its points. */
#include "archive/runs.h"
#include "base/json.h"
#include "cli/runs.h"
#include "runs/choice.h"
#include <limits.h>

static bool show_rig(const struct invocation *call, struct archive *archive, int64_t id,
                     struct error *error)
{
    struct stored_run run;

    if (!archive_load_run(archive, id, &run, error))
        return false;
    if (call->json)
        json_print(stdout, run.rig);
    else
        stored_rig_write(stdout, run.rig);
    stored_run_destroy(&run);
    return true;
}

static bool show_points(const struct invocation *call, struct archive *archive, int64_t id,
                        long result, struct error *error)
{
    json_auto_t *run = archive_show_run(archive, id, error);

    if (!run ||
        (result && json_object_set_new(run, "points",
                                       archive_result_points(archive, id, result, error)) != 0))
        return false;
    json_put_integer(run, "point_count",
                     (json_int_t)json_array_size(json_object_get(run, "points")));
    return invocation_show(call, json_incref(run), run_print);
}

static bool run(const struct invocation *call, struct error *error)
{
    const bool wants_rig = option_given(&call->arguments, "rig-file");
    long result = 0;
    int64_t id;

    if (!option_integer(&call->arguments, "result", 1, INT_MAX, &result, error))
        return false;
    if (result && wants_rig)
        return fail_usage(error, "give --result or --rig-file, not both");

    AUTO_HANDLE(archive_close)
    struct archive *archive = archive_open_reader(invocation_archive_path(call), error);

    if (!archive || !run_id_parse(call->arguments.words[0], archive, &id, error))
        return false;
    return wants_rig ? show_rig(call, archive, id, error)
                     : show_points(call, archive, id, result, error);
}

const struct command show_command = {
    .name = "show",
    .group = GROUP_ARCHIVE,
    .summary = "show a run and its points",
    .usage = "RUN",
    .description =
        "Shows a run's particulars, gaps, marks and points. RUN is a number, or 'last'.\n"
        "A column headed ± is the 95 % uncertainty of the one before it.",
    .example = "dyno show last\n"
               "dyno show 12 --result 1 --json",
    .options =
        (const struct option_spec[]){
            {"result", "N", .help = "the points of an earlier result; 1 is the first"},
            {"rig-file", .help = "print the rig file that the points come from instead"},
            {0},
        },
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
