/* A table's rows as points. */
#include "analysis/points/point_sources.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/input_options.h"
#include "hydro/fairing.h"
#include "model/transition.h"
#include "table/table.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { V, N, T, Q, J, KT, KQ, J_CORRECTED, RHO, TEMPERATURE, QUANTITIES };

static const struct {
    const char *key, *names, *unit;
} quantities[QUANTITIES] = {
    {"V", "V", "m/s"},
    {"n", "n", "1/s"},
    {"T", "T", "N"},
    {"Q", "Q", "Nm"},
    {"J", "J", ""},
    {"KT", "KT", ""},
    {"KQ", "KQ", ""},
    {"J_corrected", "J_corrected", ""},
    {"rho", "rho|density", "kg/m3"},
    {"temperature", "temperature", "C"},
};

struct reader {
    struct point_set *set;
    const struct point_request *request;
    struct table *table;
    struct table_field fields[QUANTITIES], extra[MAX_POINT_COLUMNS], convention_field;
    struct water_spec water;
    const char *convention;
    bool from_loads, disagreed;
};

static bool has(const struct reader *reader, int quantity)
{
    return reader->fields[quantity].column >= 0;
}

static bool read_particulars(struct reader *reader, const struct invocation *call, bool is_main,
                             struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    const char *convention = is_main ? option_text(arguments, "convention") : NULL;
    struct propeller *propeller = &reader->set->propeller;
    struct water_spec *water = &reader->water;

    *water = (struct water_spec){.temperature_c = NAN, .given = {NAN, NAN, NAN}};
    if (call->rig) {
        *water = water_spec_from_rig(call->rig);
        *propeller = propeller_from_rig(call->rig, option_text(arguments, "dynamometer"));
    }
    if (option_given(arguments, "temperature"))
        water->given = (struct water){NAN, NAN, NAN};
    if (!option_quantity(arguments, "diameter", "m", &propeller->diameter, error) ||
        !option_quantity(arguments, "temperature", "C", &water->temperature_c, error) ||
        !option_quantity(arguments, "density", "kg/m3", &water->given.rho, error))
        return false;
    if (propeller->diameter < 0.001 || propeller->diameter > 20)
        return fail_usage(error, "--diameter must be from 1 mm to 20 m, not %g m",
                          propeller->diameter);
    if (water->temperature_c < -2 || water->temperature_c > 100)
        return fail_usage(error, "--temperature must be from -2 to 100 C");
    if (water->given.rho <= 0)
        return fail_usage(error, "--density must be above 0");
    if (convention && !(reader->convention = convention_spelled(convention)))
        return fail_usage(error, "--convention must be blades_only, blades_and_hub or untared");
    return true;
}

static bool find_columns(struct reader *reader, struct error *error)
{
    const struct point_column *columns = reader->request->columns;
    struct table *table = reader->table;

    for (int i = 0; i < QUANTITIES; i++)
        if (!table_find(table, quantities[i].names, quantities[i].unit, &reader->fields[i], error))
            return false;
    if (!has(reader, J) && !has(reader, J_CORRECTED) &&
        !table_find(table, "Jc", "", &reader->fields[J_CORRECTED], error))
        return false;
    if (!has(reader, J) && !(has(reader, V) && has(reader, N)))
        reader->fields[J] = reader->fields[J_CORRECTED];

    for (size_t i = 0; columns && columns[i].name; i++) {
        struct table_field *field = &reader->extra[i];

        if (columns[i].unit ? !table_find(table, columns[i].name, columns[i].unit, field, error)
                            : !table_find_text(table, columns[i].name, field, error))
            return false;
        if (columns[i].required && field->column < 0)
            return table_require(table, columns[i].name, columns[i].unit, field, error);
    }
    return table_find_text(table, "convention", &reader->convention_field, error) &&
           table_check_maps(table, error);
}

static int count_found(const struct reader *reader, int first, int last)
{
    int count = 0;

    for (int i = first; i <= last; i++)
        count += has(reader, i);
    return count;
}

static bool require(struct reader *reader, int first, int last, struct error *error)
{
    for (int i = first; i <= last; i++)
        if (!has(reader, i))
            return table_require(reader->table, quantities[i].names, quantities[i].unit,
                                 &reader->fields[i], error);
    return true;
}

/* A further table may be of another propeller than the rig file's, so its own columns go first. */
static bool choose_origin(struct reader *reader, bool is_main, struct error *error)
{
    const enum point_needs needs = reader->request->needs;
    const int loads = count_found(reader, V, Q), own = count_found(reader, J, KQ);
    const bool has_diameter = !isnan(reader->set->propeller.diameter);
    const bool has_water =
        has(reader, RHO) || has(reader, TEMPERATURE) || !isnan(water_of(&reader->water, NAN).rho);

    reader->from_loads = loads == 4 && has_diameter && has_water && (is_main || own < 3);
    if (needs == NEED_NOTHING || (needs == NEED_COEFFICIENTS && own == 3))
        return true;
    if (needs == NEED_COEFFICIENTS && loads < 4 && own >= loads - 1)
        return require(reader, J, KQ, error);
    if (!require(reader, V, Q, error))
        return false;
    if (!has_diameter || !has_water)
        return fail(error, "%s: V, n, T and Q need %s%s%s: give a rig file with -c, or %s%s%s",
                    reader->set->source, has_diameter ? "" : "the propeller's diameter",
                    has_diameter || has_water ? "" : " and ",
                    has_water ? "" : "the water's temperature or density",
                    has_diameter ? "" : "--diameter", has_diameter || has_water ? "" : " and ",
                    has_water ? "" : "--temperature");
    return true;
}

static void compare_with_own(struct reader *reader, size_t row, int quantity, double own,
                             double computed)
{
    const double last_digit = quantity == KQ ? 0.001 : 0.005; /* Of a table with few decimals. */

    if (reader->disagreed || !(fabs(own - computed) > 0.01 * fabs(computed) + last_digit))
        return;
    reader->disagreed = true;
    json_array_append_new(
        reader->set->warnings,
        json_sprintf("Line %zu gives %s = %.4f, but its V, n, T and Q give %.4f, which is used. "
                     "Check the diameter, the water and the units.",
                     table_line(reader->table, row), quantities[quantity].key, own, computed));
}

static json_t *point_json(struct reader *reader, size_t row, double *values)
{
    const struct propeller *propeller = &reader->set->propeller;
    struct water water = water_of(&reader->water, values[TEMPERATURE]);
    json_t *json = json_object();

    water.rho = values[RHO] = isnan(values[RHO]) ? water.rho : values[RHO];
    if (isnan(values[TEMPERATURE]))
        values[TEMPERATURE] = reader->water.temperature_c;

    const struct coefficients c = coefficients_at(
        (struct operating_point){values[V], values[N], values[T], values[Q]}, propeller, water);
    const double computed[] = {c.J, c.KT, c.KQ};

    for (int i = J; i <= KQ; i++)
        if (!isnan(computed[i - J]) && (reader->from_loads || !has(reader, i))) {
            compare_with_own(reader, row, i, values[i], computed[i - J]);
            values[i] = computed[i - J];
        }
    for (int i = 0; i < QUANTITIES; i++)
        if (i != J_CORRECTED || !isnan(values[i]))
            json_put_number(json, quantities[i].key, values[i]);
    json_put_number(json, "eta0",
                    reader->from_loads ? c.eta0
                                       : open_water_eta0(values[J], values[KT], values[KQ]));
    json_put_number(json, "D", propeller->diameter);
    json_put_number(json, "nu", water.nu);
    json_put_number(json, "pv", water.pv);
    json_put_number(json, "Re07", c.Re07);
    json_object_set_new(json, "flags", json_array());
    return json;
}

static bool read_further(const struct reader *reader, size_t row, json_t *json, struct error *error)
{
    const struct point_column *columns = reader->request->columns;
    const char *convention = table_text(reader->table, row, &reader->convention_field);

    if (*convention && !convention_spelled(convention))
        return table_fail(reader->table, row, error,
                          "the convention '%s' is not blades_only, blades_and_hub or untared",
                          convention);
    json_put_text(json, "convention", *convention ? convention : reader->convention);
    for (size_t i = 0; columns && columns[i].name; i++) {
        const char *text = table_text(reader->table, row, &reader->extra[i]);
        char key[POINT_NAME_SIZE];
        double value;

        point_column_key(&columns[i], key);
        if (!*text)
            continue;
        if (!columns[i].unit)
            json_put_text(json, key, text);
        else if (table_number(reader->table, row, &reader->extra[i], &value, error))
            json_put_number(json, key, value);
        else
            return false;
    }
    return true;
}

static bool read_row(struct reader *reader, size_t row, struct error *error)
{
    double values[QUANTITIES];

    for (int i = 0; i < QUANTITIES; i++)
        if (!table_number(reader->table, row, &reader->fields[i], &values[i], error))
            return false;

    const struct test_point point = {.number = table_line(reader->table, row),
                                     .json = point_json(reader, row, values)};

    if (!read_further(reader, row, point.json, error)) {
        json_decref(point.json);
        return false;
    }
    return points_add(reader->set, point, reader->request, error);
}

static bool is_own_table(const struct invocation *call, const char *table)
{
    for (size_t i = 0; i < call->arguments.word_count; i++)
        if (call->arguments.words[i] == table)
            return true;
    return false;
}

bool point_table_check(const struct invocation *call, const char *table, struct error *error)
{
    if (point_source(table).runs && access(table, F_OK) != 0)
        return fail_usage(error, "there is no table '%s': for runs, write --runs %s", table, table);
    if (option_given(&call->arguments, "runs") || option_given(&call->arguments, "campaign"))
        return fail_usage(error, "give either a table, or runs of the archive");
    return true;
}

bool points_from_table(struct point_set *set, const struct invocation *call,
                       const struct point_request *request, struct error *error)
{
    const bool is_main = is_own_table(call, request->table);
    struct reader reader = {.set = set, .request = request};
    struct table_options options = {0};

    set->source = copy_text(request->table);
    set->name = copy_text(basename(request->table));
    if (is_main && !point_table_check(call, request->table, error))
        return false;

    bool ok = (!is_main || table_options_read(&options, &call->arguments, error)) &&
              read_particulars(&reader, call, is_main, error) &&
              (reader.table = table_load(request->table, &options, error)) &&
              find_columns(&reader, error) && choose_origin(&reader, is_main, error);

    for (size_t row = 0; ok && row < table_rows(reader.table); row++)
        ok = read_row(&reader, row, error);
    table_free(reader.table);
    return ok;
}
