/* The report's front page and its chapter of runs, and the order of the whole. */
#include "analysis/report/chapters.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include <stdlib.h>
#include <string.h>

/* What one pass through the runs gathers for the chapters around the analyses. */
struct run_records {
    struct set_ups set_ups;
    json_t *points, *remarks;
    struct document *traces;
};

static void add_remark(json_t *remarks, const struct run_summary *run, double t_s, const char *kind,
                       const char *text)
{
    json_t *remark = json_pack("{sIss}", "run", (json_int_t)run->id, "kind", kind);

    json_put_number(remark, "t_s", t_s);
    json_put_text(remark, "text", text);
    json_array_append_new(remarks, remark);
}

/* `shown` is the run as from archive_show_run. */
static void collect_remarks(json_t *remarks, const struct run_summary *run, const json_t *shown)
{
    const json_t *item;
    char text[128];
    size_t i;

    if (run->state != RUN_COMPLETE)
        add_remark(remarks, run, NAN, "state", run_state_name(run->state));
    if (run->labels.notes && *run->labels.notes)
        add_remark(remarks, run, NAN, "note", run->labels.notes);
    json_array_foreach (json_object_get(shown, "gaps"), i, item) {
        snprintf(text, sizeof text, "%.6g s lost (%s)", json_get_number(item, "duration_s"),
                 json_get_text(item, "cause"));
        add_remark(remarks, run, json_get_number(item, "t_s"), "gap", text);
    }
    json_array_foreach (json_object_get(shown, "marks"), i, item)
        add_remark(remarks, run, json_get_number(item, "t_s"), "mark", json_get_text(item, "text"));
    json_array_foreach (json_object_get(shown, "edits"), i, item)
        add_remark(remarks, run, json_get_number(item, "t_start_s"), json_get_text(item, "action"),
                   json_get_text(item, "reason"));
    json_array_foreach (json_object_get(shown, "results"), i, item)
        if (json_is_true(json_object_get(item, "corrected_rig")))
            add_remark(remarks, run, NAN, "corrected rig file", json_get_text(item, "reason"));
}

static bool read_run(struct run_records *records, const struct report *report,
                     const struct run_summary *run, struct error *error)
{
    json_t *shown = archive_show_run(report->archive, run->id, error);
    struct error cause;

    if (!shown)
        return false;
    json_array_extend(records->points, json_object_get(shown, "points"));
    collect_remarks(records->remarks, run, shown);
    json_decref(shown);

    struct recording *recording = recording_open_stored(report->archive, run->id, &cause);

    if (recording)
        set_ups_add(&records->set_ups, recording->setup, run);
    if (!recording || (!report->settings->without_traces &&
                       !report_trace(records->traces, recording, run->labels.name, &cause)))
        document_warning(records->traces, "Run %lld cannot be read: %s.", (long long)run->id,
                         cause.message);
    recording_close(recording);
    return true;
}

/* What all runs share is on the report's first page already. */
static void drop_if_shared(json_t *rows, const char *key)
{
    for (size_t i = 1; i < json_array_size(rows); i++)
        if (!json_equal(json_object_get(json_array_get(rows, i), key),
                        json_object_get(json_array_get(rows, 0), key)))
            return;
    for (size_t i = 0; i < json_array_size(rows); i++)
        json_object_del(json_array_get(rows, i), key);
}

static json_t *run_rows(const struct run_list *runs)
{
    json_t *rows = json_array();

    for (size_t i = 0; i < runs->count; i++) {
        json_t *row = json_copy(runs->items[i].json);
        char utc[UTC_TEXT_SIZE];

        utc_format(runs->items[i].measured_utc_ns, utc);
        json_object_set_new(row, "when",
                            json_sprintf("%.10s %.5s", utc, utc + strlen("2026-03-01T")));
        json_array_append_new(rows, row);
    }
    drop_if_shared(rows, "campaign");
    drop_if_shared(rows, "propeller");
    drop_if_shared(rows, "operator");
    drop_if_shared(rows, "simulated");
    return rows;
}

static struct document *runs_chapter(const struct run_records *records, const struct report *report)
{
    static const struct document_column run_columns[] = {
        {"id", "Run", "", 0, 0},
        {"name", "Name", "", 0, 0},
        {"when", "Measured", "UTC", 0, 0},
        {"campaign", "Campaign", "", 0, 0},
        {"propeller", "Propeller", "", 0, 0},
        {"operator", "Operator", "", 0, 0},
        {"simulated", "Simulated", "", 0, 0},
        {"duration_s", "Length", "s", 1, 0},
        {"point_count", "Points", "", 0, 0},
        {0},
    };
    static const struct document_column remark_columns[] = {
        {"run", "Run", "", 0, 0},
        {"t_s", "Time", "s", 2, 0},
        {"kind", "Kind", "", 0, 0},
        {"text", "Text", "", 0, 0},
        {0},
    };
    struct document *document = document_new();
    json_t *rows = run_rows(&report->runs);

    document_title(document, "Runs");
    json_object_set_new(document_result(document), "runs", run_list_to_json(&report->runs));
    json_object_set(document_result(document), "remarks", records->remarks);
    document_table(document, "Runs", run_columns, rows);
    json_decref(rows);
    document_table(document, "Notes, marks, gaps and edits", remark_columns, records->remarks);
    if (!report->settings->without_traces) {
        document_heading(document, "Traces");
        document_paragraph(document,
                           "Each band spans the least and the greatest sample, before measured "
                           "zeros, cross-talk and tares are taken off. The shaded windows are the "
                           "run's points, by number; × marks one that was rejected.");
    }
    document_append(document, records->traces);
    return document;
}

/* Takes the text. */
static void add_fact(struct document *document, const char *label, char *text)
{
    if (*text)
        document_fact(document, label, "%s", text);
    free(text);
}

static void describe_runs(const struct report *report, struct document *document)
{
    static const enum run_label labels[] = {LABEL_campaign, LABEL_propeller, LABEL_operator_name};
    const struct run_list *runs = &report->runs;
    int64_t first_ns = INT64_MAX, last_ns = INT64_MIN;
    char first[UTC_TEXT_SIZE], last[UTC_TEXT_SIZE], *range = run_list_range(runs);

    for (const struct run_summary *run = runs->items; run < runs->items + runs->count; run++) {
        first_ns = run->measured_utc_ns < first_ns ? run->measured_utc_ns : first_ns;
        last_ns = run->measured_utc_ns > last_ns ? run->measured_utc_ns : last_ns;
    }
    utc_format(first_ns, first);
    utc_format(last_ns, last);
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        add_fact(document, label_table[labels[i]].title, run_list_labels(runs, labels[i]));
    document_fact(document, "Measured", strncmp(first, last, 10) ? "%.10s to %.10s" : "%.10s",
                  first, last);
    document_fact(document, "Runs", "%s of %s", range, basename(archive_path(report->archive)));
    add_fact(document, "Recorded with propdyno", run_list_versions(runs));
    if (run_list_has_simulated(runs))
        document_warning(document, "This report holds simulated runs, not measurements.");
    free(range);
}

static void summarise(struct report *report, struct document *document)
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
    if (!report->analysis_count &&
        !json_array_size(json_object_get(document_result(report->failures), "warnings")))
        document_warning(document, "No run holds a steady point of a propeller to analyse.");
    document_append(document, report->failures);
    report->failures = NULL;
    if (warnings)
        document_paragraph(document, "The analyses carry %zu warning%s, each in its place.",
                           warnings, warnings > 1 ? "s" : "");
}

static bool add_chapters(struct report *report, struct document *document, struct error *error)
{
    struct run_records records = {
        .points = json_array(), .remarks = json_array(), .traces = document_new()};
    bool ok = true;

    for (size_t i = 0; ok && i < report->runs.count; i++)
        ok = read_run(&records, report, &report->runs.items[i], error);

    const bool with_runs = ok && report->archive;

    if (with_runs) {
        document_join(document, set_ups_particulars(&records.set_ups, records.points));
        document_join(document, set_ups_calibration(&records.set_ups));
    }
    for (size_t i = 0; i < report->analysis_count; i++)
        document_join(document, report->analyses[i]);
    report->analysis_count = 0;
    if (with_runs)
        document_join(document, runs_chapter(&records, report));
    else
        document_free(records.traces);
    set_ups_destroy(&records.set_ups);
    json_decref(records.points);
    json_decref(records.remarks);
    return ok;
}

static bool choose_runs(struct report *report, struct error *error)
{
    const struct point_source *source = report->source;

    if (source->table || report->settings->without_runs)
        return true;
    return point_source_check(source, error) &&
           (report->archive = archive_open_reader(source->archive_path, error)) &&
           runs_choose(report->archive, source->choice, &report->runs, error);
}

struct report_settings report_defaults(void)
{
    struct report_settings settings = {"Propeller test report", .open_water = openwater_defaults};

    settings.open_water.degree = DEGREE_AUTO;
    return settings;
}

bool report_analyse(const struct point_source *source, const struct report_settings *settings,
                    struct document *document, struct error *error)
{
    struct report report = {source, settings, .failures = document_new()};
    bool ok = choose_runs(&report, error) && report_analyse_tests(&report, error);

    for (size_t i = 0; i < settings->added_count; i++)
        report_keep_analysis(&report, settings->added[i]);
    if (ok) {
        document_title(document, "%s", settings->title);
        if (report.archive)
            describe_runs(&report, document);
        summarise(&report, document);
        ok = add_chapters(&report, document, error);
    }
    for (size_t i = 0; i < report.analysis_count; i++)
        document_free(report.analyses[i]);
    free(report.analyses);
    document_free(report.failures);
    run_list_destroy(&report.runs);
    archive_close(report.archive);
    return ok;
}
