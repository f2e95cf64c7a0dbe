#include "analysis/openwater/test.h"
#include <math.h>
#include <string.h>

#define DEFAULT_MIN_REYNOLDS 2e5

static const struct option_spec options[] = {
    {"degree", "N|auto", "of the polynomials (default 4); auto lowers it for few points", 0},
    {"compare", "SOURCE", "compare with a table, runs such as 3-14, or a campaign", 0},
    {"step", "J", "between the rows of the faired table", 0},
    {"section-area", "AREA", "correct a table for the walls of a tunnel of this section", 0},
    {"min-sigma", "SIGMA", "leave out points with a lower sigma_n", 0},
    {"min-reynolds", "RE", "warn below this Reynolds number (default 2e5)", 0},
    {"drop-outliers", NULL, "leave outliers out of the fit", 0},
    {"keep-waits", NULL, "count the wait before the carriage starts as a bollard pull", 0},
    {0},
};

static bool read_settings(const struct invocation *call, struct open_water_settings *settings,
                          struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    const char *degree_text = option_text(arguments, "degree");
    long degree = FAIRING_DEFAULT_DEGREE;

    if (degree_text && strcmp(degree_text, "auto") == 0)
        degree = DEGREE_AUTO;
    else if (!option_integer(arguments, "degree", 1, FAIRING_MAX_DEGREE, &degree, error))
        return false;
    if (!point_table(call) && option_given(arguments, "section-area"))
        return fail_usage(error, "--section-area is for a table; `dyno reprocess` corrects a run");

    *settings = open_water_defaults((int)degree);
    settings->keep_waits = option_given(arguments, "keep-waits");
    settings->drop_outliers = option_given(arguments, "drop-outliers");
    if (call->rig)
        settings->section_area = rig_number(rig_section(call->rig, "tunnel", NULL), "section_area");
    return option_quantity(arguments, "section-area", "m2", &settings->section_area, error) &&
           option_quantity(arguments, "min-sigma", "", &settings->min_sigma_n, error);
}

bool openwater_analyse(const struct invocation *call, struct document *document,
                       struct error *error)
{
    double step = NAN, min_reynolds = DEFAULT_MIN_REYNOLDS;
    struct open_water_settings settings;
    struct open_water_test test;

    if (!read_settings(call, &settings, error) ||
        !option_quantity(&call->arguments, "step", "", &step, error) ||
        !option_quantity(&call->arguments, "min-reynolds", "", &min_reynolds, error))
        return false;
    if (step < 0.001)
        return fail_usage(error, "--step must be at least 0.001");

    bool ok = open_water_load(&test, call, (struct point_request){.table = point_table(call)},
                              &settings, error);

    if (ok) {
        document_title(document, "Open-water test");
        points_describe(&test.set, document);
        open_water_summary(&test, document);
        open_water_checks(&test, min_reynolds, document);

        struct plot *diagram = open_water_diagram(&test, document);

        document_heading(document, "Points");
        open_water_points(&test, document);
        points_list_left_out(&test.set, document);
        open_water_faired(&test, step, document);
        open_water_residuals(&test, document);
        open_water_uncertainty(&test, document);
        ok = open_water_compare(&test, call, step, diagram, document, error);
    }
    points_free(&test.set);
    return ok;
}

static bool run(const struct invocation *call, struct error *error)
{
    return analysis_show(call, openwater_analyse, error);
}

const struct command openwater_command = {
    .name = "openwater",
    .group = GROUP_ANALYSIS,
    .summary = "fair the curves of an open-water test",
    .usage = "TABLE [options]\n[--runs 3-14 | --campaign NAME] [options]",
    .description =
        "Fits KT and KQ as polynomials in J, and gives the peak efficiency, the J of\n"
        "zero thrust, confidence bands, repeats and outliers. A table needs the columns\n"
        "J, KT and KQ (or 10KQ); or V, n, T and Q, with the diameter and the water.",
    .example = "dyno openwater points.csv -o diagram.svg\n"
               "dyno openwater loads.csv --diameter 250mm --temperature 15.6C\n"
               "dyno openwater --runs 3-14 --compare reference.csv",
    .options = options,
    .shared_options = point_options,
    .max_words = 1,
    .run = run,
};
