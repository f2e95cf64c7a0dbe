/* The parts of a report. For analysis/report/ alone. */
#pragma once
#include "analysis/report/report.h"
#include "runs/recording.h"

/* What was on the rig: each different item once, with its runs. */
struct set_up_item {
    enum set_up_kind { SET_UP_PROPELLER, SET_UP_RIG, SET_UP_CALIBRATION } kind;
    json_t *row;
    struct run_range runs;
};

struct report {
    const struct point_source *source;
    const struct report_settings *settings;
    struct archive *archive; /* NULL for a report without runs. */
    struct run_list runs;

    struct run_groups groups;  /* The runs, sorted into tests. */
    struct report_test *tests; /* One for each group. */
    struct document **analyses;
    size_t analysis_count;
    struct document *failures; /* A warning for each analysis that could not be made. */

    /* What one pass through the runs gathers for the chapters around the analyses. */
    struct set_up_item *set_ups;
    size_t set_up_count;
    json_t *points, *remarks;
    struct document *traces;
};

void report_keep_analysis(struct report *report, struct document *chapter); /* Takes it. */

/* Adds the analyses that suit the source's table, or each test among the runs. */
MUST_CHECK bool report_analyse_tests(struct report *report, struct error *error);

void report_note_set_up(struct report *report, const struct setup *setup,
                        const struct run_summary *run);
struct document *report_particulars(const struct report *report);
struct document *report_calibration(const struct report *report);

/* Adds the plot of a run's speeds and loads, with its windows shaded. `name` may be NULL. */
MUST_CHECK bool report_trace(struct document *document, struct recording *recording,
                             const char *name, struct error *error);
