#include "analysis/report/report.h"
#include "analysis/points/points.h"
#include "base/json.h"
#include "base/log.h"
#include <math.h>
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

/* Tables alone make a report too. */
static bool wants_archive(const struct invocation *call)
{
    const struct arguments *arguments = &call->arguments;

    if (call->arguments.word_count)
        return false;
    return !option_given(arguments, "add") || option_given(arguments, "archive") ||
           option_given(arguments, "runs") || option_given(arguments, "campaign") ||
           access(invocation_archive_path(call), F_OK) == 0;
}

static bool choose_runs(struct report *report, struct error *error)
{
    struct point_source source;

    return point_source_read(&source, report->call, error) && point_source_check(&source, error) &&
           (report->archive = archive_open_reader(invocation_archive_path(report->call), error)) &&
           (report->runs = runs_chosen(report->archive, source.choice, error));
}

static void add_labels(struct document *document, const json_t *runs, const char *key,
                       const char *label)
{
    size_t count;
    char *names = runs_distinct(runs, key, &count);

    if (count)
        document_fact(document, label, "%s", names);
    free(names);
}

static void describe_runs(const struct report *report, struct document *document)
{
    const char *first = NULL, *last = NULL;
    char *range = runs_as_range(report->runs),
         *sources = runs_distinct(report->runs, "source", NULL);
    const json_t *run;
    size_t i;

    json_array_foreach (report->runs, i, run) {
        const char *when = json_get_text(run, "measured_utc");

        first = first && strcmp(first, when) < 0 ? first : when;
        last = last && strcmp(last, when) > 0 ? last : when;
    }
    add_labels(document, report->runs, "campaign", "Campaign");
    add_labels(document, report->runs, "propeller", "Propeller");
    add_labels(document, report->runs, "operator", "Operator");
    if (first && last)
        document_fact(document, "Measured", strncmp(first, last, 10) ? "%.10s to %.10s" : "%.10s",
                      first, last);
    document_fact(document, "Runs", "%s of %s", range, basename(archive_path(report->archive)));
    add_labels(document, report->runs, "version", "Recorded with propdyno");
    if (strstr(sources, source_kind_name(SOURCE_SIMULATED)))
        document_warning(document, "This report holds simulated runs, not measurements.");
    free(sources);
    free(range);
}

static void summarise(const struct report *report, struct document *document)
{
    static const struct document_column columns[] = {
        {"title", "Test", "", 0, 0},
        {"propeller", "Propeller", "", 0, 0},
        {"convention", "Tare convention", "", 0, 0},
        {"count", "Points", "", 0, 0},
        {"eta0_max", "Peak η_{0}", "", 4, 0},
        {"J_at_eta0_max", "at J", "", 3, 0},
        {"J0", "Zero thrust at J", "", 3, 0},
        {0},
    };
    json_t *rows = json_array();
    size_t warnings = 0;

    for (size_t i = 0; i < report->analysis_count; i++) {
        json_t *result = document_result(report->analyses[i]);

        warnings += json_array_size(json_object_get(result, "warnings"));
        if (isnan(json_get_number(result, "eta0_max")))
            continue;
        json_t *row = json_copy(result);
        char *convention = name_as_words(json_get_text(result, "convention"));

        json_put_text(row, "title", document_title_text(report->analyses[i]));
        json_put_text(row, "convention", convention);
        json_put_number(row, "count", (double)json_array_size(json_object_get(result, "points")));
        json_array_append_new(rows, row);
        free(convention);
    }
    document_table(document, NULL, columns, rows);
    json_decref(rows);
    for (size_t i = 0; i < json_array_size(report->unanalysed); i++)
        document_warning(document, "%s", json_string_value(json_array_get(report->unanalysed, i)));
    if (!report->analysis_count && !json_array_size(report->unanalysed))
        document_warning(document, "No run holds a steady point of a propeller to analyse.");
    if (warnings)
        document_paragraph(document, "The analyses carry %zu warning%s, each in its place.",
                           warnings, warnings > 1 ? "s" : "");
}

bool report_analyse(const struct invocation *call, struct document *document, struct error *error)
{
    const char *title = option_text(&call->arguments, "title");
    struct report report = {.call = call, .unanalysed = json_array()};
    bool ok = (!wants_archive(call) || choose_runs(&report, error)) &&
              report_run_analyses(&report, error);

    if (ok) {
        document_title(document, "%s", title ? title : "Propeller test report");
        if (report.archive)
            describe_runs(&report, document);
        summarise(&report, document);
        ok = report_add_chapters(&report, document, error);
    }
    for (size_t i = 0; i < report.analysis_count; i++)
        document_free(report.analyses[i]);
    free(report.analyses);
    json_decref(report.unanalysed);
    json_decref(report.runs);
    archive_close(report.archive);
    return ok;
}

static bool run(const struct invocation *call, struct error *error)
{
    const char *path = option_text(&call->arguments, "output");
    struct document *document = document_new();
    json_t *result = document_result(document), *warning;
    const bool ok = report_analyse(call, document, error) &&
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
