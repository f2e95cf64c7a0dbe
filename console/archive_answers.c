/* The page's requests that list, show and change stored runs. */
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "console/answers.h"
#include "model/point_json.h"
#include "proto/revise_call.h"
#include "runs/identity.h"
#include "runs/revise.h"
#include <stdlib.h>

char *console_archive_path(const struct console *console, struct error *error)
{
    const struct console_settings *settings = console->settings;

    if (!settings->prefers_daemons_archive)
        return copy_text(settings->archive_path);
    if (!feed_is_local(console->feed)) {
        error_set(error, false, "the archive is on the daemon's machine: run the console there");
        return NULL;
    }

    char *daemons = feed_archive_path(console->feed);

    return daemons ? daemons : copy_text(settings->archive_path);
}

static struct archive *open_archive(const struct console *console, struct error *error)
{
    char *path = console_archive_path(console, error);
    struct archive *archive = path ? archive_open_reader(path, error) : NULL;

    free(path);
    return archive;
}

bool answer_runs(const struct console *console, struct http_exchange *exchange, struct error *error)
{
    struct archive *archive = open_archive(console, error);
    const bool ok = archive && http_reply_json(exchange, archive_list_runs(archive, error));

    archive_close(archive);
    return ok;
}

static json_t *test_json(const struct run_groups *tests, size_t index)
{
    const struct run_group *test = &tests->items[index];
    const struct run_dynamometer *dynamometer = test->identity.dynamometer;
    char *runs = run_range_text(&test->runs);
    char *title = run_group_title(tests, index,
                                  ASPECT_CAMPAIGN | ASPECT_PROPELLER |
                                      (test->identity.simulated ? ASPECT_SIMULATED : 0));
    json_t *json =
        json_pack("{so ss ss? sI}", "label", json_from_text(*title ? title : "no campaign"), "runs",
                  runs, "dynamometer", dynamometer->is_one_of_several ? dynamometer->id : NULL,
                  "point_count", (json_int_t)test->point_count);

    free(title);
    free(runs);
    return json;
}

/* The test with the latest run comes first. */
static json_t *tests_json(const struct run_list *runs)
{
    struct run_groups tests = runs_sort_into_tests(runs, ASPECTS_ALL);
    json_t *list = json_array();

    for (size_t run = runs->count; run-- > 0;)
        for (size_t i = 0; i < tests.count; i++)
            if (tests.items[i].runs.ids[tests.items[i].runs.count - 1] == runs->items[run].id)
                json_array_append_new(list, test_json(&tests, i));
    run_groups_destroy(&tests);
    return list;
}

bool answer_tests(const struct console *console, struct http_exchange *exchange,
                  struct error *error)
{
    struct archive *archive = open_archive(console, error);
    struct run_list runs = {0};
    const bool ok = archive && archive_summarise_runs(archive, NULL, 0, &runs, error) &&
                    http_reply_json(exchange, tests_json(&runs));

    run_list_destroy(&runs);
    archive_close(archive);
    return ok;
}

/* Adds the meanings of the points' flags, and the id that release 0.1.0 did not store for the main
 * dynamometer. Without that id, a window moved on the page would be moved for all of them. */
static json_t *completed(json_t *run)
{
    json_t *meanings = json_object(), *stored = json_object_get(run, "points");
    struct points points = points_from_json(stored);

    for (size_t i = 0; i < points.count; i++) {
        json_put_text(json_array_get(stored, i), "dynamometer",
                      point_shown_dynamometer(&points.items[i]));
        for (int flag = 0; flag < FLAG_COUNT; flag++)
            if (points.items[i].flags & FLAG_BIT(flag))
                json_put_text(meanings, flag_table[flag].name, flag_table[flag].meaning);
    }
    json_object_set_new(run, "flag_meanings", meanings);
    points_destroy(&points);
    return run;
}

bool answer_run(const struct console *console, struct http_exchange *exchange, struct error *error)
{
    long id = 0;

    if (!http_query_integer(exchange, "run", 1, LONG_MAX, &id, error))
        return false;

    struct archive *archive = open_archive(console, error);
    const bool ok =
        archive && http_reply_json(exchange, completed(archive_show_run(archive, id, error)));

    archive_close(archive);
    return ok;
}

static json_t *revise(const struct console_settings *settings, const char *path, json_t *change,
                      struct error *error)
{
    return archive_has_writer(path)
               ? revise_through_daemon(settings->control_endpoint, settings->client_key_path, path,
                                       change, error)
               : revise_directly(path, change, error);
}

bool answer_revise(const struct console *console, struct http_exchange *exchange,
                   struct error *error)
{
    static const char *const actions[] = {"reject", "restore", "window", "annotate"};
    json_t *change = http_body_json(exchange, error);
    char *path = NULL;
    const bool ok = change &&
                    (text_index(json_get_text(change, "action"), actions, COUNT_OF(actions)) >= 0 ||
                     fail_usage(error, "`action` must be reject, restore, window or annotate")) &&
                    (path = console_archive_path(console, error)) &&
                    http_reply_json(exchange, revise(console->settings, path, change, error));

    free(path);
    json_decref(change);
    return ok;
}
