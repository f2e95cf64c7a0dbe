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

json_t *revise_through_daemon(const char *control_endpoint, const char *key_path,
                              const char *archive_path, json_t *change, struct error *error)
{
    AUTO_HANDLE(client_close)
    struct client *client = client_open(control_endpoint, key_path, error);
    json_auto_t *rig = client ? client_call(client, "rig", NULL, error) : NULL;
    const char *held = json_get_text(rig, "archive");

    if (client && !rig)
        error_prefix(error, "%s is in use, so its daemon must make the change", archive_path);
    if (!rig)
        return NULL;
    /* Another rig's daemon may answer at the endpoint, and its run 3 is not this archive's. */
    if (!same_file(held, archive_path)) {
        error_set(error, false,
                  "%s is in use, but the daemon that answered records to %s: "
                  "name the right one with --connect",
                  archive_path, held ? held : "another archive");
        return NULL;
    }
    client_set_timeout(client, LONGEST_REVISION_S);
    return client_call(client, "revise", json_incref(change), error);
}
