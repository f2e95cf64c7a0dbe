#include "cli/runs.h"
#include "archive/archive.h"
#include "base/json.h"
#include "base/log.h"
#include "proto/revise_call.h"
#include "runs/revise.h"
#include <string.h>

void listing_print(struct document *listing)
{
    document_write_text(listing, stdout);
    document_free(listing);
}

void run_print(const json_t *run)
{
    listing_print(run_listing(run));
}

void run_log_warnings(const json_t *reply)
{
    const json_t *warning;
    size_t i;

    json_array_foreach (json_object_get(reply, "warnings"), i, warning)
        log_warning("run %.0f: %s", json_get_number(reply, "id"), json_string_value(warning));
}

static json_t *revise_run(const struct invocation *call, json_t *change, struct error *error)
{
    const char *path = invocation_archive_path(call);

    if (option_given(&call->arguments, "dry-run"))
        return revise_dry_run(path, change, error);
    if (!archive_has_writer(path))
        return revise_directly(path, change, error);
    return revise_through_daemon(invocation_control_endpoint(call), invocation_key_path(call), path,
                                 change, error);
}

bool invocation_revise_runs(const struct invocation *call, const char *runs, json_t *change,
                            const char *const *settings, struct error *error)
{
    /* All are prepared first, so that a wrong key is found before any run has changed. */
    json_auto_t *changes =
        changes_for_runs(invocation_archive_path(call), runs, change, settings, error);
    json_auto_t *results = json_array();
    const bool is_list = strpbrk(runs, "-,") || strcasecmp(runs, "all") == 0;

    if (!changes)
        return false;
    for (size_t i = 0; i < json_array_size(changes); i++) {
        json_t *run = revise_run(call, json_array_get(changes, i), error);

        if (!run)
            return false;
        if (!call->json) {
            fputs(i ? "\n" : "", stdout);
            run_print(run);
        }
        run_log_warnings(run);
        json_array_append_new(results, run);
    }
    if (call->json)
        json_print(stdout, is_list ? results : json_array_get(results, 0));
    return true;
}
