#include "daemon/options.h"
#include "sim/options.h"
#include <math.h>
#include <stdlib.h>

static const struct option_spec specs[] = {
    {"config", "RIG.ini", "the rig file", 'c'},
    {"set", "SECTION.KEY=VALUE", "override a key of the rig file; may be repeated"},
    {"once", NULL, "record one run, until the source or --duration ends, then exit"},
    {"duration", "TIME", "end after this much scan time, such as 30s"},
    {"speed", "N|max", "run a simulated or replayed source N times as fast, or flat out"},
    {"replay", "ARCHIVE.db:RUN", "play a recorded run, and record it as a new one"},
    {"wait-subscribers", "N",
     "hold a simulated or replayed source until N have subscribed; flat out, drop nothing"},
    {"check", NULL, "list every error of the rig file, and open nothing"},
    {"probe", NULL, "list the subdevices, channels and ranges of a Comedi DEVICE"},
    {"doctor", NULL, "check the board, permissions, scheduling, disk and links"},
    {"safe-stop", NULL, "stop every drive, without a daemon"},
    {"list-keys", NULL, "list every key of a rig file, as Markdown"},
    {"list-fields", NULL, "list the channels' roles, and a point's fields and flags, as Markdown"},
    {"help", NULL, "show this help", 'h'},
    {"version", NULL, "show the version"},
    {0},
};

void daemon_print_help(FILE *stream)
{
    fputs("Usage: dynod -c RIG.ini [OPTION]...\n"
          "       dynod --probe [DEVICE]\n\n"
          "The propdyno daemon, one for each rig. It acquires, reduces, publishes and\n"
          "archives scans, and controls the drives. It serves until SIGTERM, and runs\n"
          "start on request ('dyno run start') or on a trigger.\n\nOptions:\n",
          stream);
    options_print(stream, specs);
    fputs("\nExample:\n  dynod -c rig.ini\n  dynod -c rig.ini --replay runs.db:3 --once --speed "
          "max\n",
          stream);
}

static bool read_task(struct daemon_options *options, struct error *error)
{
    static const char *const flags[] = {
        [TASK_CHECK] = "check",         [TASK_PROBE] = "probe",       [TASK_DOCTOR] = "doctor",
        [TASK_SAFE_STOP] = "safe-stop", [TASK_KEYS] = "list-keys",    [TASK_HELP] = "help",
        [TASK_VERSION] = "version",     [TASK_FIELDS] = "list-fields"};
    const struct arguments *arguments = &options->arguments;

    for (enum daemon_task task = TASK_CHECK; task < COUNT_OF(flags); task++) {
        if (!option_given(arguments, flags[task]))
            continue;
        if (options->task != TASK_SERVE && task < TASK_HELP)
            return fail_usage(error, "--%s and --%s exclude each other", flags[options->task],
                              flags[task]);
        options->task = task;
    }

    const size_t most_words = options->task == TASK_PROBE;
    if (arguments->word_count > most_words)
        return fail_usage(error, "unexpected argument '%s'", arguments->words[most_words]);
    options->probe_device = arguments->words[0];
    return options->rig_path || options->task == TASK_PROBE || options->task >= TASK_KEYS ||
           fail_usage(error, "a rig file is needed: -c RIG.ini");
}

bool daemon_options_parse(struct daemon_options *options, int argc, char **argv,
                          struct error *error)
{
    const struct option_spec *const lists[] = {specs, NULL};
    const struct arguments *arguments = &options->arguments;

    *options = (struct daemon_options){.duration_s = INFINITY, .source.speed = 1};
    if (!arguments_parse(&options->arguments, argc, argv, lists, error))
        return false;
    options->rig_path = option_text(arguments, "config");
    options->settings = option_all(arguments, "set");
    options->once = option_given(arguments, "once");
    if (!read_task(options, error) ||
        !option_stored_run(arguments, "replay", &options->replay_archive,
                           &options->source.replay_run, error))
        return false;
    options->source.replay_archive = options->replay_archive;
    return option_speed(arguments, &options->source.speed, error) &&
           option_integer(arguments, "wait-subscribers", 0, 256, &options->wait_subscribers,
                          error) &&
           option_quantity(arguments, "duration", "s", &options->duration_s, error) &&
           (options->duration_s > 0 || fail_usage(error, "--duration must be above 0"));
}

void daemon_options_free(struct daemon_options *options)
{
    free(options->settings);
    free(options->replay_archive);
    arguments_free(&options->arguments);
}
