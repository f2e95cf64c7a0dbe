/* dyno runs: lists an archive's runs. */
#include "base/json.h"
#include "cli/command.h"
#include "cli/run_text.h"
#include "runs/choice.h"

static bool run(const struct invocation *call, struct error *error)
{
    const struct run_labels wanted = run_labels_from_options(&call->arguments);
    struct archive *archive = archive_open_reader(invocation_archive_path(call), error);
    struct run_list runs = {0};
    const bool ok = archive && archive_summarise_runs(archive, NULL, 0, &runs, error);

    run_list_keep(&runs, wanted.campaign, wanted.propeller);

    json_t *json = run_list_to_json(&runs);

    if (ok && call->json)
        json_print(stdout, json);
    else if (ok)
        listing_print(runs_listing(json));
    json_decref(json);
    run_list_destroy(&runs);
    archive_close(archive);
    return ok;
}

const struct command runs_command = {
    .name = "runs",
    .group = GROUP_ARCHIVE,
    .summary = "list the runs in an archive",
    .usage = "",
    .description = "Lists runs, oldest first. It works while the daemon records.",
    .example = "dyno runs --archive runs.db\n"
               "dyno runs --campaign 2026-03 --json",
    .options =
        (const struct option_spec[]){
            {"campaign", "TEXT", .help = "only the runs of this campaign"},
            {"propeller", "TEXT", .help = "only the runs of this propeller"},
            {0},
        },
    .run = run,
};
