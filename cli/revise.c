#include "cli/revise.h"
#include "base/json.h"
#include "cli/run_text.h"
#include "proto/revise_call.h"
#include "runs/range.h"
#include "runs/revise.h"
#include <stdlib.h>
#include <string.h>

json_t *invocation_revise(const struct invocation *call, json_t *change, struct error *error)
{
    const char *path = invocation_archive_path(call);
    json_t *run = archive_has_writer(path)
                      ? revise_through_daemon(invocation_control_endpoint(call),
                                              invocation_key_path(call), path, change, error)
                      : revise_directly(path, change, error);

    json_decref(change);
    return run;
}

/* All are prepared first, so that a mistake is found before any run has changed. */
static json_t *list_changes(const struct invocation *call, const char *runs, json_t *change,
                            change_amender *amend, struct error *error)
{
    struct archive *archive = archive_open_reader(invocation_archive_path(call), error);
    struct run_range range = {0};
    json_t *changes = json_array();
    bool ok = archive && run_range_parse(runs, archive, &range, error);

    for (size_t i = 0; ok && i < range.count; i++) {
        json_t *own = json_copy(change);

        json_put_integer(own, "run", range.ids[i]);
        json_array_append_new(changes, own);
        ok = !amend || amend(call, archive, own, error);
    }
    free(range.ids);
    archive_close(archive);
    if (ok)
        return changes;
    json_decref(changes);
    return NULL;
}

bool invocation_revise_runs(const struct invocation *call, const char *runs, json_t *change,
                            change_amender *amend, struct error *error)
{
    json_t *changes = list_changes(call, runs, change, amend, error), *results = json_array();
    const bool is_list = strpbrk(runs, "-,") || strcasecmp(runs, "all") == 0;
    bool ok = changes != NULL;

    for (size_t i = 0; ok && i < json_array_size(changes); i++) {
        json_t *run = invocation_revise(call, json_incref(json_array_get(changes, i)), error);

        ok = run != NULL;
        if (ok && !call->json) {
            fputs(i ? "\n" : "", stdout);
            run_print(stdout, run);
        }
        json_array_append_new(results, run);
    }
    if (ok && call->json)
        json_print(stdout, is_list ? results : json_array_get(results, 0));
    json_decref(results);
    json_decref(changes);
    json_decref(change);
    return ok;
}
