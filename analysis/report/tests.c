/* Sorts an archive's runs into tests, and sees what kind each is. */
#include "analysis/points/points.h"
#include "analysis/report/report.h"
#include "base/json.h"
#include <math.h>

/* A bladeless hub, or an idling shaft, stays below both. */
#define LEAST_PROPELLER_KT 0.03
#define LEAST_PROPELLER_KQ 0.004
#define RESTING_SPEED 0.02

static json_t *value_or_null(const json_t *object, const char *key)
{
    json_t *value = json_object_get(object, key);

    return value ? value : json_null();
}

static bool same(const json_t *test, const json_t *other, const char *key)
{
    return json_equal(value_or_null(test, key), value_or_null(other, key));
}

/* With point NULL, any test of the run's campaign and propeller will do. */
static json_t *test_of(json_t *tests, json_t *run, const json_t *point)
{
    json_t *test = NULL;

    for (size_t i = 0; !test && i < json_array_size(tests); i++) {
        json_t *each = json_array_get(tests, i);

        if (same(each, run, "campaign") && same(each, run, "propeller") &&
            (!point || (same(each, point, "convention") && same(each, point, "dynamometer") &&
                        same(each, point, "D"))))
            test = each;
    }
    if (!test) {
        test =
            json_pack("{sOsOsOsOsOs[]}", "campaign", value_or_null(run, "campaign"), "propeller",
                      value_or_null(run, "propeller"), "convention",
                      value_or_null(point, "convention"), "dynamometer",
                      value_or_null(point, "dynamometer"), "D", value_or_null(point, "D"), "runs");
        json_array_append_new(tests, test);
    }
    json_t *runs = json_object_get(test, "runs");
    size_t place = json_array_size(runs);

    while (place && run_id_of(json_array_get(runs, place - 1)) > run_id_of(run))
        place--;
    if (!place || json_array_get(runs, place - 1) != run)
        json_array_insert(runs, place, run);
    return test;
}

static void note_point(json_t *test, const json_t *point)
{
    const double n = json_get_number(point, "n"), V = json_get_number(point, "V");
    const bool loaded = fabs(json_get_number(point, "KT")) > LEAST_PROPELLER_KT ||
                        fabs(json_get_number(point, "KQ")) > LEAST_PROPELLER_KQ;
    const struct {
        const char *name;
        bool shown;
    } signs[] = {
        {"loaded", loaded},
        {"ahead", loaded && n > 0 && V > -RESTING_SPEED},
        {"reversing", loaded && n < 0},
        {"self_propelled", !isnan(json_get_number(point, "F") + json_get_number(point, "FD"))},
        {"pressure", !isnan(json_get_number(point, "sigma_n"))},
    };

    for (size_t i = 0; i < COUNT_OF(signs) && !json_get_text(point, "rejected"); i++)
        if (signs[i].shown)
            json_object_set_new(test, signs[i].name, json_true());
}

json_t *report_find_tests(const struct report *report, struct error *error)
{
    json_t *tests = json_array(), *without_points = json_array(), *run, *point;
    size_t i, k;

    json_array_foreach (report->runs, i, run) {
        json_t *points = archive_points(report->archive, run_id_of(run), error);

        if (!points) {
            json_decref(without_points);
            json_decref(tests);
            return NULL;
        }
        json_array_foreach (points, k, point)
            note_point(test_of(tests, run, point), point);
        if (!json_array_size(points))
            json_array_append(without_points, run);
        json_decref(points);
    }
    json_array_foreach (without_points, i, run) /* They may hold inception marks. */
        json_object_set_new(test_of(tests, run, NULL), "pressure", json_true());
    json_decref(without_points);
    return tests;
}
