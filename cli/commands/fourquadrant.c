#include "analysis/fourquadrant/parts.h"
#include "hydro/four_quadrant.h"
#include <math.h>

#define DEFAULT_STALL_DROP 0.1

static const struct option_spec options[] = {
    {"harmonics", "K", "of the Fourier series (default: as the points allow, up to 20)", 0},
    {"stall-drop", "PART", "the fall of |KT| that counts as stall (default 10%)", 0},
    {"friction", "TORQUE", "of the shaft, for the windmilling point (default 0)", 0},
    {"speed", "V", "for the windmilling point (default: that of the test)", 0},
    {0},
};

static bool read_settings(const struct arguments *arguments, struct quadrant_settings *settings,
                          long *harmonics, struct error *error)
{
    *settings = (struct quadrant_settings){DEFAULT_STALL_DROP, 0, NAN};
    if (!option_integer(arguments, "harmonics", 1, SERIES_MAX_HARMONICS, harmonics, error) ||
        !option_quantity(arguments, "stall-drop", "", &settings->stall_drop, error) ||
        !option_quantity(arguments, "friction", "Nm", &settings->friction_nm, error) ||
        !option_quantity(arguments, "speed", "m/s", &settings->speed, error))
        return false;
    if (settings->stall_drop <= 0 || settings->stall_drop >= 1)
        return fail_usage(error, "--stall-drop lies between 0 and 100%%: write it as in 10%%");
    if (settings->friction_nm < 0 || settings->speed <= 0)
        return fail_usage(error, "--friction and --speed are magnitudes, for both directions");
    return true;
}

static bool describe(struct point_set *set, const struct quadrant_settings *settings, int harmonics,
                     struct document *document, struct error *error)
{
    json_t *rows = quadrant_rows(set);

    json_object_set_new(document_result(document), "points", rows);
    if (set->count == 0)
        return fail(error, "%s: no point has V, n, T and Q and is in motion", set->source);
    document_title(document, "Four-quadrant test");
    points_describe(set, document);
    document_paragraph(document, "Modes: %s, %s, %s, %s. Q is positive in the ahead sense.",
                       quadrant_mode_label(1), quadrant_mode_label(2), quadrant_mode_label(3),
                       quadrant_mode_label(4));
    quadrant_series(rows, harmonics, document);
    quadrant_notable(rows, set, settings, document);
    quadrant_plot_modes(rows, document);
    quadrant_list_rows(rows, document);
    points_list_left_out(set, document);
    return true;
}

bool fourquadrant_analyse(const struct invocation *call, struct document *document,
                          struct error *error)
{
    const struct point_request request = {.table = point_table(call), .needs = NEED_LOADS};
    struct quadrant_settings settings;
    struct point_set set;
    long harmonics = 0;

    if (!read_settings(&call->arguments, &settings, &harmonics, error))
        return false;
    const bool done = points_load(&set, call, request, error) &&
                      describe(&set, &settings, (int)harmonics, document, error);

    points_free(&set);
    return done;
}

static bool run(const struct invocation *call, struct error *error)
{
    return analysis_show(call, fourquadrant_analyse, error);
}

const struct command fourquadrant_command = {
    .name = "fourquadrant",
    .group = GROUP_ANALYSIS,
    .summary = "analyse a propeller going ahead, astern and braking",
    .usage = "TABLE [options]\n[--runs 3-14 | --campaign NAME] [options]",
    .description =
        "Gives each point's mode, beta, CT*, CQ*, K'T and K'Q, a Fourier series in beta,\n"
        "and the bollard, locked, windmilling and stall points. A table needs V, n, T\n"
        "and Q with their signs, and the diameter and the water.",
    .example = "dyno fourquadrant loads.csv --diameter 250mm --temperature 15C -o quadrants.html\n"
               "dyno fourquadrant --runs 3-14 --harmonics 12",
    .options = options,
    .shared_options = point_options,
    .max_words = 1,
    .run = run,
};
