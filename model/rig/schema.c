#include "model/rig/schema.h"
#include "base/text.h"
#include <string.h>

#define ENTRY(name) extern const struct rig_key_group name##_keys[];
#include "rig_keys.list"
#undef ENTRY

static const struct rig_key_group *const tables[] = {
#define ENTRY(name) name##_keys,
#include "rig_keys.list"
#undef ENTRY
};

const struct rig_key_group *rig_schema_next(const char *kind, const struct rig_key_group *previous)
{
    bool is_past = !previous;

    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (const struct rig_key_group *group = tables[i]; group->section; group++) {
            if (is_past && (!kind || strcmp(group->section, kind) == 0))
                return group;
            is_past = is_past || group == previous;
        }
    }
    return NULL;
}

const struct rig_key *rig_schema_key(const char *kind, const char *key)
{
    rig_schema_foreach (kind, group)
        for (const struct rig_key *candidate = group->keys; candidate->name; candidate++)
            if (strcasecmp(candidate->name, key) == 0)
                return candidate;
    return NULL;
}

bool rig_schema_feeds_reduction(const char *kind)
{
    rig_schema_foreach (kind, group)
        if (group->feeds_reduction)
            return true;
    return false;
}

static void print_value(FILE *stream, const struct rig_key *key)
{
    static const char *const names[] = {[KEY_INTEGER] = "whole number",
                                        [KEY_BOOLEAN] = "yes, no",
                                        [KEY_TEXT] = "text",
                                        [KEY_PATH] = "path",
                                        [KEY_FILE] = "file",
                                        [KEY_FILE_OR_NAME] = "name or file"};
    char choice[64];

    if (key->type == KEY_CHOICE)
        for (const char *rest = key->choices; text_list_next(&rest, choice, sizeof choice);)
            fprintf(stream, "%s%s", choice, rest ? ", " : "");
    else if (key->type == KEY_QUANTITY)
        fputs(!key->unit ? "quantity" : *key->unit ? key->unit : "number", stream);
    else
        fputs(names[key->type], stream);
    if (key->min < key->max)
        fprintf(stream, ", %.10g to %.10g", key->min, key->max);
}

static void print_section(FILE *stream, const struct rig_key_group *first)
{
    static const char *const namings[] = {"", " NAME", " NAME"};

    fprintf(stream, "\n## [%s%s]\n\n", first->section, namings[first->naming]);
    if (first->naming == NAME_OPTIONAL)
        fputs("The name may be left out.\n\n", stream);
    if (rig_schema_feeds_reduction(first->section))
        fputs("A replay takes this section from the recorded run.\n\n", stream);
    fputs("| key | value | default | meaning |\n| --- | --- | --- | --- |\n", stream);
    rig_schema_foreach (first->section, group) {
        for (const struct rig_key *key = group->keys; key->name; key++) {
            fprintf(stream, "| `%s` | ", key->name);
            print_value(stream, key);
            fprintf(stream, " | %s | ", key->fallback ? key->fallback : "");
            for (const char *at = key->help; at && *at; at++)
                fprintf(stream, "%s%c", *at == '|' ? "\\" : "", *at);
            fputs(" |\n", stream);
        }
    }
}

void rig_print_reference(FILE *stream)
{
    fputs("# The keys of a rig file\n\n"
          "This page is the output of `dynod --list-keys`. [The rig file](rig-file.md) gives the "
          "syntax.\n"
          "Where a unit is listed, any unit of the same kind will do.\n",
          stream);
    rig_schema_foreach (NULL, group)
        if (group == rig_schema_next(group->section, NULL))
            print_section(stream, group);
}
