/* What the formats share: the run's particulars, and its lists as tables. */
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/version.h"
#include "runs/export/format.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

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
    if (contents->is_simulated)
        json_put_text(particulars, "simulated", "yes");
    if (contents->with_scans)
        json_put_text(particulars, "values", contents->raw ? "raw" : "calibrated");
    json_put_text(particulars, "recorded_by_version", json_get_text(contents->run, "version"));
    json_put_text(particulars, "exported_by", "propdyno " PROPDYNO_VERSION);
    return particulars;
}

/* "" where the key spells the unit already, as t_start_s does. */
static const char *field_unit(const char *key)
{
    const enum point_field field = field_named(key);
    const char *unit = field < FIELD_COUNT ? field_table[field].unit : "";
    const char *joint = strrchr(key, '_');

    return joint && strcmp(joint + 1, unit) == 0 ? "" : unit;
}

/* An encoder's second track or its index is no channel, and its mean is as it was read. */
static const char *mean_unit(const struct setup *setup, const char *name)
{
    const struct channel *channel = setup_channel(setup, name);
    const int column = layout_find(&setup->scaler.layout, name);

    return channel ? channel->unit : column >= 0 ? setup->scaler.scales[column].unit : "";
}

/* Takes the name. */
static struct export_list_column *column_named(struct export_list *list, char *name,
                                               const char *unit)
{
    for (size_t i = 0; i < list->column_count; i++) {
        if (strcmp(list->columns[i].name, name) == 0) {
            free(name);
            return &list->columns[i];
        }
    }

    struct export_cell *cells = allocate(list->rows, sizeof *cells);

    for (size_t row = 0; row < list->rows; row++)
        cells[row].number = NAN;
    list->columns = grow_by_one(list->columns, list->column_count, sizeof *list->columns);
    list->columns[list->column_count] = (struct export_list_column){name, unit, cells};
    return &list->columns[list->column_count++];
}

/* A list, such as the flags, becomes words with spaces between them. */
static char *join_words(const json_t *array)
{
    char *words = copy_text("");
    const json_t *item;
    size_t i;

    json_array_foreach (array, i, item)
        text_append(&words, " ", "%s", json_is_string(item) ? json_string_value(item) : "?");
    return words;
}

static void put_cell(struct export_list_column *column, size_t row, const json_t *value)
{
    struct export_cell *cell = &column->cells[row];

    free(cell->text);
    cell->text = json_is_array(value)    ? join_words(value)
                 : json_is_string(value) ? copy_text(json_string_value(value))
                                         : NULL;
    cell->number = json_is_number(value)    ? json_number_value(value)
                   : json_is_boolean(value) ? (double)json_is_true(value)
                                            : NAN;
}

/* Objects one level down are spread out. Deeper ones do not fit a table: the budget, the zeros. */
static void put_row(struct export_list *list, size_t row, json_t *object, const struct setup *setup)
{
    const char *key, *inner_key;
    json_t *value, *inner;

    json_object_foreach (object, key, value) {
        if (!json_is_object(value))
            put_cell(column_named(list, copy_text(key), field_unit(key)), row, value);
        json_object_foreach (value, inner_key, inner) {
            const char *unit =
                strcmp(key, "channels") == 0 ? mean_unit(setup, inner_key) : field_unit(inner_key);

            if (!json_is_object(inner) && strcmp(key, "zeros") != 0)
                put_cell(column_named(list, format_text("%s.%s", key, inner_key), unit), row,
                         inner);
        }
    }
}

struct export_list export_list_new(const struct export_contents *contents, const char *key)
{
    const json_t *objects = json_object_get(contents->run, key);
    struct export_list list = {.rows = json_array_size(objects)};

    for (size_t row = 0; row < list.rows; row++)
        put_row(&list, row, json_array_get(objects, row), contents->setup);
    return list;
}

void export_list_destroy(struct export_list *list)
{
    for (size_t i = 0; i < list->column_count; i++) {
        for (size_t row = 0; row < list->rows; row++)
            free(list->columns[i].cells[row].text);
        free(list->columns[i].cells);
        free(list->columns[i].name);
    }
    free(list->columns);
}
