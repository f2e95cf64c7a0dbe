#include "analysis/cavitation/observations.h"
#include "base/json.h"
#include "base/text.h"
#include <math.h>

const struct cavitation_settings cavitation_defaults = {
    .breakdown = 0.98, .atmosphere = NAN, .oxygen = NAN};

static bool check_settings(const struct cavitation_settings *settings, struct error *error)
{
    if (settings->breakdown < 0.5 || settings->breakdown >= 1)
        return fail_usage(error, "--breakdown must be from 50%% to under 100%%, as in 98%%");
    if (settings->atmosphere < 50e3 || settings->atmosphere > 120e3)
        return fail_usage(error, "--atmosphere must be from 50kPa to 120kPa");
    if (settings->oxygen < 0 || settings->oxygen > 2)
        return fail_usage(error, "--oxygen must be from 0%% to 200%%, as in 55%%");
    return true;
}

static void add_condition(struct document *document, const json_t *rows,
                          struct document_column column, double otherwise)
{
    json_t *conditions = json_object_get(document_result(document), "conditions");
    const double mean = document_mean(rows, column.key);

    json_put_number(conditions, column.key, isnan(mean) ? otherwise : mean);
    if (!isnan(mean))
        document_range(document, column, rows);
    else if (!isnan(otherwise))
        document_number(document, column.label, column.scale * otherwise, column.decimals,
                        column.unit);
    else
        document_fact(document, column.label, "not recorded");
}

static void describe_conditions(const struct observations *seen, const struct point_set *set,
                                const struct cavitation_settings *settings,
                                struct document *document)
{
    const struct document_column temperature = {"temperature", "Water temperature", "°C", 1, 1};
    const bool from_rig_file = isnan(settings->atmosphere) && !set->run_setup;
    json_t *rows = json_array(), *conditions = json_object();

    for (size_t i = 0; i < seen->events.count; i++)
        json_array_append_new(rows, observation_row(&seen->events.items[i]));
    for (size_t i = 0; i < seen->points.count; i++)
        json_array_append_new(rows, observation_row(&seen->points.items[i]));
    json_object_set_new(document_result(document), "conditions", conditions);
    json_put_number(conditions, "temperature", document_mean(rows, "temperature"));
    if (isnan(set->temperature_c)) /* Else it is stated with the points. */
        add_condition(document, rows, temperature, NAN);
    add_condition(document, rows,
                  (struct document_column){"p_atm", "Atmospheric pressure", "kPa", 2, 1e-3},
                  from_rig_file ? set->setup->tunnel.atmosphere : settings->atmosphere);
    add_condition(document, rows,
                  (struct document_column){"oxygen_saturation", "Oxygen saturation", "%", 1, 100},
                  settings->oxygen);
    document_range(document, (struct document_column){"oxygen", "Oxygen content", "mg/L", 2, 1e3},
                   rows);
    document_range(document, (struct document_column){"n", "Shaft rate n", "1/s", 2, 1}, rows);
    json_decref(rows);
}

/* The first set stands for all the tables: it gets this one's name, warnings and left-out rows. */
static bool load_further_table(struct observations *seen, struct point_set *first,
                               struct point_source source, const char *table, struct error *error)
{
    struct point_set set;

    seen->file = source.table = table;

    const bool ok = observations_load(seen, &set, &source, error) &&
                    (set.is_simulated == first->is_simulated ||
                     fail(error, "%s and %s: simulated and measured points cannot be mixed",
                          first->source, table));

    if (ok) {
        text_append(&first->source, ", ", "%s", set.source);
        text_append(&first->name, ", ", "%s", set.name);
        json_array_extend(first->warnings, set.warnings);
        json_array_extend(first->left_out, set.left_out);
    }
    points_free(&set);
    return ok;
}

static bool explain_nothing(const struct point_set *set, struct error *error)
{
    const json_t *first = json_array_get(set->left_out, 0);
    char name[POINT_NAME_SIZE];

    point_name(first, name);
    return fail(error,
                "%s: there is no inception event, and no J at several cavitation numbers%s%s%s%s",
                set->source, first ? "; " : "", first ? name : "", first ? " is left out: " : "",
                first ? json_get_text(first, "reason") : "");
}

bool cavitation_analyse(const struct point_source *source,
                        const struct cavitation_settings *settings, struct document *document,
                        struct error *error)
{
    struct observations seen = {.file = settings->further_table_count ? source->table : NULL};
    struct point_set set = {0};
    bool ok = check_settings(settings, error) && observations_load(&seen, &set, source, error);

    for (size_t i = 0; ok && i < settings->further_table_count; i++)
        ok = load_further_table(&seen, &set, *source, settings->further_tables[i], error);
    if (ok) {
        document_title(document, "Cavitation test");
        points_describe(&set, document);
        describe_conditions(&seen, &set, settings, document);
        cavitation_draw_buckets(&seen, settings, document);

        const size_t sweeps = cavitation_breakdown(&seen, settings->breakdown, &set, document);

        points_list_left_out(&set, document);
        ok = sweeps || seen.events.count || explain_nothing(&set, error);
    }
    points_free(&set);
    observations_free(&seen);
    return ok;
}

bool cavitation_buckets(struct buckets *buckets, bool *is_simulated,
                        const struct point_source *source, struct error *error)
{
    struct observations seen = {0};
    struct point_set set;
    bool ok = observations_load(&seen, &set, source, error);

    *buckets = observations_buckets(&seen, true);
    *is_simulated = set.is_simulated;
    if (ok && !buckets->count)
        ok = fail(error, "%s: there is no inception or desinence with a J and a cavitation number",
                  set.source);
    points_free(&set);
    observations_free(&seen);
    return ok;
}
