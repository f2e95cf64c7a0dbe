/* The chapters of `dyno report`. */
#pragma once
#include "cli/analysis.h"
#include "runs/choice.h"

struct report {
    const struct invocation *call;
    struct archive *archive; /* NULL for a report of tables alone. */
    json_t *runs;            /* As archive_list_runs gives them. */
    struct document **analyses;
    size_t analysis_count;
    json_t *unanalysed; /* Sentences on what could not be analysed. */
};

/* Adds the analyses of --add, and those that the runs or the call's TABLE ask for. */
MUST_CHECK bool report_run_analyses(struct report *report, struct error *error);

/* The runs, sorted into tests of one campaign, propeller, tare convention and dynamometer:
 * [{campaign, propeller, convention, dynamometer, runs}], with true for each of `loaded`, `ahead`,
 * `reversing`, `self_propelled` and `pressure` that a point shows. */
MUST_CHECK json_t *report_find_tests(const struct report *report, struct error *error);

/* What the runs' rig files say. */
struct set_ups {
    json_t *propellers, *rigs, *calibrations; /* Each different one once, with its `runs`. */
};

void set_ups_add(struct set_ups *set_ups, const struct rig *rig, const struct stored_run *run);
struct document *set_ups_particulars(const struct set_ups *set_ups, const json_t *points);
struct document *set_ups_calibration(const struct set_ups *set_ups);

/* Adds the plot of a run's speeds and loads, with its windows shaded. */
MUST_CHECK bool report_trace(struct document *document, struct archive *archive, int64_t run,
                             const char *name, struct error *error);

/* Adds the particulars and the calibration before the analyses, and the runs after them. */
MUST_CHECK bool report_add_chapters(struct report *report, struct document *document,
                                    struct error *error);
