/* Chooses and runs a report's analyses. */
#include "analysis/points/points.h"
#include "analysis/report/report.h"
#include "base/json.h"
#include "base/memory.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

extern const struct command openwater_command;

static struct document *analyse(const struct report *report, const json_t *words,
                                struct error *error)
{
    const char **line = allocate(json_array_size(words) + 1, sizeof *line);

    for (size_t i = 0; i < json_array_size(words); i++)
        line[i] = json_string_value(json_array_get(words, i));

    struct document *chapter =
        analysis_document(line, invocation_archive_path(report->call), report->call->rig, error);

    free(line);
    return chapter;
}

static void keep(struct report *report, struct document *chapter)
{
    report->analyses = grow_by_one(report->analyses, report->analysis_count, sizeof chapter);
    report->analyses[report->analysis_count++] = chapter;
}

/* Words as a shell would split them, with single and double quotes. */
static bool split_words(const char *text, json_t *words, struct error *error)
{
    char *word = allocate(strlen(text) + 1, 1), quote = 0;

    for (const char *at = text; *(at += strspn(at, " \t\n"));) {
        size_t length = 0;

        for (; *at && (quote || !strchr(" \t\n", *at)); at++)
            if (quote ? *at == quote : *at == '"' || *at == '\'')
                quote = quote ? '\0' : *at;
            else
                word[length++] = *at;
        json_array_append_new(words, json_stringn_nocheck(word, length));
    }
    free(word);
    if (quote)
        return fail_usage(error, "a quote is not closed");
    if (!json_array_size(words) || !strcmp(json_string_value(json_array_get(words, 0)), "report"))
        return fail_usage(error, "name an analysis, such as selfprop");
    return true;
}

static bool is_added(const struct report *report, const char *name)
{
    const char *line;

    for (size_t i = 0; (line = option_nth(&report->call->arguments, "add", i)); i++) {
        line += strspn(line, " \t\n");
        if (strncmp(line, name, strlen(name)) == 0 && !isalpha(line[strlen(name)] & 0xFF))
            return true;
    }
    return false;
}

static void add_option(json_t *words, const char *name, const char *value)
{
    char *word = format_text("--%s=%s", name, value ? value : "");

    if (value)
        json_array_append_new(words, json_string_nocheck(word));
    free(word);
}

static bool shows(const json_t *test, const char *sign)
{
    return json_is_true(json_object_get(test, sign));
}

static bool is_open_water(const json_t *test)
{
    return shows(test, "ahead") && !shows(test, "self_propelled");
}

static json_t *test_words(const char *analysis, const json_t *test, bool one_dynamometer)
{
    json_t *words = json_pack("[s]", analysis);
    char *range = runs_as_range(json_object_get(test, "runs"));

    add_option(words, "runs", range);
    add_option(words, "dynamometer", one_dynamometer ? json_get_text(test, "dynamometer") : NULL);
    free(range);
    return words;
}

/* By the labels that differ among the tests of propellers. */
static void name_chapter(struct document *chapter, const json_t *test, const json_t *tests)
{
    static const char *const keys[] = {"campaign", "propeller", "dynamometer", "convention"};
    const char *separator = ": ";

    for (size_t k = 0; k < COUNT_OF(keys); k++) {
        const json_t *other, *label = json_object_get(test, keys[k]);
        bool differs = false;
        size_t i;

        json_array_foreach (tests, i, other)
            differs |=
                shows(other, "loaded") && !json_equal(label, json_object_get(other, keys[k]));
        if (!differs || !json_is_string(label))
            continue;
        document_title(chapter, "%s%s%s", document_title_text(chapter), separator,
                       json_string_value(label));
        separator = ", ";
    }
}

/* Takes the words. */
static bool try_analysis(struct report *report, json_t *words, const json_t *test,
                         const json_t *tests, struct error *error)
{
    const bool replaced = is_added(report, json_string_value(json_array_get(words, 0)));
    struct document *chapter = replaced ? NULL : analyse(report, words, error);

    json_decref(words);
    if (chapter) {
        name_chapter(chapter, test, tests);
        keep(report, chapter);
    }
    return chapter || replaced;
}

static void note_failure(struct report *report, const json_t *test, const char *analysis,
                         const char *cause)
{
    char *range = runs_as_range(json_object_get(test, "runs"));
    char *sentence = format_text("There is no %s analysis of runs %s: %s.", analysis, range, cause);

    json_array_append_new(report->unanalysed, json_from_text(sentence));
    free(sentence);
    free(range);
}

static bool add_open_water(struct report *report, const json_t *test, const json_t *tests,
                           struct error *error)
{
    const struct arguments *arguments = &report->call->arguments;
    const char *degree = option_text(arguments, "degree"), *source;
    json_t *words = test_words("openwater", test, true);

    add_option(words, "degree", degree ? degree : "auto");
    for (size_t i = 0; (source = option_nth(arguments, "compare", i)); i++)
        add_option(words, "compare", source);
    if (try_analysis(report, words, test, tests, error))
        return true;
    note_failure(report, test, "open-water", error->message);
    return !degree && !option_given(arguments, "compare"); /* What was asked for must work. */
}

/* With the open-water test of the same propeller, if there is just one. */
static void add_self_propulsion(struct report *report, const json_t *test, const json_t *tests)
{
    const json_t *open_water = NULL, *other;
    size_t found = 0, i;
    struct error error = {.message = "name its open-water test with --add 'selfprop --runs ... "
                                     "--open-water ...'"};

    for (i = 0; (other = json_array_get(tests, i)) != test; i++)
        if (json_equal(json_object_get(other, "runs"), json_object_get(test, "runs")))
            return; /* The other screw's chapter holds both. */
    json_array_foreach (tests, i, other)
        if (is_open_water(other) &&
            json_equal(json_object_get(other, "propeller"), json_object_get(test, "propeller"))) {
            open_water = other;
            found++;
        }
    if (found == 1) {
        json_t *words = test_words("selfprop", test, false);
        char *range = runs_as_range(json_object_get(open_water, "runs"));

        add_option(words, "open-water", range);
        free(range);
        if (try_analysis(report, words, test, tests, &error))
            return;
    }
    if (!is_added(report, "selfprop"))
        note_failure(report, test, "self-propulsion", error.message);
}

static bool add_test(struct report *report, const json_t *test, const json_t *tests,
                     struct error *error)
{
    const char *wanted = option_text(&report->call->arguments, "dynamometer");
    const char *own = json_get_text(test, "dynamometer");
    struct error cause;

    if (wanted && own && strcasecmp(wanted, own) != 0)
        return true;
    if (is_open_water(test) && !add_open_water(report, test, tests, error))
        return false;
    if (shows(test, "self_propelled") && shows(test, "loaded"))
        add_self_propulsion(report, test, tests);
    if (shows(test, "reversing") &&
        !try_analysis(report, test_words("fourquadrant", test, true), test, tests, &cause))
        note_failure(report, test, "four-quadrant", cause.message);
    if (shows(test, "pressure")) /* A tunnel test need not be one of cavitation. */
        try_analysis(report, test_words("cavitation", test, true), test, tests, &cause);
    return true;
}

static bool add_found(struct report *report, struct error *error)
{
    json_t *tests = report_find_tests(report, error);
    bool ok = tests != NULL;

    for (size_t i = 0; ok && i < json_array_size(tests); i++)
        ok = add_test(report, json_array_get(tests, i), tests, error);
    json_decref(tests);
    return ok;
}

bool report_run_analyses(struct report *report, struct error *error)
{
    const char *line;

    if (report->call->arguments.word_count) {
        keep(report, document_new());
        json_put_text(document_result(report->analyses[0]), "analysis", "openwater");
        if (!openwater_command.analyse(report->call, report->analyses[0], error))
            return false;
    }
    if (report->archive && !add_found(report, error))
        return false;
    for (size_t i = 0; (line = option_nth(&report->call->arguments, "add", i)); i++) {
        json_t *words = json_array();
        struct document *chapter =
            split_words(line, words, error) ? analyse(report, words, error) : NULL;

        json_decref(words);
        if (!chapter)
            return fail_within(error, "--add '%s'", line);
        keep(report, chapter);
    }
    return true;
}
