/* Checks one value against its key. */
#include "base/file.h"
#include "base/memory.h"
#include "base/text.h"
#include "model/rig/internal.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The choice that `text` spells in any letter case, or NULL. */
static char *find_choice(const char *choices, const char *text)
{
    const char *choice = text_list_find(choices, text, strlen(text), true);

    return choice ? format_text("%.*s", (int)strlen(text), choice) : NULL;
}

static bool parse_quantity(struct rig_value *value, struct error *error)
{
    const char *si_unit = value->key->unit;
    double number;

    if (!quantity_split(value->written, &number, &value->unit, &value->has_unit, error))
        return false;
    if (!si_unit) {
        value->number = number * value->unit.scale;
        return true;
    }
    if (!value->has_unit && *si_unit && number != 0)
        return fail(error, "'%s' needs a unit, such as %s", value->written, si_unit);
    if (!quantity_parse(value->written, si_unit, &value->number, error))
        return false;
    if (value->key->is_difference)
        value->number = number * value->unit.scale;
    return true;
}

static bool parse_integer(struct rig_value *value, struct error *error)
{
    if (!text_to_number(value->written, &value->number) || value->number != floor(value->number) ||
        fabs(value->number) > 0x1p53)
        return fail(error, "'%s' is not a whole number", value->written);
    return true;
}

static bool check_range(const struct rig_value *value, struct error *error)
{
    const struct rig_key *key = value->key;
    const bool has_unit = key->unit && *key->unit;

    if (key->positive && !(value->number > 0))
        return fail(error, "must be above 0, not %s", value->written);
    if (key->min < key->max && !(value->number >= key->min && value->number <= key->max))
        return fail(error, "must be from %.10g to %.10g%s%s, not %s", key->min, key->max,
                    has_unit ? " " : "", has_unit ? key->unit : "", value->written);
    return true;
}

bool rig_value_parse(struct rig_value *value, const char *rig_path, struct error *error)
{
    const struct rig_key *key = value->key;

    value->number = NAN;
    value->unit = (struct unit){.scale = 1};
    value->text = key->type == KEY_CHOICE ? find_choice(key->choices, value->written)
                  : key->type == KEY_PATH ? path_beside(rig_path, value->written)
                                          : copy_text(value->written);
    switch (key->type) {
    case KEY_QUANTITY:
        return parse_quantity(value, error) && check_range(value, error);
    case KEY_INTEGER:
        return parse_integer(value, error) && check_range(value, error);
    case KEY_BOOLEAN:
        value->number = text_is_one_of(value->written, "yes|true|on|1");
        return value->number != 0 || text_is_one_of(value->written, "no|false|off|0") ||
               fail(error, "must be yes or no, not '%s'", value->written);
    case KEY_CHOICE:
        return value->text ||
               fail(error, "must be one of %s, not '%s'", key->choices, value->written);
    default:
        return true;
    }
}

bool rig_value_names_file(const struct rig_value *value)
{
    return value->key->type == KEY_FILE ||
           (value->key->type == KEY_FILE_OR_NAME && strpbrk(value->written, "./"));
}
