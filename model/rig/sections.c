/* Builds a rig's sections and values, and answers questions about them. */
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "model/rig/internal.h"
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

static void value_destroy(struct rig_value *value)
{
    free(value->written);
    free(value->text);
    free(value->where);
}

struct rig_value *rig_find_value(const struct rig_section *section, const struct rig_key *key)
{
    for (size_t i = 0; i < section->value_count; i++)
        if (section->values[i].key == key)
            return &section->values[i];
    return NULL;
}

bool rig_set_value(struct rig_section *section, const struct rig_key *key, const char *written,
                   const char *where, struct error *error)
{
    struct rig_value *place = rig_find_value(section, key);
    const bool is_given = *written != '\0';

    if (!is_given && !key->fallback) {
        if (place && section->values) {
            value_destroy(place);
            *place = section->values[--section->value_count];
        }
        return true;
    }

    struct rig_value value = {.key = key,
                              .written = copy_text(is_given ? written : key->fallback),
                              .where = copy_text(where),
                              .is_given = is_given};
    if (!rig_value_parse(&value, section->rig->path, error)) {
        value_destroy(&value);
        return fail_within(error, "%s: [%s%s%s] %s", where, section->kind, section->name ? " " : "",
                           section->name ? section->name : "", key->name);
    }
    if (place) {
        value_destroy(place);
    } else {
        section->values = reallocate(section->values, section->value_count + 1, sizeof value);
        place = &section->values[section->value_count++];
    }
    *place = value;
    return true;
}

void rig_reset_value(struct rig_section *section, const struct rig_key *key)
{
    struct error error;

    if (!rig_set_value(section, key, "", section->where, &error))
        log_abort("bug: bad default: %s", error.message);
}

struct rig_section *rig_add_section(struct rig *rig, const char *kind, const char *name,
                                    const char *where)
{
    struct rig_section *section = allocate(1, sizeof *section);

    *section = (struct rig_section){.rig = rig,
                                    .kind = rig_schema_next(kind, NULL)->section,
                                    .name = name ? copy_text(name) : NULL,
                                    .where = copy_text(where),
                                    .exists = true};
    rig->sections = grow_by_one(rig->sections, rig->section_count, sizeof section);
    rig->sections[rig->section_count++] = section;

    rig_schema_foreach (kind, group)
        for (const struct rig_key *key = group->keys; key->name; key++)
            rig_reset_value(section, key);
    return section;
}

struct rig *rig_new(const char *path)
{
    struct rig *rig = allocate(1, sizeof *rig);

    *rig = (struct rig){
        .references = 1, .path = copy_text(path), .settings = json_array(), .files = json_object()};
    rig_schema_foreach (NULL, group)
        if (group == rig_schema_next(group->section, NULL))
            rig_add_section(rig, group->section, NULL, path)->exists = false;
    return rig;
}

struct rig *rig_retain(const struct rig *rig)
{
    struct rig *shared = (struct rig *)rig;

    shared->references++;
    return shared;
}

void rig_free(struct rig *rig)
{
    if (!rig || --rig->references > 0)
        return;
    for (size_t i = 0; i < rig->section_count; i++) {
        struct rig_section *section = rig->sections[i];
        for (size_t k = 0; k < section->value_count; k++)
            value_destroy(&section->values[k]);
        free(section->values);
        free(section->name);
        free(section->where);
        free(section);
    }
    free(rig->sections);
    json_decref(rig->settings);
    json_decref(rig->files);
    free(rig->text);
    free(rig->path);
    free(rig);
}

const char *rig_path(const struct rig *rig)
{
    return rig->path;
}

const struct rig_section *rig_section(const struct rig *rig, const char *kind, const char *name)
{
    rig_foreach (rig, kind, section)
        if (name && section->name ? strcasecmp(name, section->name) == 0 : name == section->name)
            return section;
    for (size_t i = 0; i < rig->section_count; i++)
        if (!rig->sections[i]->exists && strcmp(rig->sections[i]->kind, kind) == 0)
            return rig->sections[i];
    log_abort("bug: the schema has no section [%s]", kind);
}

bool rig_section_exists(const struct rig_section *section)
{
    return section->exists;
}

const char *rig_section_name(const struct rig_section *section)
{
    return section->name;
}

const struct rig_section *rig_next(const struct rig *rig, const char *kind,
                                   const struct rig_section *previous)
{
    bool is_past = !previous;

    for (size_t i = 0; i < rig->section_count; i++) {
        const struct rig_section *section = rig->sections[i];
        if (is_past && section->exists && strcmp(section->kind, kind) == 0)
            return section;
        is_past = is_past || section == previous;
    }
    return NULL;
}

static const struct rig_value *value_named(const struct rig_section *section, const char *key)
{
    const struct rig_key *known = rig_schema_key(section->kind, key);

    if (!known)
        log_abort("bug: the schema has no key '%s' in [%s]", key, section->kind);
    return rig_find_value(section, known);
}

bool rig_has(const struct rig_section *section, const char *key)
{
    const struct rig_value *value = value_named(section, key);

    return value && value->is_given;
}

double rig_number(const struct rig_section *section, const char *key)
{
    const struct rig_value *value = value_named(section, key);

    return value ? value->number : NAN;
}

bool rig_flag(const struct rig_section *section, const char *key)
{
    return rig_number(section, key) > 0;
}

const char *rig_text(const struct rig_section *section, const char *key)
{
    const struct rig_value *value = value_named(section, key);

    return value ? value->text : NULL;
}

const char *rig_file(const struct rig_section *section, const char *key)
{
    const struct rig_value *value = value_named(section, key);

    return value && rig_value_names_file(value) ? json_get_text(section->rig->files, value->written)
                                                : NULL;
}

struct unit rig_unit(const struct rig_section *section, const char *key)
{
    const struct rig_value *value = value_named(section, key);

    return value ? value->unit : (struct unit){.scale = 1};
}

bool rig_quantity(const struct rig_section *section, const char *key, const char *si_unit,
                  double *value, struct error *error)
{
    const struct rig_value *given = value_named(section, key);

    *value = NAN;
    if (!given)
        return true;
    if (!given->has_unit && *si_unit && given->number != 0)
        return rig_fail(section, key, error, "'%s' needs a unit, such as %s", given->written,
                        si_unit);
    if (!quantity_parse(given->written, si_unit, value, error))
        return rig_fail(section, key, error, "%s", error->message);
    if (given->key->is_difference)
        *value -= given->unit.offset;
    return true;
}

void rig_error(const struct rig_section *section, const char *key, struct error *error,
               const char *format, ...)
{
    const struct rig_value *value = key ? value_named(section, key) : NULL;
    char cause[sizeof error->message];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    error_set(error, false, "%s: [%s%s%s]%s%s: %s", value ? value->where : section->where,
              section->kind, section->name ? " " : "", section->name ? section->name : "",
              key ? " " : "", key ? key : "", cause);
}

bool rig_require(const struct rig_section *section, const char *key, struct error *error)
{
    return value_named(section, key) || rig_fail(section, key, error, "is missing");
}
