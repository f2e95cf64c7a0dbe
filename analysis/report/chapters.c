/* Goes through the runs once, for the chapters that surround the analyses. */
#include "base/json.h"

#include "analysis/points/points.h"
#include "analysis/report/report.h"
#include <math.h>
#include <string.h>

struct survey {
    struct set_ups set_ups;
    json_t *rows, *points, *remarks;
    struct document *traces;
};

static void add_remark(json_t *remarks, const json_t *run, double t_s, const char *kind,
                       const char *text)
{
    json_t *remark = json_pack("{sIss}", "run", (json_int_t)run_id_of(run), "kind", kind);

    json_put_number(remark, "t_s", t_s);
    json_put_text(remark, "text", text);
    json_array_append_new(remarks, remark);
}

static void collect_remarks(json_t *remarks, const json_t *run)
{
    const char *notes = json_get_text(run, "notes"), *state = json_get_text(run, "state");
    const json_t *item;
    char text[128];
    size_t i;

    if (strcmp(state, run_state_name(RUN_COMPLETE)) != 0)
        add_remark(remarks, run, NAN, "state", state);
    if (notes && *notes)
        add_remark(remarks, run, NAN, "note", notes);
    json_array_foreach (json_object_get(run, "gaps"), i, item) {
        snprintf(text, sizeof text, "%.6g s lost (%s)", json_get_number(item, "duration_s"),
                 json_get_text(item, "cause"));
        add_remark(remarks, run, json_get_number(item, "t_s"), "gap", text);
    }
    json_array_foreach (json_object_get(run, "marks"), i, item)
        add_remark(remarks, run, json_get_number(item, "t_s"), "mark", json_get_text(item, "text"));
    json_array_foreach (json_object_get(run, "edits"), i, item)
        add_remark(remarks, run, json_get_number(item, "t_start_s"), json_get_text(item, "action"),
                   json_get_text(item, "reason"));
    json_array_foreach (json_object_get(run, "results"), i, item)
        if (json_is_true(json_object_get(item, "corrected_rig")))
            add_remark(remarks, run, NAN, "corrected rig file", json_get_text(item, "reason"));
}

static json_t *run_row(const json_t *run)
{
    json_t *row = json_deep_copy(run);
    char when[32];

    snprintf(when, sizeof when, "%.10s %.5s", json_get_text(run, "measured_utc"),
             json_get_text(run, "measured_utc") + strlen("2026-03-01T"));
    json_put_text(row, "when", when);
    return row;
}

static bool survey_run(struct survey *survey, const struct report *report, const json_t *listed,
                       struct error *error)
{
    const int64_t id = run_id_of(listed);
    json_t *shown = archive_show_run(report->archive, id, error);
    struct stored_run run;

    if (!shown || !archive_load_run(report->archive, id, &run, error)) {
        json_decref(shown);
        return false;
    }
    struct error cause;
    struct rig *rig = rig_from_json(run.rig, NULL, &cause);

    json_array_append_new(survey->rows, run_row(listed));
    json_array_extend(survey->points, json_object_get(shown, "points"));
    collect_remarks(survey->remarks, shown);
    if (rig)
        set_ups_add(&survey->set_ups, rig, &run);
    if (!rig ||
        (!option_given(&report->call->arguments, "no-traces") &&
         !report_trace(survey->traces, report->archive, id, json_get_text(shown, "name"), &cause)))
        document_warning(survey->traces, "Run %lld cannot be read: %s.", (long long)id,
                         cause.message);
    rig_free(rig);
    stored_run_destroy(&run);
    json_decref(shown);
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

static struct document *runs_chapter(const struct survey *survey, const struct report *report)
{
    static const struct document_column run_columns[] = {
        {"id", "Run", "", 0, 0},
        {"name", "Name", "", 0, 0},
        {"when", "Measured", "UTC", 0, 0},
        {"campaign", "Campaign", "", 0, 0},
        {"propeller", "Propeller", "", 0, 0},
        {"operator", "Operator", "", 0, 0},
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

    document_title(document, "Runs");
    json_object_set(document_result(document), "runs", report->runs);
    json_object_set(document_result(document), "remarks", survey->remarks);
    drop_if_shared(survey->rows, "campaign");
    drop_if_shared(survey->rows, "propeller");
    drop_if_shared(survey->rows, "operator");
    document_table(document, "Runs", run_columns, survey->rows);
    document_table(document, "Notes, marks, gaps and edits", remark_columns, survey->remarks);
    if (!option_given(&report->call->arguments, "no-traces")) {
        document_heading(document, "Traces");
        document_paragraph(document,
                           "Each band spans the least and the greatest sample, before measured "
                           "zeros, cross-talk and tares are taken off. The shaded windows are the "
                           "run's points, by number; × marks one that was rejected.");
    }
    document_append(document, survey->traces);
    return document;
}

static void join_analyses(struct report *report, struct document *document)
{
    for (size_t i = 0; i < report->analysis_count; i++)
        document_join(document, report->analyses[i]);
    report->analysis_count = 0;
}

bool report_add_chapters(struct report *report, struct document *document, struct error *error)
{
    if (!report->archive) {
        join_analyses(report, document);
        return true;
    }
    struct survey survey = {{json_array(), json_array(), json_array()},
                            json_array(),
                            json_array(),
                            json_array(),
                            document_new()};
    bool ok = true;

    for (size_t i = 0; ok && i < json_array_size(report->runs); i++)
        ok = survey_run(&survey, report, json_array_get(report->runs, i), error);
    if (ok) {
        document_join(document, set_ups_particulars(&survey.set_ups, survey.points));
        document_join(document, set_ups_calibration(&survey.set_ups));
        join_analyses(report, document);
        document_join(document, runs_chapter(&survey, report));
    } else {
        document_free(survey.traces);
    }
    json_decref(survey.set_ups.propellers);
    json_decref(survey.set_ups.rigs);
    json_decref(survey.set_ups.calibrations);
    json_decref(survey.rows);
    json_decref(survey.points);
    json_decref(survey.remarks);
    return ok;
}
