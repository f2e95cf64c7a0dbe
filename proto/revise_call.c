#include "proto/revise_call.h"
#include "base/json.h"
#include <sys/stat.h>

static const double LONGEST_REVISION_S = 3600; /* A run of a whole day is reduced again. */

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

json_t *revise_through_daemon(const char *control_endpoint, const char *key_path,
                              const char *archive_path, json_t *change, struct error *error)
{
    struct client *client = client_open(control_endpoint, key_path, error);
    json_t *run = NULL;

    if (!client)
        return NULL;
    if (check_holder(client, archive_path, error)) {
        client_set_timeout(client, LONGEST_REVISION_S);
        run = client_call(client, "revise", json_incref(change), error);
    }
    client_close(client);
    return run;
}
