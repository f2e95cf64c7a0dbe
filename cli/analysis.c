#include "cli/analysis.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/registry.h"
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name;
    analyse_function *analyse;
} analyses[] = {
    {"openwater", openwater_analyse},
    {"cavitation", cavitation_analyse},
    {"fourquadrant", fourquadrant_analyse},
    {"selfprop", selfprop_analyse},
    {"powering", powering_analyse},
    {"angles", angles_analyse},
    {"spectrum", spectrum_analyse},
    {"wake", wake_analyse},
    {"report", report_analyse},
};

const struct option_spec analysis_output_options[] = {ANALYSIS_OUTPUT_OPTIONS, {0}};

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

static bool read_arguments(struct arguments *arguments, const struct command *command,
                           const char *const *words, char *archive_option, struct error *error)
{
    static const struct option_spec archive[] = {{"archive", "FILE", "", 0}, {0}};
    const struct option_spec *lists[4] = {archive, command->shared_options, command->options};
    int count = 1;

    if (!lists[1])
        lists[1] = lists[2];
    while (words[count])
        count++;

    /* In the place of the program's name and the command's; a later --archive overrides it. */
    char **argv = allocate(count + 2, sizeof *argv);

    argv[0] = argv[1] = archive_option;
    memcpy(argv + 2, words + 1, (count - 1) * sizeof *argv);

    const bool ok = arguments_parse(arguments, count + 1, argv, lists, error);

    free(argv);
    if (ok && arguments->word_count < command->min_words)
        return fail_usage(error, "an argument is missing");
    if (ok && arguments->word_count > command->max_words)
        return fail_usage(error, "unexpected argument '%s'", arguments->words[command->max_words]);
    return ok;
}

static analyse_function *analysis_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(analyses); i++)
        if (strcmp(name, analyses[i].name) == 0)
            return analyses[i].analyse;
    return NULL;
}

struct document *analysis_document(const char *const *words, const char *archive_path,
                                   const struct rig *rig, struct error *error)
{
    const struct command *command = command_find(words[0] ? words[0] : "", error);
    analyse_function *analyse = command ? analysis_named(command->name) : NULL;

    if (!analyse) {
        if (command)
            error_set(error, true, "'%s' is not an analysis", command->name);
        return NULL;
    }
    struct invocation call = {.rig = (struct rig *)rig};
    struct document *document = document_new();
    char *archive_option = format_text("--archive=%s", archive_path ? archive_path : "");

    json_put_text(document_result(document), "analysis", command->name);
    if (!read_arguments(&call.arguments, command, words, archive_option, error) ||
        !analyse(&call, document, error)) {
        document_free(document);
        document = NULL;
    }
    arguments_free(&call.arguments);
    free(archive_option);
    return document;
}
