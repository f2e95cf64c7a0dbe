/* The parts of a report. For analysis/report/ alone. */
#pragma once
#include "analysis/report/report.h"
#include "runs/recording.h"

struct report {
    const struct point_source *source;
    const struct report_settings *settings;
    struct archive *archive; /* NULL for a report without runs. */
    struct run_list runs;
    struct document **analyses;
    size_t analysis_count;
    struct document *failures; /* A warning for each analysis that could not be made. */
};

void report_keep_analysis(struct report *report, struct document *chapter); /* Takes it. */

/* Adds the analyses that suit the source's table, or each test among the runs. */
MUST_CHECK bool report_analyse_tests(struct report *report, struct error *error);

/* What was on the rig: each different item once, with its runs. It starts zeroed. */
struct set_ups {
    struct set_up_list {
        struct set_up_item *items;
        size_t count;
    } propellers, rigs, calibrations;
};

void set_ups_add(struct set_ups *set_ups, const struct setup *setup, const struct run_summary *run);
void set_ups_destroy(struct set_ups *set_ups);
struct document *set_ups_particulars(const struct set_ups *set_ups, const json_t *points);
struct document *set_ups_calibration(const struct set_ups *set_ups);

/* Adds the plot of a run's speeds and loads, with its windows shaded. `name` may be NULL. */
MUST_CHECK bool report_trace(struct document *document, struct recording *recording,
                             const char *name, struct error *error);
