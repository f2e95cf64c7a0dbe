/* The methods for measuring and for the archive. Each checks its parameters, and hands the request
 * to the thread that can answer it. */
#include "base/json.h"
#include "daemon/live/readings.h"
#include "daemon/live/runs.h"
#include "daemon/live/zeroing.h"
#include "daemon/record/rework.h"
#include "daemon/requests/request.h"
#include <stdlib.h>

enum {
    LONGEST_LABEL = 200,
    LONGEST_TEXT = 4000,
    LARGEST_MARK_DATA = 16384,
    LONGEST_READING_S = 600
};

/* These take an absent or null parameter, and refuse the request over a wrong one. */
static bool check_text(struct request *request, const char *key, size_t longest)
{
    const json_t *value = json_object_get(request->params, key);

    if (!value || json_is_null(value) ||
        (json_is_string(value) && json_string_length(value) <= longest))
        return true;
    request_invalid(request, "'%s' must be text of at most %zu bytes", key, longest);
    return false;
}

static bool check_seconds(struct request *request, const char *key, double longest_s)
{
    const json_t *value = json_object_get(request->params, key);
    const double seconds = json_get_number(request->params, key);

    if (!value || json_is_null(value) || (seconds >= 0 && seconds <= longest_s))
        return true;
    request_invalid(request, "'%s' must be a number from 0 to %g", key, longest_s);
    return false;
}

static void status(struct daemon *daemon, struct request *request)
{
    request_reply(request, status_to_json(daemon));
}

static void rig(struct daemon *daemon, struct request *request)
{
    char *archive =
        realpath(rig_text(rig_section(daemon->setup->rig, "archive", NULL), "path"), NULL);

    request_reply(request, json_pack("{so so}", "rig", rig_to_json(daemon->setup->rig), "archive",
                                     json_from_text(archive)));
    free(archive);
}

static void zero(struct daemon *daemon, struct request *request)
{
    mailbox_post(&daemon->to_live, (struct job){zeroing_request, request});
}

static void run_start(struct daemon *daemon, struct request *request)
{
    if (check_text(request, "name", LONGEST_LABEL) &&
        check_text(request, "campaign", LONGEST_LABEL) &&
        check_text(request, "propeller", LONGEST_LABEL) &&
        check_text(request, "operator", LONGEST_LABEL) &&
        check_text(request, "notes", LONGEST_TEXT) && check_seconds(request, "pretrigger_s", 3600))
        mailbox_post(&daemon->to_live, (struct job){runs_start, request});
}

static void run_stop(struct daemon *daemon, struct request *request)
{
    mailbox_post(&daemon->to_live, (struct job){runs_stop, request});
}

static void mark(struct daemon *daemon, struct request *request)
{
    const json_t *data = json_object_get(request->params, "data");

    if (!json_get_text(request->params, "text"))
        request_invalid(request, "a mark needs a 'text'");
    else if (data && !json_is_null(data) &&
             (!json_is_object(data) || json_dumpb(data, NULL, 0, JSON_COMPACT) > LARGEST_MARK_DATA))
        request_invalid(request, "'data' must be an object of at most %d bytes", LARGEST_MARK_DATA);
    else if (check_text(request, "text", LONGEST_TEXT))
        mailbox_post(&daemon->to_live, (struct job){runs_mark, request});
}

static void readings(struct daemon *daemon, struct request *request)
{
    if (check_seconds(request, "duration_s", LONGEST_READING_S))
        mailbox_post(&daemon->to_live, (struct job){readings_request, request});
}

static void revise(struct daemon *daemon, struct request *request)
{
    rework_revise(daemon, json_deep_copy(request->params), request);
}

const struct method daemon_methods[] = {
    {"status", ACCESS_READ, "", status},
    {"rig", ACCESS_READ, "", rig},
    {"zero", ACCESS_CONTROL, "", zero},
    {"run.start", ACCESS_CONTROL, "name|campaign|propeller|operator|notes|pretrigger_s", run_start},
    {"run.stop", ACCESS_CONTROL, "", run_stop},
    {"mark", ACCESS_CONTROL, "text|data", mark},
    {"readings", ACCESS_CONTROL, "duration_s", readings},
    {"revise", ACCESS_CONTROL,
     "run|action|rig|zero|dynamometer|point|reason|t_start_s|t_end_s|name|campaign|propeller|"
     "operator|"
     "notes",
     revise},
    {0},
};
