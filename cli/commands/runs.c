/* dyno runs: lists an archive's runs. */
#include "archive/runs.h"
#include "base/json.h"
#include "cli/command.h"
#include "document/document.h"
#include "cli/run_text.h"
#include <string.h>

static const struct document_column columns[] = {
    {"id", .label = "run", .unit = ""},
    {"started", .label = "started", .unit = "UTC"},
    {"duration_s", "length", "s", .decimals = 1},
    {"state", .label = "state", .unit = ""},
    {"source", .label = "source", .unit = ""},
    {"point_count", .label = "points", .unit = ""},
    {"gap_count", .label = "gaps", .unit = ""},
    {"campaign", .label = "campaign", .unit = ""},
    {"propeller", .label = "propeller", .unit = ""},
    {"name", .label = "name", .unit = ""},
    {0},
};

static bool matches(const struct invocation *call, const json_t *run, const char *label)
{
    const char *wanted = option_text(&call->arguments, label), *text = json_get_text(run, label);

    return !wanted || (text && strcmp(text, wanted) == 0);
}

static void print_runs(json_t *runs)
{
    json_t *run;
    size_t i;

    json_array_foreach (runs, i, run) {
        const char *utc = json_get_text(run, "started_utc");

        if (utc && strlen(utc) > 11)
            json_object_set_new(run, "started", json_sprintf("%.10s %.8s", utc, utc + 11));
        json_put_integer(run, "gap_count",
                         (json_int_t)json_array_size(json_object_get(run, "gaps")));
    }
    rows_print(columns, runs, "No runs.");
}

static bool run(const struct invocation *call, struct error *error)
{
    struct archive *archive = archive_open_reader(invocation_archive_path(call), error);
    json_t *runs = archive ? archive_list_runs(archive, error) : NULL;

    archive_close(archive);
    if (!runs)
        return false;
    for (size_t i = json_array_size(runs); i-- > 0;)
        if (!matches(call, json_array_get(runs, i), "campaign") ||
            !matches(call, json_array_get(runs, i), "propeller"))
            json_array_remove(runs, i);
    if (call->json)
        json_print(stdout, runs);
    else
        print_runs(runs);
    json_decref(runs);
    return true;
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
