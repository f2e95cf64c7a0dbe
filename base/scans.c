#include "base/scans.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include <stdlib.h>
#include <string.h>

static const char *const type_names[] = {"u16", "u32", "f64"};
static const char *const kind_names[] = {"volts", "counter", "register", "value"};
static const char *const gap_names[] = {"none", "overrun", "ring", "disk", "damaged", "recorded"};

size_t sample_size(enum sample_type type)
{
    return type == SAMPLE_U16 ? 2 : type == SAMPLE_U32 ? 4 : 8;
}

const char *gap_cause_name(enum gap_cause cause)
{
    return gap_names[cause];
}

enum gap_cause gap_cause_named(const char *name)
{
    const int index = text_index(name, gap_names, COUNT_OF(gap_names));

    return index < 0 ? GAP_RECORDED : (enum gap_cause)index;
}

struct column column_of_converter(const char *name, uint32_t max_code, double min_v, double max_v)
{
    struct column column = {
        .type = max_code > UINT16_MAX ? SAMPLE_U32 : SAMPLE_U16,
        .kind = READING_VOLTS,
        .max_code = max_code,
        .to_volts = {min_v, (max_v - min_v) / max_code},
    };

    text_copy(column.name, sizeof column.name, name);
    return column;
}

double column_reading(const struct column *column, double sample)
{
    if (column->kind != READING_VOLTS || column->type == SAMPLE_F64)
        return sample;

    const double x = sample - column->code_origin, *c = column->to_volts;
    return c[0] + x * (c[1] + x * (c[2] + x * c[3]));
}

int layout_find(const struct layout *layout, const char *name)
{
    for (size_t i = 0; i < layout->column_count; i++)
        if (strcmp(layout->columns[i].name, name) == 0)
            return (int)i;
    return -1;
}

size_t layout_scan_size(const struct layout *layout)
{
    size_t size = 0;

    for (size_t i = 0; i < layout->column_count; i++)
        size += sample_size(layout->columns[i].type);
    return size;
}

json_t *layout_to_json(const struct layout *layout)
{
    json_t *columns = json_array();

    for (size_t i = 0; i < layout->column_count; i++) {
        const struct column *column = &layout->columns[i];
        json_array_append_new(
            columns,
            json_pack("{so ss ss sI so so so so}", "name", json_from_text(column->name), "type",
                      type_names[column->type], "kind", kind_names[column->kind], "max_code",
                      (json_int_t)column->max_code, "code_origin",
                      json_from_number(column->code_origin), "to_volts",
                      json_from_numbers(column->to_volts, COUNT_OF(column->to_volts)), "delay_s",
                      json_from_number(column->delay_s), "unit", json_from_text(column->unit)));
    }
    return json_pack("{so so so*}", "rate_hz", json_from_number(layout->rate_hz), "columns",
                     columns, "simulated", layout->simulated ? json_true() : NULL);
}

static bool column_from_json(struct column *column, json_t *json, struct error *error)
{
    const char *name, *type, *kind, *unit = "";
    json_int_t max_code = 0;
    double *c = column->to_volts;
    json_error_t problem;

    if (json_unpack_ex(json, &problem, 0, "{ss ss ss s?I s?F s?[FFFF!] s?F s?s}", "name", &name,
                       "type", &type, "kind", &kind, "max_code", &max_code, "code_origin",
                       &column->code_origin, "to_volts", &c[0], &c[1], &c[2], &c[3], "delay_s",
                       &column->delay_s, "unit", &unit) != 0)
        return fail(error, "%s", problem.text);

    const int type_index = text_index(type, type_names, COUNT_OF(type_names));
    const int kind_index = text_index(kind, kind_names, COUNT_OF(kind_names));
    if (!*name || strlen(name) >= NAME_SIZE || strlen(unit) >= NAME_SIZE)
        return fail(error, "a name has 1 to %d bytes", NAME_SIZE - 1);
    if (type_index < 0 || kind_index < 0)
        return fail(error, "unknown type '%s' or kind '%s'", type, kind);
    column->type = (enum sample_type)type_index;
    column->kind = (enum reading_kind)kind_index;

    const bool is_whole = column->type != SAMPLE_F64;
    if (max_code < is_whole || max_code > (column->type == SAMPLE_U16 ? UINT16_MAX : UINT32_MAX))
        return fail(error, "max_code does not fit the type %s", type);
    if (column->kind != READING_VOLTS && is_whole != (column->kind == READING_COUNTER))
        return fail(error, "the kind %s cannot have the type %s", kind, type);
    if (column->kind == READING_VOLTS && is_whole && c[1] == 0)
        return fail(error, "to_volts has no slope");
    column->max_code = (uint32_t)max_code;
    text_copy(column->name, sizeof column->name, name);
    text_copy(column->unit, sizeof column->unit, unit);
    return true;
}

bool layout_from_json(struct layout *layout, const json_t *json, struct error *error)
{
    const json_t *columns = json_object_get(json, "columns");

    *layout = (struct layout){.rate_hz = json_get_number(json, "rate_hz"),
                              .simulated = json_is_true(json_object_get(json, "simulated"))};
    if (!(layout->rate_hz >= 1e-6 && layout->rate_hz <= 1e9))
        return fail(error, "the layout needs a rate_hz from 1e-6 to 1e9");
    if (json_array_size(columns) < 1 || json_array_size(columns) > MAX_COLUMNS)
        return fail(error, "the layout needs 1 to %d columns", MAX_COLUMNS);

    for (size_t i = 0; i < json_array_size(columns); i++) {
        if (!column_from_json(&layout->columns[i], json_array_get(columns, i), error))
            return fail_within(error, "column %zu of the layout", i + 1);
        if (layout_find(layout, layout->columns[i].name) >= 0)
            return fail(error, "the layout has two columns named '%s'", layout->columns[i].name);
        layout->column_count++;
    }
    return true;
}

void block_init(struct block *block, const struct layout *layout, size_t capacity)
{
    *block = (struct block){.capacity = capacity};
    for (size_t i = 0; i < layout->column_count; i++)
        block->columns[i] = allocate(capacity, sample_size(layout->columns[i].type));
}

void block_destroy(struct block *block)
{
    for (size_t i = 0; i < MAX_COLUMNS; i++)
        free(block->columns[i]);
    *block = (struct block){0};
}

struct block block_slice(const struct block *block, const struct layout *layout, size_t offset,
                         size_t scans)
{
    struct block slice = *block;

    slice.first_scan += offset;
    slice.scans = slice.capacity = scans;
    slice.mono_ns -= (int64_t)((double)(block->scans - offset - scans) * 1e9 / layout->rate_hz);
    if (offset)
        slice.gap_before = GAP_NONE;
    for (size_t i = 0; i < layout->column_count; i++)
        slice.columns[i] =
            (char *)block->columns[i] + offset * sample_size(layout->columns[i].type);
    return slice;
}

void block_append(struct block *to, const struct block *from, const struct layout *layout)
{
    for (size_t i = 0; i < layout->column_count; i++) {
        const size_t size = sample_size(layout->columns[i].type);
        memcpy((char *)to->columns[i] + to->scans * size, from->columns[i], from->scans * size);
    }
    to->scans += from->scans;
}
