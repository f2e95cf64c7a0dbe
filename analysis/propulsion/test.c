#include "analysis/propulsion/test.h"
#include "base/json.h"
#include "analysis/points/curves.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define NAME_COLUMN "dynamometer"

static const struct point_column columns[] = {
    [COLUMN_F] = {"F", "N", NULL, false},
    [COLUMN_R] = {"R", "N", NULL, false},
    [COLUMN_FD] = {"FD", "N", NULL, false},
    {NAME_COLUMN, NULL, NULL, false},
    {0},
};

static void leave_out_unfit(struct point_set *set)
{
    for (size_t i = set->count; i-- > 0;) {
        struct test_point *point = &set->points[i];

        point->dynamometer = json_get_text(point->json, NAME_COLUMN);
        if (point->V < RESTING_SPEED)
            points_leave_out(set, i, "the model is not going ahead");
        else if (point->n < MIN_SHAFT_RATE)
            points_leave_out(set, i, "the shaft is not turning ahead");
    }
}

static bool load_open_water(struct propulsion_test *test, const struct invocation *call,
                            struct error *error)
{
    const char *source = option_text(&call->arguments, "open-water");
    const char *degree_text = option_text(&call->arguments, "degree");
    const bool is_auto = degree_text && strcmp(degree_text, "auto") == 0;
    long degree = 0; /* The usual one, or as high as the points allow. */

    if (!is_auto &&
        !option_integer(&call->arguments, "degree", 1, FAIRING_MAX_DEGREE, &degree, error))
        return false;
    return curves_load(&test->curves, &test->open_set, call, source, (int)degree, error);
}

bool propulsion_test_load(struct propulsion_test *test, const struct invocation *call,
                          struct error *error)
{
    const struct point_request request = {.table = point_table(call),
                                          .needs = NEED_LOADS,
                                          .columns = columns,
                                          .all_dynamometers = true};
    long screws = 0;

    *test = (struct propulsion_test){.load_degree = 1};
    if (!option_given(&call->arguments, "open-water"))
        return fail_usage(error, "name the propeller's open-water test with --open-water");
    if (!option_integer(&call->arguments, "screws", 1, MAX_SCREWS, &screws, error) ||
        !option_integer(&call->arguments, "load-degree", 1, 2, &test->load_degree, error) ||
        !points_load(&test->set, call, request, error) || !load_open_water(test, call, error))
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
