/* The tables of fields, flags and export formats as a JavaScript module (web/tables.d.ts), so that
 * the page needs no lists of its own. */
#include "base/memory.h"
#include "console/answers.h"
#include "console/strips.h"
#include "runs/export/export.h"
#include <stdlib.h>

static json_t *fields_json(void)
{
    json_t *fields = json_object();

    for (enum point_field field = 0; field < FIELD_COUNT; field++) {
        const struct field_info *info = &field_table[field];
        const enum role load = strip_load(field);

        json_object_set_new(
            fields, info->key,
            json_pack("{ss ss ss si si ss? sb sb sb sb sb}", "key", info->key, "label", info->label,
                      "unit", info->unit, "decimals", info->decimals, "factor",
                      info->traits & FIELD_SHOWN_TENFOLD ? 10 : 1, "load", role_table[load].name,
                      "is_live", info->traits & FIELD_IS_LIVE, "is_measured",
                      info->traits & FIELD_IS_MEASURED, "has_u95", info->traits & FIELD_HAS_U95,
                      "is_optional", info->needs != ROLE_NONE, "has_strip",
                      (strip_fields() & FIELD_BIT(field)) != 0));
    }
    return fields;
}

static json_t *flags_json(void)
{
    json_t *flags = json_object();

    for (const struct flag_info *flag = flag_table; flag < flag_table + FLAG_COUNT; flag++)
        json_object_set_new(flags, flag->name,
                            json_pack("{ss ss sb sb sb}", "meaning", flag->meaning, "advice",
                                      flag->advice, "lamp", !(flag->effects & EFFECT_NO_LAMP),
                                      "tally", !(flag->effects & EFFECT_NO_TALLY), "excludes",
                                      flag->effects & EFFECT_EXCLUDES));
    return flags;
}

static json_t *formats_json(void)
{
    json_t *formats = json_array();

    for (const struct export_format *format = export_formats; format->name; format++)
        json_array_append_new(
            formats, json_pack("{ss ss}", "ending", format->ending, "label", format->name));
    return formats;
}

char *console_tables_module(void)
{
    json_t *tables = json_pack("{so so so}", "fields", fields_json(), "flags", flags_json(),
                               "exportFormats", formats_json());
    char *text = json_dumps(tables, JSON_COMPACT);
    char *module = format_text("export const {fields, flags, exportFormats} = %s;\n", text);

    free(text);
    json_decref(tables);
    return module;
}
