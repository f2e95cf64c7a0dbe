/* dyno plan: runs a table of conditions. */
#include "model/plan/plan.h"
#include "base/file.h"
#include "base/json.h"
#include "base/memory.h"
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

/* Takes `params`, as a call to the daemon would. */
static json_t *check_here(const struct rig *rig, json_t *params, struct error *error)
{
    struct bounds *bounds = allocate(1, sizeof *bounds);
    struct plan *plan =
        bounds_from_rig(bounds, rig, error) ? plan_new(params, rig, bounds, error) : NULL;
    json_t *checked = plan ? plan_to_json(plan, bounds) : NULL;

    plan_free(plan);
    free(bounds);
    json_decref(params);
    return checked;
}

static bool dry_run(const struct invocation *call, struct error *error)
{
    json_t *params = read_params(&call->arguments, error);

    return params &&
           steering_show(call,
                         call->rig ? check_here(call->rig, params, error)
                                   : invocation_request(call, "plan.check", params, error),
                         plan_view_dry_run);
}

static bool check_outcome(const json_t *plan, struct error *error)
{
    const char *state = json_get_text(plan, "state"), *reason = json_get_text(plan, "reason");
    const json_t *result;
    size_t i;

    if (!state || strcmp(state, "finished") != 0)
        return fail(error, "the plan is %s: %s", state ? state : "gone", reason ? reason : "");
    json_array_foreach (json_object_get(plan, "results"), i, result)
        if (json_get_number(result, "points") == 0)
            return fail(error, "row %.0f gave no point", json_get_number(result, "row"));
    return true;
}

/* Takes the daemon's answer to the order. A plan that is set going is followed to its end. */
static bool see_through(const struct invocation *call, struct client *client, json_t *answer,
                        bool sets_going, struct error *error)
{
    const bool waits = !option_given(&call->arguments, "no-wait");

    if (!answer)
        return false;
    json_decref(answer);
    json_t *plan =
        waits ? plan_view_follow(client, error) : client_call(client, "plan.status", NULL, error);
    const bool went_well = plan && (!waits || !sets_going || check_outcome(plan, error));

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
    return see_through(call, client, client_call_motion(client, "plan.start", params, error), true,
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

        return see_through(call, client, client_call(client, method, NULL, error), false, error);
    }
    if (strcmp(word, "resume") != 0)
        return start(call, client, error);
    json_t *params =
        json_pack("{sb}", "carriage_at_start", option_given(&call->arguments, "carriage-at-start"));

    return see_through(call, client, client_call_motion(client, "plan.resume", params, error), true,
                       error);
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
