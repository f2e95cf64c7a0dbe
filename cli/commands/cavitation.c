#include "base/json.h"
#include "analysis/cavitation/observations.h"
#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_TABLES = 32 };

static const struct option_spec options[] = {
    {"sigma", "n|V", "the cavitation number of the buckets (default n)", 0},
    {"against", "J|KT", "what the buckets are drawn against (default J)", 0},
    {"breakdown", "PART", "of the thrust without cavitation (default 98%)", 0},
    {"atmosphere", "PRESSURE", "the barometer's reading, where it was not recorded", 0},
    {"oxygen", "PART", "the oxygen saturation, where it was not recorded", 0},
    {0},
};

struct settings {
    bool sigma_V, against_KT;
    double fraction, atmosphere, oxygen;
};

static bool read_either(const struct arguments *arguments, const char *name, const char *usual,
                        const char *other, bool *is_other, struct error *error)
{
    const char *given = option_text(arguments, name);

    *is_other = given && strcasecmp(given, other) == 0;
    return !given || *is_other || strcasecmp(given, usual) == 0 ||
           fail_usage(error, "--%s must be %s or %s, not '%s'", name, usual, other, given);
}

static bool read_settings(const struct invocation *call, struct settings *settings,
                          struct error *error)
{
    const struct arguments *arguments = &call->arguments;

    *settings = (struct settings){.fraction = 0.98, .atmosphere = NAN, .oxygen = NAN};
    if (call->rig && point_table(call))
        settings->atmosphere = rig_number(rig_section(call->rig, "tunnel", NULL), "atmosphere");
    if (!read_either(arguments, "sigma", "n", "V", &settings->sigma_V, error) ||
        !read_either(arguments, "against", "J", "KT", &settings->against_KT, error) ||
        !option_quantity(arguments, "breakdown", "", &settings->fraction, error) ||
        !option_quantity(arguments, "atmosphere", "Pa", &settings->atmosphere, error) ||
        !option_quantity(arguments, "oxygen", "", &settings->oxygen, error))
        return false;
    if (settings->fraction < 0.5 || settings->fraction >= 1)
        return fail_usage(error, "--breakdown must be from 50%% to under 100%%, as in 98%%");
    if (settings->atmosphere < 50e3 || settings->atmosphere > 120e3)
        return fail_usage(error, "--atmosphere must be from 50kPa to 120kPa");
    if (settings->oxygen < 0 || settings->oxygen > 2)
        return fail_usage(error, "--oxygen must be from 0%% to 200%%, as in 55%%");
    return true;
}

static void add_condition(struct document *document, const json_t *items,
                          struct document_column column, double otherwise)
{
    json_t *conditions = json_object_get(document_result(document), "conditions");
    const double mean = document_mean(items, column.key);

    json_put_number(conditions, column.key, isnan(mean) ? otherwise : mean);
    if (!isnan(mean))
        document_range(document, column, items);
    else if (!isnan(otherwise))
        document_number(document, column.label, column.scale * otherwise, column.decimals,
                        column.unit);
    else
        document_fact(document, column.label, "not recorded");
}

static void describe_conditions(const struct observations *seen, const struct point_set *set,
                                const struct settings *settings, struct document *document)
{
    const struct document_column temperature = {"temperature", "Water temperature", "°C", 1, 1};
    json_t *items = json_copy(seen->events), *conditions = json_object();

    json_array_extend(items, seen->points);
    json_object_set_new(document_result(document), "conditions", conditions);
    json_put_number(conditions, "temperature", document_mean(items, "temperature"));
    if (isnan(set->temperature_c)) /* Else it is stated with the points. */
        add_condition(document, items, temperature, NAN);
    add_condition(document, items,
                  (struct document_column){"p_atm", "Atmospheric pressure", "kPa", 2, 1e-3},
                  settings->atmosphere);
    add_condition(document, items,
                  (struct document_column){"oxygen_saturation", "Oxygen saturation", "%", 1, 100},
                  settings->oxygen);
    document_range(document, (struct document_column){"oxygen", "Oxygen content", "mg/L", 2, 1e3},
                   items);
    document_range(document, (struct document_column){"n", "Shaft rate n", "1/s", 2, 1}, items);
    json_decref(items);
}

/* The first set speaks for all: it takes the others' names, warnings and omissions. */
static bool load_further_tables(struct observations *seen, struct point_set *first,
                                const struct invocation *call, struct error *error)
{
    bool ok = true;

    for (size_t i = 1; ok && i < call->arguments.word_count; i++) {
        struct point_set set;

        seen->file = call->arguments.words[i];
        ok =
            observations_load(seen, &set, call, (struct point_request){.table = seen->file}, error);
        if (ok)
            points_merge_notes(first, &set);
        points_free(&set);
    }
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

bool cavitation_analyse(const struct invocation *call, struct document *document,
                        struct error *error)
{
    struct settings settings;

    if (!read_settings(call, &settings, error))
        return false;

    struct observations seen = observations_new();
    struct point_set set;

    seen.file = call->arguments.word_count > 1 ? point_table(call) : NULL;

    bool ok = observations_load(&seen, &set, call,
                                (struct point_request){.table = point_table(call)}, error) &&
              load_further_tables(&seen, &set, call, error);

    if (ok) {
        document_title(document, "Cavitation test");
        points_describe(&set, document);
        describe_conditions(&seen, &set, &settings, document);
        cavitation_buckets(&seen, settings.sigma_V ? "sigma_V" : "sigma_n", settings.against_KT,
                           document);

        const size_t sweeps = cavitation_breakdown(&seen, settings.fraction, document);

        json_array_extend(set.left_out, seen.left_out);
        points_list_left_out(&set, document);
        ok = sweeps || json_array_size(seen.events) || explain_nothing(&set, error);
    }
    points_free(&set);
    observations_free(&seen);
    return ok;
}

static bool run(const struct invocation *call, struct error *error)
{
    return analysis_show(call, cavitation_analyse, error);
}

const struct command cavitation_command = {
    .name = "cavitation",
    .group = GROUP_ANALYSIS,
    .summary = "draw cavitation buckets and the thrust breakdown",
    .usage = "TABLE... [options]\n[--runs 3-14 | --campaign NAME] [options]",
    .description =
        "Buckets come from inception marks, or from a table with the columns J, sigma_n\n"
        "(or sigma_V), type and event. The thrust breakdown comes from points at one J\n"
        "and several pressures.",
    .example = "dyno cavitation --runs 20-41 -o cavitation.html\n"
               "dyno cavitation events.csv sweep.csv --sigma V --svg plots",
    .options = options,
    .shared_options = point_options,
    .max_words = MOST_TABLES,
    .run = run,
};
