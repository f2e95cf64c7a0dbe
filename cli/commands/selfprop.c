#include "analysis/propulsion/test.h"

bool selfprop_analyse(const struct invocation *call, struct document *document, struct error *error)
{
    struct propulsion_test test;
    const bool loaded = propulsion_test_load(&test, call, error);

    if (loaded) {
        document_title(document, "Self-propulsion test");
        propulsion_describe(&test, document);
        propulsion_list_results(&test, document);
        points_list_left_out(&test.set, document);
    }
    propulsion_test_free(&test);
    return loaded;
}

const struct command selfprop_command = {
    .name = "selfprop",
    .group = GROUP_ANALYSIS,
    .summary = "find a hull's wake, thrust deduction and efficiencies",
    .usage = "TABLE --open-water SOURCE [options]\n"
             "[--runs 3-14 | --campaign NAME] --open-water SOURCE [options]",
    .description = "Finds the self-propulsion point at each speed, by load variation, constant\n"
                   "loading or both, and the propulsion factors by thrust and by torque identity.\n"
                   "A table has V, n, T, Q and the tow force F. R and FD are columns too, or come\n"
                   "from the options or from the rig file's [hull] and [ship].",
    .example = "dyno selfprop points.csv --open-water open.csv --diameter 250mm --temperature 15C\n"
               "dyno selfprop --runs 20-31 --open-water 3-14 --resistance towed.csv",
    .options = (const struct option_spec[]){PROPULSION_OPTIONS, {0}},
    .shared_options = point_options,
    .max_words = 1,
    .analyse = selfprop_analyse,
};
