/* Sorting runs into tests, and the words that say how to pick one. */
#include "runs/identity.h"
#include "tests/unit/unit.h"
#include <stdlib.h>

static struct run_summary items[4];
static const struct run_list runs = {items, COUNT_OF(items)};

/* Four runs of one test, each with three points. */
static void reset_runs(void)
{
    for (size_t i = 0; i < COUNT_OF(items); i++)
        items[i] = (struct run_summary){
            .id = (int64_t)i + 1,
            .point_count = 3,
            .dynamometer_count = 1,
            .dynamometers = {{"main", .point_count = 3,
                              .propeller = {"A", 0.25, .pitch_ratio = 1.1, .blades = 4}}}};
}

/* The refusal, or "" for one test. */
static const char *refusal(unsigned aspects)
{
    static struct error error;
    struct run_groups groups = runs_sort_into_tests(&runs, aspects);
    const bool is_one = run_groups_require_one(&groups, &error);

    run_groups_destroy(&groups);
    reset_runs();
    return is_one ? "" : error.message;
}

#define assert_refusal(words) assert_string_equal(refusal(ASPECTS_NEVER_POOLED), words)

static struct propeller *const last = &items[3].dynamometers[0].propeller;

TEST(spelling_and_a_remeasured_diameter_make_no_other_test)
{
    reset_runs();
    items[0].labels.propeller = "a";
    items[1].labels.propeller = "";
    items[2].labels.propeller = "A";
    items[2].dynamometers[0].propeller.name = NULL;
    last->diameter = 0.2501;
    items[3].labels.campaign = "May";
    assert_refusal("");
    for (size_t i = 0; i < COUNT_OF(items); i++) /* Controllable pitch, set astern. */
        items[i].dynamometers[0].propeller.pitch_ratio = -0.8;
    assert_refusal("");
}

TEST(each_difference_is_named_with_the_options_that_pick)
{
    reset_runs();
    last->name = "B 2";
    assert_refusal("there are several propellers (A, B 2): pick one with --propeller A or "
                   "--propeller 'B 2'");
    last->name = NULL;
    assert_refusal("there are several propellers (A, one without a name): pick one with "
                   "--propeller A or --runs 4");
    items[3].labels.propeller = "B";
    assert_refusal("there are several propellers (A, B (rig file: A)): pick one with --runs 1-3 or "
                   "--runs 4; `dyno annotate RUN --propeller NAME` corrects a label");
    last->diameter = 0.22;
    assert_refusal("the diameter is 0.25 m in run 1, but 0.22 m in run 4: pick one with --runs 1-3 "
                   "or --runs 4");
    last->pitch_ratio = NAN;
    assert_refusal("the pitch ratio is 1.1 in run 1, but not stated in run 4: pick one with --runs "
                   "1-3 or --runs 4");
    last->blades = 5;
    assert_contains(refusal(ASPECTS_NEVER_POOLED), "number of blades is 4 in run 1, but 5 in");
    items[1].simulated = true;
    assert_refusal("the propeller is measured in run 1, but simulated in run 2: pick one with "
                   "--runs 1,3-4 or --runs 2");
    items[3].labels.campaign = "May";
    assert_contains(refusal(ASPECTS_ALL), "pick one with --runs 1-3 or --campaign May");
}

static void add_aft_dynamometers(void)
{
    reset_runs();
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        items[i].dynamometers[0].is_one_of_several = true;
        items[i].dynamometers[1] = items[i].dynamometers[0];
        strcpy(items[i].dynamometers[1].id, "aft");
        items[i].dynamometer_count = 2;
    }
}

TEST(dynamometers_are_never_pooled)
{
    add_aft_dynamometers();
    assert_refusal("there are several dynamometers (main, aft): pick one with --dynamometer main "
                   "or --dynamometer aft");
    add_aft_dynamometers();
    last->pitch_ratio = 1.2;
    assert_refusal("there are several dynamometers (main, aft): pick one with --runs 1-3 "
                   "--dynamometer main (main, P/D 1.1) or --dynamometer aft or --runs 4 "
                   "--dynamometer main (main, P/D 1.2)");
}

TEST(a_label_that_names_one_fitted_propeller_leaves_the_other_alone)
{
    add_aft_dynamometers();
    for (size_t i = 0; i < COUNT_OF(items); i++)
        items[i].dynamometers[1].propeller.name = "Rear";
    items[2].labels.propeller = "A ";
    items[3].labels.propeller = "Rear";
    assert_refusal("there are several dynamometers (main, aft): pick one with --dynamometer main "
                   "or --dynamometer aft");
}

TEST(the_extreme_diameters_decide_in_any_order)
{
    static const double orders[][3] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2},
                                       {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};

    reset_runs();
    for (size_t i = 0; i < 2 * COUNT_OF(orders); i++) {
        const bool is_wide = i % 2; /* 0.3 % in all, or 0.15 %. */

        for (size_t k = 0; k < COUNT_OF(items); k++)
            items[k].dynamometers[0].propeller.diameter =
                0.2 + orders[i / 2][k % 3] * (is_wide ? 0.0003 : 0.00015);
        assert_int_equal(strstr(refusal(ASPECTS_NEVER_POOLED), "the diameter is") != NULL, is_wide);
    }
}

TEST(the_advice_says_what_sets_each_test_apart)
{
    reset_runs();
    items[1].dynamometers[0].propeller.name = "B";
    items[2].simulated = true;
    last->diameter = 0.22;
    assert_contains(refusal(ASPECTS_NEVER_POOLED),
                    "--runs 1 (A, D 0.25 m, measured) or --propeller B or --runs 3 (A, D 0.25 m, "
                    "simulated) or --runs 4 (A, D 0.22 m, measured)");
}

TEST(a_title_tells_a_test_from_the_others)
{
    static const char *const titles[] = {"A, P/D 1.1", "B", "A, P/D 1.2"};

    reset_runs();
    items[1].dynamometers[0].propeller = (struct propeller){"B", 0.2};
    last->pitch_ratio = 1.2;

    struct run_groups groups = runs_sort_into_tests(&runs, ASPECTS_ALL);

    assert_int_equal(groups.count, COUNT_OF(titles));
    assert_int_equal(groups.items[0].point_count, 6);
    for (size_t i = 0; i < COUNT_OF(titles); i++) {
        char *title = run_group_title(&groups, i, 0);

        assert_string_equal(title, titles[i]);
        free(title);
    }
    run_groups_destroy(&groups);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spelling_and_a_remeasured_diameter_make_no_other_test),
        cmocka_unit_test(each_difference_is_named_with_the_options_that_pick),
        cmocka_unit_test(dynamometers_are_never_pooled),
        cmocka_unit_test(a_label_that_names_one_fitted_propeller_leaves_the_other_alone),
        cmocka_unit_test(the_extreme_diameters_decide_in_any_order),
        cmocka_unit_test(the_advice_says_what_sets_each_test_apart),
        cmocka_unit_test(a_title_tells_a_test_from_the_others),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
