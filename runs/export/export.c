/* What the formats share: the run's particulars, and its points as a table. */
#include "runs/export/export.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/version.h"
#include "table/cells.h"
#include <stdlib.h>
#include <string.h>

const struct export_format *export_format_of(const char *path, struct error *error)
{
    static const struct export_format *const formats[] = {&export_csv, &export_xlsx, &export_hdf5};
    const char *ending = strrchr(path, '.');

    for (size_t i = 0; ending && i < COUNT_OF(formats); i++)
        if (text_is_one_of(ending, formats[i]->endings))
            return formats[i];
    error_set(error, true, "the name '%s' must end in .csv, .xlsx or .h5", path);
    return NULL;
}

json_t *export_particulars(const struct export_contents *contents)
{
    static const char *const keys[] = {
        "name",   "state",       "campaign",     "propeller", "operator", "notes",     "source",
        "origin", "started_utc", "measured_utc", "rate_hz",   "scans",    "duration_s"};
    json_t *particulars = json_pack("{s:O}", "run", json_object_get(contents->run, "id"));

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        json_t *value = json_object_get(contents->run, keys[i]);

        if (value && !json_is_null(value))
            json_object_set(particulars, keys[i], value);
    }
    if (contents->with_scans)
        json_put_text(particulars, "values", contents->values);
    json_put_text(particulars, "recorded_by_version", json_get_text(contents->run, "version"));
    json_put_text(particulars, "exported_by", "propdyno " PROPDYNO_VERSION);
    return particulars;
}

static const char *unit_of(const char *group, const char *key,
                           const struct export_contents *contents)
{
    static const struct {
        const char *keys, *unit;
    } units[] = {
        {" V ", "m/s"},   {" n ", "1/s"},         {" T F FD ", "N"},
        {" Q ", "Nm"},    {" D ", "m"},           {" rho ", "kg/m3"},
        {" nu ", "m2/s"}, {" p pv p_atm ", "Pa"}, {" temperature ", "C"},
    };
    char word[NAME_SIZE + 2];

    if (strcmp(group, "channels.") == 0)
        return json_get_text(contents->mean_units, key);
    snprintf(word, sizeof word, " %s ", key);
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (strstr(units[i].keys, word))
            return units[i].unit;
    return NULL;
}

static json_t *cell_of(json_t *value)
{
    char *words = copy_text("");
    json_t *item;
    size_t i;

    json_array_foreach (value, i, item) {
        char *longer = format_text("%s%s%s", words, i ? " " : "",
                                   json_is_string(item) ? json_string_value(item) : "?");

        free(words);
        words = longer;
    }

    json_t *cell = json_is_array(value)     ? json_from_text(words)
                   : json_is_boolean(value) ? json_integer(json_is_true(value))
                                            : json_incref(value);

    free(words);
    return cell;
}

struct table_builder {
    json_t *columns; /* By name. */
    size_t rows, row;
    const struct export_contents *contents;
};

static void put_cell(struct table_builder *builder, const char *group, const char *key,
                     json_t *value)
{
    char *name = format_text("%s%s", group, key);
    json_t *column = json_object_get(builder->columns, name);

    if (!column) {
        const char *unit = unit_of(group, key, builder->contents);
        json_t *cells = json_array();

        while (json_array_size(cells) < builder->rows)
            json_array_append_new(cells, json_null());
        column =
            json_pack("{s:s, s:s, s:o}", "name", name, "unit", unit ? unit : "", "cells", cells);
        json_object_set_new(builder->columns, name, column);
    }
    json_array_set_new(json_object_get(column, "cells"), builder->row, cell_of(value));
    free(name);
}

/* Objects one level down are spread out; deeper ones, such as a budget, do not fit a table. */
static void put_object(struct table_builder *builder, json_t *object)
{
    const char *key, *inner_key;
    json_t *value, *inner;

    json_object_foreach (object, key, value) {
        char *group = format_text("%s.", key);

        if (!json_is_object(value))
            put_cell(builder, "", key, value);
        json_object_foreach (value, inner_key, inner)
            if (!json_is_object(inner) && strcmp(key, "zeros") != 0)
                put_cell(builder, group, inner_key, inner);
        free(group);
    }
}

json_t *export_table(const json_t *objects, const struct export_contents *contents)
{
    struct table_builder builder = {json_object(), json_array_size(objects), 0, contents};
    json_t *table = json_array(), *column;
    const char *name;

    for (; builder.row < builder.rows; builder.row++)
        put_object(&builder, json_array_get(objects, builder.row));
    json_object_foreach (builder.columns, name, column)
        json_array_append(table, column);
    json_decref(builder.columns);
    return table;
}

char *export_heading(const char *name, const char *unit)
{
    return *unit ? format_text("%s [%s]", name, unit) : copy_text(name);
}
