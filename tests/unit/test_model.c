/* The setup, the tables of roles, fields and flags, and a point's JSON. */
#include "base/json.h"
#include "base/memory.h"
#include "model/measure.h"
#include "model/point_json.h"
#include "tests/unit/unit.h"
#include <stdlib.h>

#define LOADS                                                                                      \
    "[channel thrust]\ninput = ai0\ngain = 100 N/V\n"                                              \
    "[channel torque]\ninput = ai1\ngain = 4 Nm/V\n"
#define SPEEDS                                                                                     \
    "[channel shaft]\ninput = ai2\ngain = 3 rps/V\n"                                               \
    "[channel speed]\ninput = ai3\ngain = 1 m/s/V\n"
#define AFT                                                                                        \
    "[channel thrust.aft]\ninput = ai4\ngain = 100 N/V\n"                                          \
    "[channel torque.aft]\ninput = ai5\ngain = 4 Nm/V\n"
#define TANK LOADS SPEEDS "[propeller]\ndiameter = 200 mm\n[water]\ndensity = 1000 kg/m3\n"

static struct rig *parse(const char *text)
{
    struct error error;
    struct rig *rig = rig_parse("rig.ini", text, NULL, &error);

    if (!rig)
        fail_msg("%s", error.message);
    return rig;
}

/* `stored_text` may be NULL. */
static struct setup *resolve(const char *text, const char *stored_text)
{
    struct rig *rig = parse(text), *stored = stored_text ? parse(stored_text) : NULL;
    struct setup *setup = setup_resolve(rig, NULL, stored);

    rig_free(rig);
    rig_free(stored);
    return setup;
}

static size_t error_count(const struct setup *setup)
{
    size_t count = 0;

    for (size_t i = 0; i < setup->problems.count; i++)
        count += !setup->problems.items[i].is_warning;
    return count;
}

static const struct problem *problem_with(const struct setup *setup, const char *words)
{
    for (size_t i = 0; i < setup->problems.count; i++)
        if (strstr(setup->problems.items[i].message, words))
            return &setup->problems.items[i];
    fail_msg("no problem says \"%s\"", words);
    abort();
}

TEST(every_row_of_the_tables_is_found_by_its_own_name)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        assert_int_equal(role_of_channel(role_table[role].name), role);
    for (enum point_field field = 0; field < FIELD_COUNT; field++)
        assert_int_equal(field_named(field_table[field].key), field);
    for (enum result_flag flag = 0; flag < FLAG_COUNT; flag++) {
        json_t *names = result_flags_to_json(FLAG_BIT(flag));

        assert_true(result_flags_from_json(names) == FLAG_BIT(flag));
        assert_true(*flag_table[flag].meaning && *flag_table[flag].advice);
        json_decref(names);
    }
    assert_int_equal(role_of_channel("thrust.port"), ROLE_THRUST);
    assert_int_equal(role_of_channel("thruster"), ROLE_NONE);
}

TEST(a_flag_of_a_later_release_is_passed_over)
{
    json_t *names = json_pack("[ss]", "gap", "not_known_yet");

    assert_true(result_flags_from_json(names) == FLAG_BIT(FLAG_GAP));
    json_decref(names);
}

TEST(every_role_refuses_a_gain_of_the_wrong_dimension)
{
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        char *text = format_text(
            "[tunnel]\nventuri_area_ratio = 0.3\n[channel %s]\ninput = ai0\ngain = 2 m/V\n",
            role_table[role].name);
        struct setup *setup = resolve(text, NULL);

        /* No coefficient depends on an aside, so there it is only a warning. */
        assert_int_equal(problem_with(setup, "rig.ini:5")->is_warning,
                         role_has(role, ROLE_IS_ASIDE));
        setup_free(setup);
        free(text);
    }
}

TEST(the_unnamed_dynamometer_has_an_id_and_loads_of_its_own)
{
    struct setup *setup = resolve(TANK AFT "[propeller aft]\ndiameter = 100 mm\n", NULL);
    const struct dynamometer *fore = &setup->dynamometers[0], *aft = &setup->dynamometers[1];
    struct error error;

    assert_int_equal(setup->problems.count, 0);
    assert_int_equal(setup->dynamometer_count, 2);
    assert_ptr_equal(setup_dynamometer(setup, "main", &error), fore);
    assert_ptr_equal(setup_dynamometer(setup, "AFT", &error), aft);
    assert_null(setup_dynamometer(setup, "port", &error));
    assert_contains(error.message, "the rig has main, aft");
    assert_int_equal(fore->columns[ROLE_THRUST], 0);
    assert_int_equal(aft->columns[ROLE_THRUST], 4);
    assert_int_equal(aft->columns[ROLE_SHAFT], fore->columns[ROLE_SHAFT]);
    assert_near(fore->propeller.diameter, 0.2, 0);
    assert_near(aft->propeller.diameter, 0.1, 0);
    setup_free(setup);
}

TEST(a_dynamometer_that_is_named_main_stays_apart_from_the_unnamed_one)
{
    struct setup *setup = resolve(TANK "[channel thrust.main]\ninput = ai4\ngain = 1 N/V\n", NULL);

    assert_int_equal(setup->dynamometer_count, 2);
    assert_string_not_equal(setup->dynamometers[0].id, setup->dynamometers[1].id);
    setup_free(setup);
}

TEST(all_errors_are_listed_at_once)
{
    struct setup *setup = resolve(TANK "[propeller prot]\ndiameter = 1 m\n"
                                       "[channel atmosphere]\ninput = ai6\n"
                                       "[tunnel]\nsection_area = 0.01 m2\n",
                                  NULL);

    assert_int_equal(error_count(setup), 3);
    assert_contains(problem_with(setup, "[propeller prot]")->message, "rig.ini:17");
    assert_false(problem_with(setup, "[channel atmosphere]")->is_warning);
    assert_false(problem_with(setup, "smaller than the propeller's disc")->is_warning);
    setup_free(setup);
}

TEST(a_slip_that_a_run_has_stored_is_a_warning_and_a_new_one_is_refused)
{
    static const char stored[] = TANK "[propeller prot]\ndiameter = 1 m\n";
    struct setup *setup =
        resolve(TANK "[channel thurst]\ngain = 1 N/V\n[propeller prot]\ndiameter = 1 m\n", stored);

    assert_true(problem_with(setup, "[propeller prot]")->is_warning);
    assert_false(problem_with(setup, "[channel thurst]")->is_warning);
    setup_free(setup);
}

/* By hand, with D 0.2 m, n 10 1/s and rho 1000 kg/m3: rho n² D⁴ is 160 N, and rho n² D⁵ 32 Nm. */
TEST(a_point_has_the_fields_of_its_rig_and_comes_back_whole_from_json)
{
    struct setup *setup = resolve(TANK "[channel tow_force]\ninput = ai4\ngain = 1 N/V\n", NULL);
    struct point point, again;

    point_measure(&point, &setup->dynamometers[0], (double[]){40, 1.6, 10, 1, 7}, 0);
    point.rejected = "a log in the tank";
    point.flags |= FLAG_BIT(FLAG_COUNT - 1);

    json_t *json = point_to_json(&point);

    assert_near(json_get_number(json, "J"), 0.5, 1e-12);
    assert_near(json_get_number(json, "KT"), 0.25, 1e-12);
    assert_near(json_get_number(json, "KQ"), 0.05, 1e-12);
    assert_near(json_get_number(json, "F"), 7, 0);
    assert_true(json_is_null(json_object_get(json, "dynamometer")));
    assert_true(json_is_null(json_object_get(json, "Re07")));
    assert_null(json_object_get(json, "sigma_n"));
    point_from_json(&again, json);

    json_t *json_again = point_to_json(&again);

    assert_true(json_equal(json, json_again));
    json_decref(json);
    json_decref(json_again);
    setup_free(setup);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_row_of_the_tables_is_found_by_its_own_name),
        cmocka_unit_test(a_flag_of_a_later_release_is_passed_over),
        cmocka_unit_test(every_role_refuses_a_gain_of_the_wrong_dimension),
        cmocka_unit_test(the_unnamed_dynamometer_has_an_id_and_loads_of_its_own),
        cmocka_unit_test(a_dynamometer_that_is_named_main_stays_apart_from_the_unnamed_one),
        cmocka_unit_test(all_errors_are_listed_at_once),
        cmocka_unit_test(a_slip_that_a_run_has_stored_is_a_warning_and_a_new_one_is_refused),
        cmocka_unit_test(a_point_has_the_fields_of_its_rig_and_comes_back_whole_from_json),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
