/* dyno plan: runs a table of conditions. */
#include "model/plan/plan.h"
#include "base/file.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/control/plan_view.h"
#include "cli/control/steering.h"
#include <stdlib.h>
#include <string.h>

static bool read_text(json_t *params, const char *path, struct error *error)
{
    size_t size;
    char *bytes = file_read(path, 2 * PLAN_MAX_BYTES, &size, error); /* It may be UTF-16. */

    if (!bytes)
        return false;
    char *text = text_decode(bytes, size);
    const bool is_text = text != NULL;

    json_put_text(params, "text", text);
    free(text);
    free(bytes);
    return is_text || fail(error, "%s is not a text file: save the plan as CSV", path);
}

static json_t *read_params(const struct arguments *arguments, struct error *error)
{
    json_t *columns = json_array(), *params = json_pack("{so}", "columns", columns);
    long from_row = 1;

    if (!option_integer(arguments, "from-row", 1, PLAN_MAX_ROWS, &from_row, error) ||
        !read_text(params, arguments->words[0], error)) {
        json_decref(params);
        return NULL;
    }
    json_put_text(params, "name", basename(arguments->words[0]));
    json_put_integer(params, "from_row", from_row);
    json_put_text(params, "decimal", option_text(arguments, "decimal"));
    for (size_t i = 0; option_nth(arguments, "column", i); i++)
        json_array_append_new(columns, json_from_text(option_nth(arguments, "column", i)));
    return params;
}

static bool dry_run(const struct invocation *call, struct error *error)
{
    json_t *params = read_params(&call->arguments, error);

    if (!params)
        return false;
    json_t *checked = call->rig
                          ? plan_check_offline(params, call->rig, error)
                          : invocation_request(call, "plan.check", json_incref(params), error);

    json_decref(params);
    return steering_show(call, checked, plan_view_dry_run);
}

/* Takes the daemon's answer to the order. A plan that is started is followed to its end. */
static bool follow_order(const struct invocation *call, struct client *client, json_t *answer,
                         bool starts_plan, struct error *error)
{
    const bool waits = !option_given(&call->arguments, "no-wait");

    if (!steering_discard(answer))
        return false;
    json_t *plan = waits ? steering_follow_plan(client, plan_view_step, error)
                         : client_call(client, "plan.status", NULL, error);
    const bool went_well = plan && (!waits || !starts_plan || steering_check_plan(plan, error));

    return steering_show(call, plan, plan_view_status) && went_well;
}

static bool start(const struct invocation *call, struct client *client, struct error *error)
{
    static const char *const labels[] = {"campaign", "propeller", "operator"};
    json_t *params = read_params(&call->arguments, error);

    if (!params)
        return false;
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        json_put_text(params, labels[i], option_text(&call->arguments, labels[i]));
    json_object_set_new(params, "carriage_at_start",
                        json_boolean(option_given(&call->arguments, "carriage-at-start")));
    return follow_order(call, client, client_call_motion(client, "plan.start", params, error), true,
                        error);
}

static bool give_order(const struct invocation *call, struct client *client, struct error *error)
{
    const char *word = call->arguments.words[0];

    if (strcmp(word, "status") == 0)
        return steering_show(call, client_call(client, "plan.status", NULL, error),
                             plan_view_status);
    if (strcmp(word, "pause") == 0 || strcmp(word, "abort") == 0) {
        const char *method = strcmp(word, "pause") == 0 ? "plan.pause" : "plan.abort";

        return follow_order(call, client, client_call(client, method, NULL, error), false, error);
    }
    if (strcmp(word, "resume") != 0)
        return start(call, client, error);
    json_t *params =
        json_pack("{sb}", "carriage_at_start", option_given(&call->arguments, "carriage-at-start"));

    return follow_order(call, client, client_call_motion(client, "plan.resume", params, error),
                        true, error);
}

static bool run(const struct invocation *call, struct error *error)
{
    if (option_given(&call->arguments, "dry-run"))
        return dry_run(call, error);
    struct client *client = invocation_connect(call, error);

    if (!client)
        return false;
    const bool ok = give_order(call, client, error);

    client_close(client);
    return ok;
}

const struct command plan_command = {
    .name = "plan",
    .group = GROUP_CONTROL,
    .summary = "run a table of conditions unattended",
    .usage = "FILE\nstatus|pause|resume|abort",
    .description = "Runs the armed rig through the rows of a table, records a run for each, and\n"
                   "disarms. A row gives n; one of V, J, KT and KQ; in a tunnel p or sigma_n; and\n"
                   "perhaps name, record, U95_KT, settle and zero. One bad row refuses the whole\n"
                   "plan. The daemon runs it, so it goes on if this command is lost; Ctrl-C stops\n"
                   "the rig. A dry run with -c RIG.ini needs no daemon.",
    .example = "dyno plan sweep.csv --dry-run -c rig.ini\n"
               "dyno arm && dyno plan sweep.csv --campaign VP1304",
    .options =
        (const struct option_spec[]){
            {"dry-run", .help = "check the plan and tell its duration; nothing moves"},
            {"no-wait", .help = "return as soon as the daemon has taken the order"},
            {"from-row", "N", .help = "leave out the rows before this one"},
            {"campaign", "TEXT", .help = "the runs' campaign"},
            {"propeller", "TEXT", .help = "the runs' propeller"},
            {"operator", "TEXT", .help = "the runs' operator"},
            {"carriage-at-start", .help = "the carriage has been brought back by hand"},
            {"column", "NAME=COLUMN[:UNIT]",
             .help = "take NAME from the column with this heading or number"},
            {"decimal", "point|comma", .help = "the decimal mark, where the file leaves it open"},
            {0},
        },
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
