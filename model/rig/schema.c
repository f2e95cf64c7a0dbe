#include "model/rig/schema.h"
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
