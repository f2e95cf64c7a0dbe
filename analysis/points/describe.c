/* What every analysis says about its points. */
#include "analysis/points/points.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include <math.h>
#include <stdlib.h>

enum {
    MOST_POINTS_NAMED = 6, /* In one warning; more are only counted. */
    FEWEST_SUMMED_UP = 4,  /* So many points left out for one reason share a row. */
};

const char *convention_meaning(enum convention convention)
{
    static const char *const meanings[CONVENTION_COUNT] = {
        [CONVENTION_UNKNOWN] = "not stated: thrust and torque are taken as given",
        [CONVENTION_BLADES_ONLY] =
            "blades only: idle torque and the dummy hub's drag are taken off",
        [CONVENTION_BLADES_AND_HUB] = "blades and hub: the hub's drag stays in the thrust",
        [CONVENTION_UNTARED] = "untared: shaft friction and the hub's drag stay in the loads",
    };

    return meanings[convention];
}

void points_range_fact(const struct point_set *set, struct document *document, const char *label,
                       enum point_field field, double scale, int decimals, const char *unit)
{
    json_auto_t *rows = json_array();

    for (size_t i = 0; i < set->count; i++)
        json_array_append_new(
            rows,
            json_pack("{so}", "value", json_from_number(set->points[i].point->values[field])));
    document_range(document, (struct document_column){"value", label, unit, decimals, scale}, rows);
}

const char *mark_simulated(struct document *document, bool is_simulated)
{
    json_t *result = document_result(document);

    if (!json_is_true(json_object_get(result, "simulated")))
        json_object_set_new(result, "simulated", json_boolean(is_simulated));
    return is_simulated ? " (simulated)" : "";
}

void points_describe(const struct point_set *set, struct document *document)
{
    json_t *result = document_result(document);
    AUTO_FREE char *campaigns = run_list_labels(&set->runs, LABEL_campaign);
    const char *propeller =
        set->tests.count ? set->tests.items[0].identity.propeller : set->propeller.name;

    json_put_text(result, "source", set->source);
    json_put_text(result, "convention", convention_name(set->convention));
    json_object_set_new(result, "simulated", json_boolean(set->is_simulated));
    json_put_number(result, "D", set->diameter_m);
    json_put_number(result, "rho", set->rho);
    json_put_text(result, "propeller", propeller);

    document_fact(document, "Source", "%s", set->name);
    if (*campaigns)
        document_fact(document, "Campaign", "%s", campaigns);
    if (propeller)
        document_fact(document, "Propeller", "%s", propeller);
    document_number(document, "Diameter D", 1000 * set->diameter_m, 2, "mm");
    points_range_fact(set, document, "Water temperature", FIELD_temperature, 1, 1, "°C");
    points_range_fact(set, document, "Density ρ", FIELD_rho, 1, 2, "kg/m³");
    document_fact(document, "Tare convention", "%s", convention_meaning(set->convention));
    for (size_t i = 0; i < json_array_size(set->warnings); i++)
        document_warning(document, "%s", json_string_value(json_array_get(set->warnings, i)));
}

static void warn_of_flag(const struct point_set *set, struct document *document,
                         enum result_flag flag)
{
    AUTO_FREE char *names = copy_text("");
    size_t count = 0;

    for (size_t i = 0; i < set->count; i++)
        if ((set->points[i].point->flags & FLAG_BIT(flag)) && ++count <= MOST_POINTS_NAMED) {
            AUTO_FREE char *name = test_point_name(&set->points[i]);

            text_append(&names, ", ", "%s", name);
        }
    AUTO_FREE char *share = format_text("%zu of the %zu points", count, set->count);
    const char *some = count > MOST_POINTS_NAMED ? share : names;

    if (count)
        document_warning(document, "At %s, %s (%s).",
                         count == set->count && count > 1 ? "every point" : some,
                         flag_table[flag].meaning, flag_table[flag].name);
}

/* Orders by run, then by point or line. */
static double place_of(const json_t *entry)
{
    return 1e9 * fmax(json_get_number(entry, "run"), 0) +
           fmax(fmax(json_get_number(entry, "point"), json_get_number(entry, "line")), 0);
}

static int by_place(const void *left, const void *right)
{
    const double a = place_of(*(json_t *const *)left), b = place_of(*(json_t *const *)right);

    return (a > b) - (a < b);
}

static json_t *sorted_by_place(const json_t *entries)
{
    const size_t count = json_array_size(entries);
    AUTO_FREE json_t **items = allocate(count, sizeof *items);
    json_t *sorted = json_array();

    for (size_t i = 0; i < count; i++)
        items[i] = json_array_get(entries, i);
    qsort(items, count, sizeof *items, by_place);
    for (size_t i = 0; i < count; i++)
        json_array_append(sorted, items[i]);
    return sorted;
}

static json_t *summary_row(const char *reason, const json_t *entries)
{
    struct run_range runs = {0};

    for (size_t i = 0; i < json_array_size(entries); i++)
        run_range_add(&runs,
                      json_integer_value(json_object_get(json_array_get(entries, i), "run")));

    AUTO_FREE char *range = run_range_text(&runs);

    free(runs.ids);
    return json_pack("{ss so}", "run", range, "reason",
                     json_sprintf("%s (%zu times)", reason, json_array_size(entries)));
}

/* A reason that recurs in many runs, such as the carriage's return, takes one row. */
static json_t *rows_to_show(const json_t *left_out)
{
    json_t *by_reason = json_object(), *rows = json_array(), *entry;
    const char *reason;
    size_t i;

    json_array_foreach (left_out, i, entry) {
        reason = json_get_text(entry, "reason");
        if (!json_object_get(by_reason, reason))
            json_object_set_new(by_reason, reason, json_array());
        if (json_object_get(entry, "run"))
            json_array_append(json_object_get(by_reason, reason), entry);
    }
    json_array_foreach (left_out, i, entry)
        if (json_array_size(json_object_get(by_reason, json_get_text(entry, "reason"))) <
            FEWEST_SUMMED_UP)
            json_array_append(rows, entry);
    json_object_foreach (by_reason, reason, entry)
        if (json_array_size(entry) >= FEWEST_SUMMED_UP)
            json_array_append_new(rows, summary_row(reason, entry));
    json_decref(by_reason);
    return rows;
}

void points_list_left_out(const struct point_set *set, struct document *document)
{
    static const struct document_column columns[] = {
        {"file", "File", "", 0, 0},
        POINT_ORIGIN_COLUMNS,
        {"V", "V", "m/s", 3, 0},
        {"n", "n", "1/s", 3, 0},
        {"J", "J", "", 4, 0},
        {"reason", "Reason", "", 0, 0},
        {0},
    };
    json_t *left_out = sorted_by_place(set->left_out), *rows = rows_to_show(left_out);

    for (enum result_flag flag = 0; flag < FLAG_COUNT; flag++)
        if (flag_table[flag].effects & EFFECT_WARNS)
            warn_of_flag(set, document, flag);
    document_table(document, "Left out", columns, rows);
    json_decref(rows);
    json_object_set_new(document_result(document), "left_out", left_out);
}
