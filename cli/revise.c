#include "cli/revise.h"
#include "base/json.h"
#include "runs/range.h"
#include "cli/run_text.h"
#include "proto/client.h"
#include "runs/revise.h"
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const double LONGEST_REVISION_S = 3600;

static bool same_file(const char *a, const char *b)
{
    struct stat first, second;

    return a && stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Another rig's daemon may answer at the endpoint, and its run 3 is not this archive's. */
static bool check_holder(struct client *client, const char *path, struct error *error)
{
    json_t *rig = client_call(client, "rig", NULL, error);

    if (!rig)
        return fail_within(error, "%s is in use, so its daemon must make the change", path);

    const char *held = json_get_text(rig, "archive");
    const bool ok =
        same_file(held, path) || fail(error,
                                      "%s is in use, but the daemon that answered records to %s: "
                                      "name the right one with --connect",
                                      path, held ? held : "another archive");

    json_decref(rig);
    return ok;
}

static json_t *revise_through_daemon(const struct invocation *call, const char *path,
                                     json_t *change, struct error *error)
{
    struct client *client = invocation_connect(call, error);
    json_t *run = NULL;

    if (!client)
        return NULL;
    if (check_holder(client, path, error)) {
        client_set_timeout(client, LONGEST_REVISION_S);
        run = client_call(client, "revise", json_incref(change), error);
    }
    client_close(client);
    return run;
}

static json_t *revise_directly(const char *path, const json_t *change, struct error *error)
{
    struct archive *archive = archive_open_writer(path, ARCHIVE_MUST_EXIST, error);
    struct progress progress = {.label = "Reducing"};
    struct revision *revision =
        archive ? revision_compute(archive, change, &progress, error) : NULL;
    json_t *run = revision ? revision_store(archive, revision, error) : NULL;

    revision_free(revision);
    archive_close(archive);
    return run;
}

json_t *invocation_revise(const struct invocation *call, json_t *change, struct error *error)
{
    const char *path = invocation_archive_path(call);
    json_t *run = archive_has_writer(path) ? revise_through_daemon(call, path, change, error)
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
