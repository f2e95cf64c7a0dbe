#include "cli/analysis.h"
#include "analysis/openwater/openwater.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/input_options.h"
#include <stdlib.h>
#include <string.h>

const struct option_spec analysis_output_options[] = {ANALYSIS_OUTPUT_OPTIONS, {0}};

const struct option_spec point_options[] = {
    {"runs", "3-14,17", "take the points of these runs of the archive", 0},
    {"campaign", "NAME", "take only the runs of this campaign", 0},
    {"propeller", "NAME", "take only the runs of this propeller", 0},
    {"dynamometer", "NAME", "take the points of this dynamometer", 0},
    TABLE_OPTIONS,
    {"diameter", "LENGTH", "the propeller's diameter, for a table", 0},
    {"temperature", "C", "the water's temperature, for a table", 0},
    {"density", "KG/M3", "the water's density, for a table", 0},
    {"convention", "NAME", "a table's thrust: blades_only, blades_and_hub or untared", 0},
    ANALYSIS_OUTPUT_OPTIONS,
    {0},
};

bool point_source_read(struct point_source *source, const struct invocation *call,
                       struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    const char *convention = option_text(arguments, "convention");
    const struct option_target targets[] = {
        {"runs", .text = &source->choice.runs},
        {"campaign", .text = &source->choice.campaign},
        {"propeller", .text = &source->choice.propeller},
        {"dynamometer", .text = &source->dynamometer},
        {"diameter", .quantity = &source->diameter_m, "m"},
        {"temperature", .quantity = &source->temperature_c, "C"},
        {"density", .quantity = &source->density, "kg/m3"},
        {0},
    };

    *source = point_source_default(invocation_archive_path(call), call->rig);
    source->table = arguments->word_count ? arguments->words[0] : NULL;
    source->convention = convention_named(convention);
    if (convention && !source->convention)
        return fail_usage(error, "--convention must be blades_only, blades_and_hub or untared");
    return table_options_read(&source->reading, arguments, error) &&
           options_read(arguments, targets, error);
}

bool option_degree(const struct arguments *arguments, int *degree, struct error *error)
{
    const char *text = option_text(arguments, "degree");
    long value = *degree;

    if (text && strcmp(text, "auto") == 0)
        value = DEGREE_AUTO;
    else if (!option_integer(arguments, "degree", 1, FAIRING_MAX_DEGREE, &value, error))
        return false;
    *degree = (int)value;
    return true;
}

bool analysis_save(const struct invocation *call, const struct document *document,
                   struct error *error)
{
    const char *folder = option_text(&call->arguments, "svg"), *path;

    for (size_t i = 0; (path = option_nth(&call->arguments, "output", i)); i++)
        if (!document_save(document, path, error))
            return false;
    return !folder || document_save_plots(document, folder, error);
}

bool analysis_output(const struct invocation *call, const struct document *document,
                     struct error *error)
{
    if (!analysis_save(call, document, error))
        return false;
    if (call->json)
        document_write_json(document, stdout);
    else
        document_write_text(document, stdout);
    return true;
}

bool analysis_show(const struct invocation *call, analyse_function *analyse, struct error *error)
{
    struct document *document = document_new();
    const bool ok = analyse(call, document, error) && analysis_output(call, document, error);

    document_free(document);
    return ok;
}

bool analysis_run_words(const struct invocation *caller, const char *const *words,
                        struct document *document, struct error *error)
{
    static const struct option_spec archive[] = {{"archive", "FILE", "", 0}, {0}};
    const struct command *command = caller->find_command(words[0], error);
    int count = 1;

    if (!command || !command->analyse)
        return command && fail_usage(error, "'%s' is not an analysis", command->name);
    while (words[count])
        count++;

    const struct option_spec *lists[] = {archive, command->shared_options, command->options, NULL};
    struct invocation call = {.rig = caller->rig};
    char **argv = allocate(count + 2, sizeof *argv);

    /* In the place of the program's name and the command's; a later --archive overrides it. */
    argv[0] = argv[1] = format_text("--archive=%s", invocation_archive_path(caller));
    memcpy(argv + 2, words + 1, (count - 1) * sizeof *argv);
    json_put_text(document_result(document), "analysis", command->name);

    const bool ok = arguments_parse(&call.arguments, count + 1, argv, lists, error) &&
                    command_check_words(command, &call.arguments, error) &&
                    command->analyse(&call, document, error);

    arguments_free(&call.arguments);
    free(argv[0]);
    free(argv);
    return ok;
}
