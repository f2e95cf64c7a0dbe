#include "analysis/propulsion/test.h"
#include "analysis/openwater/openwater.h"
#include "base/json.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const struct point_column columns[] = {
    [COLUMN_F] = {"F", "N"},
    [COLUMN_R] = {"R", "N"},
    [COLUMN_FD] = {"FD", "N"},
    [COLUMN_NAME] = {"dynamometer", NULL},
    {0},
};

static void leave_out_unfit(struct point_set *set)
{
    for (size_t i = set->count; i-- > 0;) {
        struct test_point *point = &set->points[i];

        if (point->text[COLUMN_NAME]) {
            snprintf(point->point->dynamometer, NAME_SIZE, "%s", point->text[COLUMN_NAME]);
            point->point->is_one_of_several = true;
        }
        if (point->point->V < point->rest_speed)
            points_leave_out(set, i, "the model is not going ahead");
        else if (point->point->n < MIN_SHAFT_RATE)
            points_leave_out(set, i, "the shaft is not turning ahead");
    }
}

static bool load_open_water(struct propulsion_test *test, const struct invocation *call,
                            struct error *error)
{
    const struct point_source source =
        point_source_reference(&test->source, option_text(&call->arguments, "open-water"));
    int degree = DEGREE_AUTO;

    return option_degree(&call->arguments, &degree, error) &&
           openwater_curves(&test->curves, &test->open_set, &source, degree, error);
}

bool propulsion_test_load(struct propulsion_test *test, const struct invocation *call,
                          struct error *error)
{
    const struct point_request request = {
        .needs = NEED_LOADS, .columns = columns, .all_dynamometers = true};
    long screws = 0;

    *test = (struct propulsion_test){.load_degree = 1};
    if (!option_given(&call->arguments, "open-water"))
        return fail_usage(error, "name the propeller's open-water test with --open-water");
    if (!option_integer(&call->arguments, "screws", 1, MAX_SCREWS, &screws, error) ||
        !option_integer(&call->arguments, "load-degree", 1, 2, &test->load_degree, error) ||
        !point_source_read(&test->source, call, error) ||
        !points_load(&test->set, &test->source, request, error) ||
        !load_open_water(test, call, error))
        return false;
    test->screws = screws;
    leave_out_unfit(&test->set);
    if (!propulsion_group(test, error))
        return fail_within(error, "%s", test->set.source);
    return propulsion_find_forces(test, call, error) && propulsion_solve(test, error);
}

void propulsion_test_free(struct propulsion_test *test)
{
    for (size_t i = 0; i < test->speed_count; i++) {
        free(test->speeds[i].runs);
        free(test->speeds[i].lines);
    }
    free(test->speeds);
    free(test->conditions);
    points_free(&test->set);
    points_free(&test->open_set);
}

void propulsion_leave_out(struct propulsion_test *test, struct propulsion_speed *speed,
                          const char *reason)
{
    speed->is_solved = false;
    for (size_t i = 0; i < test->condition_count; i++) {
        const struct condition *condition = &test->conditions[i];

        for (size_t s = 0; &test->speeds[condition->speed] == speed && s < test->measured_screws;
             s++) {
            json_t *entry = point_result(condition->points[s]);

            json_put_text(entry, "reason", reason);
            json_array_append_new(test->set.left_out, entry);
        }
    }
}

json_t *propulsion_sorted(const json_t *rows, const char *key)
{
    json_t *sorted = json_array();

    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        size_t place = i;

        while (place > 0 &&
               json_get_number(json_array_get(sorted, place - 1), key) > json_get_number(row, key))
            place--;
        json_array_insert(sorted, place, row);
    }
    return sorted;
}
