#include "analysis/report/report.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "cli/analysis.h"
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DEFAULT_FILE "report.html"

static const struct option_spec options[] = {
    {"title", "TEXT", "the report's title", 0},
    {"add", "'COMMAND'", "add an analysis as a chapter, written as after `dyno`", 0},
    {"compare", "SOURCE", "compare open-water tests with a table, runs or a campaign", 0},
    {"degree", "N", "of the open-water polynomials (default 4, or less for few points)", 0},
    {"no-traces", NULL, "leave out the plot of each run", 0},
    {0},
};

/* Splits in place as a shell would, with single and double quotes. `words` gets a NULL last. */
static bool split_words(char *text, const char **words, struct error *error)
{
    char quote = 0, *end = text;

    for (const char *at = text; *(at += strspn(at, " \t\n"));) {
        *words++ = end;
        for (; *at && (quote || !strchr(" \t\n", *at)); at++)
            if (quote ? *at == quote : *at == '"' || *at == '\'')
                quote = quote ? '\0' : *at;
            else
                *end++ = *at;
        at += *at != '\0';
        *end++ = '\0';
    }
    return !quote || fail_usage(error, "a quote is not closed");
}

static bool add_chapter(struct report_settings *settings, const struct invocation *call,
                        const char *line, struct error *error)
{
    char *text = copy_text(line);
    const char **words = allocate(strlen(line) + 1, sizeof *words);
    struct document *chapter = document_new();
    const bool ok = split_words(text, words, error) &&
                    ((words[0] && strcmp(words[0], "report") != 0) ||
                     fail_usage(error, "name an analysis, such as selfprop")) &&
                    analysis_run_words(call, words, chapter, error);

    free(words);
    free(text);
    settings->added = grow_by_one(settings->added, settings->added_count, sizeof chapter);
    settings->added[settings->added_count++] = chapter;
    return ok || fail_within(error, "--add '%s'", line);
}

static bool make_report(const struct invocation *call, struct document *document,
                        struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    const char **compare = option_all(arguments, "compare"), *line;
    struct report_settings settings = report_defaults();
    struct point_source source;
    bool ok = point_source_read(&source, call, error);

    if (option_given(arguments, "title"))
        settings.title = option_text(arguments, "title");
    if (ok && source.table)
        settings.open_water = openwater_defaults;
    settings.open_water.compare = compare;
    settings.requires_open_water = compare[0] || option_given(arguments, "degree");
    settings.without_traces = option_given(arguments, "no-traces");
    /* Added tables alone make a report too. */
    settings.without_runs = option_given(arguments, "add") && !option_given(arguments, "archive") &&
                            !option_given(arguments, "runs") &&
                            !option_given(arguments, "campaign") &&
                            access(invocation_archive_path(call), F_OK) != 0;
    ok = ok && option_degree(arguments, &settings.open_water.degree, error);
    for (size_t i = 0; ok && (line = option_nth(arguments, "add", i)); i++)
        ok = add_chapter(&settings, call, line, error);
    for (size_t i = 0; !ok && i < settings.added_count; i++)
        document_free(settings.added[i]);
    ok = ok && report_analyse(&source, &settings, document, error);
    free(settings.added);
    free(compare);
    return ok;
}

static bool run(const struct invocation *call, struct error *error)
{
    const char *path = option_text(&call->arguments, "output");
    struct document *document = document_new();
    json_t *result = document_result(document), *warning;
    const bool ok = make_report(call, document, error) &&
                    (path || document_save(document, DEFAULT_FILE, error)) &&
                    analysis_save(call, document, error);
    size_t i;

    json_put_text(result, "file", path ? path : DEFAULT_FILE);
    if (ok && call->json) {
        document_write_json(document, stdout);
    } else if (ok) {
        json_array_foreach (json_object_get(result, "warnings"), i, warning)
            log_warning("%s", json_string_value(warning));
        printf("Wrote %s\n", path ? path : DEFAULT_FILE);
    }
    document_free(document);
    return ok;
}

const struct command report_command = {
    .name = "report",
    .group = GROUP_ANALYSIS,
    .summary = "write a test's report as one printable HTML file",
    .usage = "[--runs 3-14 | --campaign NAME] [-o FILE] [options]\nTABLE [-o FILE] [options]",
    .description =
        "Writes " DEFAULT_FILE ": particulars, water, calibration, an analysis of each test\n"
        "that the runs hold, and each run's trace. A TABLE is an open-water test's.",
    .example = "dyno report --campaign P1304 -o P1304.html --svg plots\n"
               "dyno report --add 'angles 7 --channel thrust' --add 'wake survey.csv'",
    .options = options,
    .shared_options = point_options,
    .max_words = 1,
    .run = run,
};
