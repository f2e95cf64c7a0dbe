/* dyno: finds the command, reads its arguments and turns its result into an exit status. */
#include "base/log.h"
#include "base/version.h"
#include "cli/analysis.h"
#include "cli/registry.h"
#include <errno.h>
#include <gsl/gsl_errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool takes_next_word(const char *word)
{
    for (const struct option_spec *spec = common_options; spec->name; spec++)
        if (word[1] == '-' ? strcmp(word + 2, spec->name) == 0
                           : word[1] && word[1] == spec->letter && !word[2])
            return spec->value_name != NULL;
    return false;
}

/* The place of the first word that is neither a common option nor its value; argc for none. */
static int find_command_word(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (argv[i][0] != '-')
            return i;
        i += takes_next_word(argv[i]);
    }
    return argc;
}

static bool load_rig(const struct command *command, struct invocation *call, struct error *error)
{
    const char *path = option_text(&call->arguments, "config");

    const bool stops = strcmp(command->name, "stop") == 0;

    /* Only reprocess has another rig to change, the run's own. A stop is never refused. */
    if (!path)
        return !option_given(&call->arguments, "set") || stops ||
               strcmp(command->name, "reprocess") == 0 ||
               fail_usage(error, "--set changes a key of a rig file: name one with -c");
    const char **settings = option_all(&call->arguments, "set");
    call->rig = rig_load(path, settings, error);

    /* A stop needs only the daemon's address, and must work while the file is being edited. */
    if (!call->rig && stops) {
        log_warning("%s", error->message);
        call->rig = rig_load_part(path, "zmq", settings, error);
    }
    free(settings);
    return call->rig || (stops && option_given(&call->arguments, "connect"));
}

static bool is_same_file(const char *path, const char *other_path)
{
    struct stat file, other;

    return stat(path, &file) == 0 && stat(other_path, &other) == 0 && S_ISREG(file.st_mode) &&
           file.st_dev == other.st_dev && file.st_ino == other.st_ino;
}

/* A slip of -o must not cost a table of measurements. */
static bool check_outputs(const struct arguments *arguments, struct error *error)
{
    const char *output;

    for (size_t n = 0; (output = option_nth(arguments, "output", n)); n++) {
        bool is_input = false;

        for (size_t i = 0; i < arguments->word_count; i++)
            is_input |= is_same_file(output, arguments->words[i]);
        for (size_t i = 0; i < arguments->option_count; i++)
            is_input |= strcmp(arguments->options[i].name, "output") != 0 &&
                        is_same_file(output, arguments->options[i].value);
        if (is_input)
            return fail(error, "%s is an input of this command, and will not be overwritten",
                        output);
    }
    return true;
}

static bool read_arguments(const struct command *command, int argc, char **argv,
                           struct arguments *arguments, struct error *error)
{
    const struct option_spec *lists[4] = {0};
    size_t count = 0;

    if (command && command->options)
        lists[count++] = command->options;
    if (command && command->shared_options)
        lists[count++] = command->shared_options;
    lists[count] = common_options;
    if (!arguments_parse(arguments, argc, argv, lists, error))
        return false;
    if (command && arguments->word_count) /* The first word is the command's name. */
        memmove(arguments->words, arguments->words + 1,
                arguments->word_count-- * sizeof *arguments->words);
    return true;
}

static bool dispatch(const struct command *command, struct invocation *call, struct error *error)
{
    const struct arguments *arguments = &call->arguments;

    if (option_given(arguments, "version")) {
        puts("dyno " PROPDYNO_VERSION);
        return true;
    }
    if (option_given(arguments, "help")) {
        if (command)
            command_print_help(stdout, command);
        else
            commands_print_overview(stdout);
        return true;
    }
    if (!command) {
        commands_print_overview(stderr);
        return fail_usage(error, "a command is needed");
    }
    if (!command_check_words(command, arguments, error))
        return false;

    call->json = option_given(arguments, "json");
    return check_outputs(arguments, error) && load_rig(command, call, error) &&
           (command->run ? command->run(call, error)
                         : analysis_show(call, command->analyse, error));
}

int main(int argc, char **argv)
{
    static char help_option[] = "--help";
    struct invocation call = {.find_command = command_find};
    struct error error = {0};
    const struct command *command = NULL;

    log_set_program("dyno");
    gsl_set_error_handler_off();
    if (argc > 1 && strcmp(argv[1], "help") == 0)
        argv[1] = help_option;

    const int place = find_command_word(argc, argv);
    bool done = (place == argc || (command = command_find(argv[place], &error))) &&
                read_arguments(command, argc, argv, &call.arguments, &error) &&
                dispatch(command, &call, &error);
    if ((fflush(stdout) != 0 || ferror(stdout)) && done)
        done = fail(&error, "cannot write the result: %s", strerror(errno));

    if (!done)
        log_error("%s", error.message);
    if (!done && error.is_usage && command)
        command_print_usage(stderr, command);
    rig_free(call.rig);
    arguments_free(&call.arguments);
    return done ? 0 : error.is_usage ? 2 : 1;
}
