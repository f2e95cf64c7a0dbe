/* What every analysis says about its points. */
#include "analysis/points/points.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/flags.h"
#include "model/transition.h"
#include "runs/choice.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_POINTS_NAMED = 6, FEWEST_SUMMED_UP = 4 };

const char *convention_meaning(const char *convention)
{
    if (!convention)
        return "not stated: thrust and torque are taken as given";
    if (strcmp(convention, "blades_only") == 0)
        return "blades only: idle torque and the dummy hub's drag are taken off";
    if (strcmp(convention, "blades_and_hub") == 0)
        return "blades and hub: the hub's drag stays in the thrust";
    return "untared: shaft friction and the hub's drag stay in the loads";
}

void points_range_fact(const struct point_set *set, struct document *document, const char *label,
                       const char *key, double scale, int decimals, const char *unit)
{
    json_t *rows = points_as_rows(set);

    document_range(document, (struct document_column){key, label, unit, decimals, scale}, rows);
    json_decref(rows);
}

void points_merge_notes(struct point_set *set, const struct point_set *other)
{
    char *source = format_text("%s, %s", set->source, other->source);
    char *name = format_text("%s, %s", set->name, other->name);

    free(set->source);
    free(set->name);
    set->source = source;
    set->name = name;
    json_array_extend(set->warnings, other->warnings);
    json_array_extend(set->left_out, other->left_out);
}

static void describe_source(const struct point_set *set, struct document *document)
{
    char *kinds = runs_distinct(set->runs, "source", NULL);
    char *campaigns = runs_distinct(set->runs, "campaign", NULL);
    char *propeller = runs_distinct(set->runs, "propeller", NULL);
    const char *name = *propeller ? propeller : set->propeller.name;

    document_fact(document, "Source", "%s%s", set->name,
                  strstr(kinds, source_kind_name(SOURCE_SIMULATED)) ? " (simulated)" : "");
    if (*campaigns)
        document_fact(document, "Campaign", "%s", campaigns);
    if (name)
        document_fact(document, "Propeller", "%s", name);
    json_put_text(document_result(document), "propeller", name);
    free(kinds);
    free(campaigns);
    free(propeller);
}

void points_describe(const struct point_set *set, struct document *document)
{
    json_t *result = document_result(document), *warning;
    size_t i;

    json_put_text(result, "source", set->source);
    json_put_text(result, "convention", set->convention);
    json_put_number(result, "D", set->diameter_m);
    json_put_number(result, "rho", set->rho);

    describe_source(set, document);
    document_number(document, "Diameter D", 1000 * set->diameter_m, 2, "mm");
    points_range_fact(set, document, "Water temperature", "temperature", 1, 1, "°C");
    points_range_fact(set, document, "Density ρ", "rho", 1, 2, "kg/m³");
    document_fact(document, "Tare convention", "%s", convention_meaning(set->convention));
    json_array_foreach (set->warnings, i, warning)
        document_warning(document, "%s", json_string_value(warning));
}

static void warn_of_flag(const struct point_set *set, struct document *document, const char *flag)
{
    char names[MOST_POINTS_NAMED * (POINT_NAME_SIZE + 2)] = "", *end = names;
    size_t count = 0;

    for (size_t i = 0; i < set->count; i++) {
        if (!json_has_text(json_object_get(set->points[i].json, "flags"), flag) ||
            ++count > MOST_POINTS_NAMED)
            continue;
        json_t *result = point_result(&set->points[i]);

        end = stpcpy(end, count > 1 ? ", " : "");
        point_name(result, end);
        end += strlen(end);
        json_decref(result);
    }
    if (count > MOST_POINTS_NAMED)
        snprintf(names, sizeof names, "%zu of the %zu points", count, set->count);
    if (count)
        document_warning(document, "At %s, %s (%s).",
                         count == set->count && count > 1 ? "every point" : names,
                         result_flag_meaning(flag), flag);
}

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
    json_t **items = allocate(count + 1, sizeof *items), *sorted = json_array();

    for (size_t i = 0; i < count; i++)
        items[i] = json_array_get(entries, i);
    qsort(items, count, sizeof *items, by_place);
    for (size_t i = 0; i < count; i++)
        json_array_append(sorted, items[i]);
    free(items);
    return sorted;
}

static json_t *summary_row(const char *reason, const json_t *entries)
{
    json_t *runs = json_array(), *row = json_object(), *entry;
    size_t i;

    json_array_foreach (entries, i, entry) {
        json_t *id = json_object_get(entry, "run");

        if (run_id_of(json_array_get(runs, json_array_size(runs) - 1)) != json_integer_value(id))
            json_array_append_new(runs, json_pack("{sO}", "id", id));
    }
    char *range = runs_as_range(runs);
    char *text = format_text("%s (%zu times)", reason, json_array_size(entries));

    json_put_text(row, "run", range);
    json_put_text(row, "reason", text);
    free(text);
    free(range);
    json_decref(runs);
    return row;
}

/* What befalls run after run, such as the carriage's return, takes one row. */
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
    const result_flags harmless =
        FLAG_BIT(FLAG_HAND_WINDOW) | FLAG_BIT(FLAG_SHAFT_STOPPED) | FLAG_BIT(FLAG_WALL_UNCORRECTED);
    json_t *flags = result_flags_to_json(~harmless), *left_out = sorted_by_place(set->left_out);

    for (size_t i = 0; i < json_array_size(flags); i++)
        warn_of_flag(set, document, json_string_value(json_array_get(flags, i)));
    json_decref(flags);

    json_t *rows = rows_to_show(left_out);

    document_table(document, "Left out", columns, rows);
    json_decref(rows);
    json_object_set_new(document_result(document), "left_out", left_out);
}
