#include "analysis/propulsion/ship.h"

static const struct option_spec options[] = {
    PROPULSION_OPTIONS,
    {"reynolds", "RE", "of the open-water test, where its points do not tell", 0},
    {"unscaled-propeller", NULL, "leave out the scale correction of KT and KQ", 0},
    {"buckets", "SOURCE", "inception points from a tunnel: a table, runs or a campaign", 0},
    {"operating-curve", "TABLE", "the ship's V, J and w, in place of a self-propulsion test", 0},
    {"vortex-reynolds", "RATIO", "scale a tip vortex: the ship's Re over the tunnel's", 0},
    {"vortex-exponent", "M", "of that ratio (default 0.3)", 0},
    {0},
};

static bool from_operating_curve(const struct invocation *call, struct document *document,
                                 struct error *error)
{
    const struct arguments *arguments = &call->arguments;

    if (call->arguments.word_count || option_given(arguments, "open-water"))
        return fail_usage(error, "give a self-propulsion test or --operating-curve, not both");
    if (!option_given(arguments, "buckets"))
        return fail_usage(error, "--operating-curve needs --buckets");
    return ship_read_operating_curve(option_text(arguments, "operating-curve"), document, error) &&
           ship_inception(call, call->rig, document, error);
}

bool powering_analyse(const struct invocation *call, struct document *document, struct error *error)
{
    struct propulsion_test test;

    document_title(document, "Full-scale prediction");
    if (option_given(&call->arguments, "operating-curve"))
        return from_operating_curve(call, document, error);
    const bool done = propulsion_test_load(&test, call, error) &&
                      ship_predict(&test, call, document, error) &&
                      (!option_given(&call->arguments, "buckets") ||
                       ship_inception(call, test.set.rig, document, error));

    propulsion_test_free(&test);
    return done;
}

const struct command powering_command = {
    .name = "powering",
    .group = GROUP_ANALYSIS,
    .summary = "predict a ship's power, shaft rate and inception speeds",
    .usage = "TABLE --open-water SOURCE -c RIG.ini [options]\n"
             "[--runs 3-14 | --campaign NAME] --open-water SOURCE [options]\n"
             "--operating-curve TABLE --buckets SOURCE -c RIG.ini",
    .description =
        "Scales a self-propulsion test to the ship of the rig file's [hull] and [ship],\n"
        "in the manner of the 1978 ITTC method. With a tunnel's buckets, it also gives\n"
        "the speed at which each type of cavitation begins.",
    .example = "dyno powering points.csv --open-water open.csv --reynolds 4e5 -c ship.ini\n"
               "dyno powering --runs 20-31 --open-water 3-14 --buckets inception.csv",
    .options = options,
    .shared_options = point_options,
    .max_words = 1,
    .analyse = powering_analyse,
};
