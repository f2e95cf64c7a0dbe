/* dyno runs: lists an archive's runs. */
#include "base/clock.h"
#include "base/json.h"
#include "cli/command.h"
#include "cli/run_text.h"
#include "document/document.h"
#include "runs/choice.h"
#include <stdlib.h>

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

static json_t *table_row(const struct run_summary *run)
{
    const struct run_list alone = {(struct run_summary *)run, 1};
    json_t *row = json_copy(run->json);
    char *propeller = run_list_labels(&alone, LABEL_propeller), utc[UTC_TEXT_SIZE];

    utc_format(run->started_utc_ns, utc);
    json_object_set_new(row, "started", json_sprintf("%.10s %.8s", utc, utc + 11));
    json_put_text(row, "source", run_source_text(row));
    json_put_integer(row, "gap_count", (json_int_t)run->gap_count);
    json_put_text(row, "propeller", *propeller ? propeller : NULL);
    free(propeller);
    return row;
}

static bool run(const struct invocation *call, struct error *error)
{
    const struct run_labels wanted = run_labels_from_options(&call->arguments);
    const struct run_choice choice = {NULL, wanted.campaign, wanted.propeller};
    struct archive *archive = archive_open_reader(invocation_archive_path(call), error);
    struct run_list runs = {0};
    const bool ok = archive && archive_summarise_runs(archive, NULL, 0, &runs, error);
    json_t *rows = json_array();

    for (size_t i = 0; i < runs.count; i++)
        if (run_fits_labels(&runs.items[i], choice))
            json_array_append_new(rows, call->json ? json_incref(runs.items[i].json)
                                                   : table_row(&runs.items[i]));
    if (ok && call->json)
        json_print(stdout, rows);
    else if (ok)
        rows_print(columns, rows, "No runs.");
    json_decref(rows);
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
