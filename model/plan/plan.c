#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "model/plan/rows.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

static struct plan_settings read_settings(const struct rig *rig, const struct bounds *bounds)
{
    const struct rig_section *plan = rig_section(rig, "plan", NULL);
    const struct rig_section *reduce = rig_section(rig, "reduce", NULL);
    struct plan_settings settings = {
        .timeout_s = rig_number(plan, "timeout"),
        .trim_pa = rig_number(plan, "trim_pressure"),
        .return_speed = rig_number(plan, "return_speed"),
        .travel_m = bounds->speed == NO_DRIVE ? NAN : bounds->drives[bounds->speed].travel_m,
        .zero_s = rig_number(rig_section(rig, "zero", NULL), "duration"),
        .min_window_s = rig_number(reduce, "min_window"),
        .settling_s = rig_number(reduce, "settling"),
        .interval_s = rig_number(reduce, "interval"),
        .hold_interval_s = rig_number(rig_section(rig, "hold", NULL), "interval"),
    };

    if (isnan(settings.trim_pa) && bounds->pressure != NO_DRIVE)
        settings.trim_pa =
            fmin(bounds->drives[bounds->pressure].vent_pa, bounds->drives[bounds->pressure].max);
    return settings;
}

static bool read_options(struct table_options *options, const json_t *params, struct error *error)
{
    const json_t *maps = json_object_get(params, "columns");
    const char *decimal = json_get_text(params, "decimal");

    if (json_array_size(maps) > TABLE_MAX_MAPS)
        return fail_usage(error, "a table takes at most %d column maps", TABLE_MAX_MAPS);
    for (; options->map_count < json_array_size(maps); options->map_count++) {
        options->maps[options->map_count] =
            json_string_value(json_array_get(maps, options->map_count));
        if (!options->maps[options->map_count])
            return fail_usage(error, "columns must be a list of texts such as \"n=speed:rpm\"");
    }
    if (decimal && strcmp(decimal, "point") != 0 && strcmp(decimal, "comma") != 0)
        return fail_usage(error, "decimal must be point or comma");
    if (decimal)
        options->decimal_mark = strcmp(decimal, "comma") == 0 ? ',' : '.';
    return true;
}

static bool read_first_row(struct plan *plan, const json_t *params, struct error *error)
{
    const json_t *given = json_object_get(params, "from_row");
    const double row = given && !json_is_null(given) ? json_get_number(params, "from_row") : 1;

    if (!(row >= 1 && row <= PLAN_MAX_ROWS) || row != floor(row))
        return fail_usage(error, "from_row must be the number of a row, from 1");
    plan->first_row = (size_t)row - 1;
    return true;
}

static bool read_plan(struct plan *plan, const json_t *params, const struct rig *rig,
                      struct error *error)
{
    const char *text = json_get_text(params, "text");
    struct table_options options = {0};

    if (!text)
        return fail_usage(error, "text must be the plan's table");
    if (strlen(text) > PLAN_MAX_BYTES)
        return fail(error, "%s: a plan has at most %d bytes", plan->name, PLAN_MAX_BYTES);
    if (!read_options(&options, params, error) || !read_first_row(plan, params, error))
        return false;

    struct table *table = table_parse(plan->name, text, &options, error);
    const bool read = table && plan_read_rows(plan, table, rig, error);

    table_free(table);
    return read;
}

struct plan *plan_new(const json_t *params, const struct rig *rig, const struct bounds *bounds,
                      struct error *error)
{
    struct plan *plan = allocate(1, sizeof *plan);
    const char *name = json_get_text(params, "name");

    text_copy(plan->name, sizeof plan->name, name ? name : "plan");
    plan->settings = read_settings(rig, bounds);
    plan->warnings = json_array();
    if (read_plan(plan, params, rig, error) && plan_dry_run(plan, bounds, error))
        return plan;
    plan_free(plan);
    return NULL;
}

void plan_free(struct plan *plan)
{
    if (!plan)
        return;
    json_decref(plan->warnings);
    free(plan->rows);
    free(plan);
}

bool plan_row_has_reference(const struct plan_row *row)
{
    return goal_is_identity(row->flow.goal) && row->pressure.goal != GOAL_NONE && !row->keeps_trim;
}

struct setpoints plan_setpoints(const struct bounds *bounds, double n, double V)
{
    struct setpoints setpoints = bounds_rest(bounds);

    for (size_t i = 0; i < bounds->drive_count; i++)
        if (bounds->drives[i].duty != DUTY_PRESSURE)
            setpoints.of[i] = bounds->drives[i].duty == DUTY_SHAFT ? n : V;
    return setpoints;
}

double plan_duration(const struct plan *plan, size_t from_row)
{
    double duration_s = 0;

    for (size_t i = from_row; i < plan->row_count; i++)
        duration_s += plan->rows[i].duration_s;
    return duration_s;
}

static json_t *row_to_json(const struct plan_row *row, size_t index, double diameter)
{
    json_t *json = json_object();

    json_put_integer(json, "row", (json_int_t)index + 1);
    json_put_integer(json, "line", (json_int_t)row->line);
    json_put_text(json, "name", row->name);
    json_put_number(json, "n", row->n);
    json_put_number(json, "V", row->expected.V);
    json_put_number(json, "J", row->expected.V / (row->n * diameter));
    json_put_number(json, "p", row->expected_pa);
    json_put_number(json, "T", row->expected.T);
    json_put_number(json, "Q", row->expected.Q);
    json_put_number(json, "duration_s", row->duration_s);
    return json;
}

json_t *plan_to_json(const struct plan *plan, const struct bounds *bounds)
{
    json_t *json = json_object(), *rows = json_array();

    for (size_t i = plan->first_row; i < plan->row_count; i++)
        json_array_append_new(rows,
                              row_to_json(&plan->rows[i], i, bounds->dynamometers[0].diameter));
    json_put_text(json, "name", plan->name);
    json_put_number(json, "duration_s", plan_duration(plan, plan->first_row));
    json_object_set_new(json, "loads_checked", json_boolean(bounds->curve.count > 0));
    json_object_set_new(json, "rows", rows);
    json_object_set_new(json, "warnings", json_deep_copy(plan->warnings));
    return json;
}
