/* The page's requests that list, show and change stored runs. */
#include "archive/runs.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/revise.h"
#include "console/console.h"
#include "console/feed.h"
#include "console/http.h"
#include "model/flags.h"
#include "model/transition.h"
#include <limits.h>
#include <stdlib.h>

char *console_archive_path(const struct console *console, struct error *error)
{
    const struct invocation *call = console->call;

    if (option_given(&call->arguments, "archive"))
        return copy_text(invocation_archive_path(call));
    if (!feed_is_local(console->feed)) {
        error_set(error, false, "the archive is on the daemon's machine: run the console there");
        return NULL;
    }

    char *daemons = feed_archive_path(console->feed);

    return daemons ? daemons : copy_text(invocation_archive_path(call));
}

static struct archive *open_archive(const struct console *console, struct error *error)
{
    char *path = console_archive_path(console, error);
    struct archive *archive = path ? archive_open_reader(path, error) : NULL;

    free(path);
    return archive;
}

bool console_archive_call(const struct console *console, struct invocation *call,
                          struct error *error)
{
    const struct arguments *given = &console->call->arguments;
    char *path = console_archive_path(console, error);

    *call = (struct invocation){.rig = console->call->rig};
    if (!path)
        return false;

    struct given_option *options = allocate(given->option_count + 1, sizeof *options);

    for (size_t i = 0; i < given->option_count; i++)
        options[i] = given->options[i];
    options[given->option_count] = (struct given_option){"archive", path};
    call->arguments =
        (struct arguments){.options = options, .option_count = given->option_count + 1};
    return true;
}

void console_archive_call_destroy(struct invocation *call)
{
    if (call->arguments.options)
        free((char *)option_text(&call->arguments, "archive"));
    free(call->arguments.options);
}

bool answer_runs(const struct console *console, struct http_exchange *exchange, struct error *error)
{
    struct archive *archive = open_archive(console, error);
    const bool ok = archive && http_reply_json(exchange, archive_list_runs(archive, error));

    archive_close(archive);
    return ok;
}

static json_t *with_flag_meanings(json_t *run)
{
    json_t *meanings = json_object(), *point, *flag;
    size_t i, k;

    json_array_foreach (json_object_get(run, "points"), i, point)
        json_array_foreach (json_object_get(point, "flags"), k, flag)
            if (json_is_string(flag))
                json_put_text(meanings, json_string_value(flag),
                              result_flag_meaning(json_string_value(flag)));
    json_object_set_new(run, "flag_meanings", meanings);
    return run;
}

bool answer_run(const struct console *console, struct http_exchange *exchange, struct error *error)
{
    long id = 0;

    if (!http_query_integer(exchange, "run", 1, LONG_MAX, &id, error))
        return false;

    struct archive *archive = open_archive(console, error);
    const bool ok =
        archive &&
        http_reply_json(exchange, with_flag_meanings(archive_show_run(archive, id, error)));

    archive_close(archive);
    return ok;
}

bool answer_revise(const struct console *console, struct http_exchange *exchange,
                   struct error *error)
{
    static const char *const actions[] = {"reject", "restore", "window", "annotate"};
    json_t *change = http_body_json(exchange, error);
    struct invocation call = {0};
    const bool ok = change &&
                    (text_index(json_get_text(change, "action"), actions, COUNT_OF(actions)) >= 0 ||
                     fail_usage(error, "`action` must be reject, restore, window or annotate")) &&
                    console_archive_call(console, &call, error) &&
                    http_reply_json(exchange, invocation_revise(&call, json_incref(change), error));

    console_archive_call_destroy(&call);
    json_decref(change);
    return ok;
}
