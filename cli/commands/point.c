/* dyno point: rejects or restores a point, or sets a window by hand. */
#include "base/json.h"
#include "base/units.h"
#include "cli/runs.h"
#include <limits.h>
#include <string.h>

static bool read_time(json_t *change, const char *key, const char *word, struct error *error)
{
    double seconds;

    if (!quantity_parse(word, "s", &seconds, error))
        return fail_usage(error, "%s", error->message);
    json_put_number(change, key, seconds);
    return true;
}

static bool read_window(const struct arguments *arguments, json_t *change, struct error *error)
{
    if (arguments->word_count != 4)
        return fail_usage(error, "a window needs a run, a start and an end");
    if (option_given(arguments, "dynamometer"))
        json_put_text(change, "dynamometer", option_text(arguments, "dynamometer"));
    return read_time(change, "t_start_s", arguments->words[2], error) &&
           read_time(change, "t_end_s", arguments->words[3], error);
}

static bool read_point_number(const struct arguments *arguments, json_t *change,
                              struct error *error)
{
    long point;

    if (arguments->word_count != 3)
        return fail_usage(error, "unexpected argument '%s'", arguments->words[3]);
    if (option_given(arguments, "dynamometer"))
        return fail_usage(error, "--dynamometer is only for a window");
    if (!word_to_integer(arguments->words[2], "the point", 1, INT_MAX, &point, error))
        return false;
    json_put_integer(change, "point", point);
    return true;
}

static bool run(const struct invocation *call, struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    const char *action = arguments->words[0];
    const bool is_window = strcmp(action, "window") == 0;

    if (!is_window && strcmp(action, "reject") != 0 && strcmp(action, "restore") != 0)
        return fail_usage(error, "'%s' is not reject, restore or window", action);
    if (strpbrk(arguments->words[1], "-,") || strcasecmp(arguments->words[1], "all") == 0)
        return fail_usage(error, "points are edited in one run at a time");

    json_auto_t *change = json_pack("{ss}", "action", action);

    if (option_given(arguments, "reason"))
        json_put_text(change, "reason", option_text(arguments, "reason"));
    return (is_window ? read_window : read_point_number)(arguments, change, error) &&
           invocation_revise_runs(call, arguments->words[1], change, NULL, error);
}

const struct command point_command = {
    .name = "point",
    .group = GROUP_ARCHIVE,
    .summary = "reject or restore a point, or set its window by hand",
    .usage = "reject RUN POINT --reason TEXT\n"
             "restore RUN POINT\n"
             "window RUN START END",
    .description = "A rejected point stays in its run, and analyses leave it out. A window makes\n"
                   "a point of the whole revolutions between two times, in place of any points\n"
                   "that it overlaps. 'restore' undoes a rejection, or else a hand window.\n"
                   "Nothing is deleted. POINT counts from 1, as in 'dyno show'.",
    .example = "dyno point reject 7 1 --reason 'air drawn from the surface'\n"
               "dyno point window 8 12.5s 17s",
    .options =
        (const struct option_spec[]){
            {"reason", "TEXT", .help = "why; it is kept with the run"},
            {"dynamometer", "NAME", .help = "set the window for this one alone"},
            {0},
        },
    .min_words = 3,
    .max_words = 4,
    .run = run,
};
