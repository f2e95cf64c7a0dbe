/* The keys that a rig file may hold. Each file NAME.c in keys/ defines `NAME_keys`. */
#pragma once
#include "base/error.h"
#include <stdio.h>

enum key_type {
    KEY_QUANTITY, /* In `unit`; with unit NULL, in any unit, which its reader checks. */
    KEY_INTEGER,
    KEY_BOOLEAN, /* yes, no, true, false, on, off, 1, 0 */
    KEY_CHOICE,  /* One of `choices`, written "a|b|c", in any letter case. */
    KEY_TEXT,
    KEY_PATH,         /* Relative to the rig file; not read while loading. */
    KEY_FILE,         /* A text file that is read while loading, and that every run keeps. */
    KEY_FILE_OR_NAME, /* The same if the value holds a dot or a slash; else plain text. */
};

/* Lists of these end with {0}. */
struct rig_key {
    const char *name;
    enum key_type type;
    const char *unit;     /* SI; "" for a pure number. The value must carry a unit otherwise. */
    const char *fallback; /* The default, as a user would write it; NULL for none. */
    const char *choices;
    bool positive;      /* Above 0. */
    double min, max;    /* Inclusive, in SI; checked only if min < max. */
    bool is_difference; /* 0.1 K is then 0.1, not -273.05 °C. */
    const char *help;   /* One sentence for the reference page. */
};

enum section_naming { NAME_NEVER, NAME_OPTIONAL, NAME_REQUIRED };

/* Several groups may add keys to one kind of section. Lists of these end with {0}. */
struct rig_key_group {
    const char *section; /* "channel" for [channel thrust]. */
    enum section_naming naming;
    bool feeds_reduction; /* If any group says so, a replay takes the section from the run. */
    const struct rig_key *keys;
};

/* The groups of one kind of section, or of every kind for NULL: start with NULL, end at NULL. */
const struct rig_key_group *rig_schema_next(const char *kind, const struct rig_key_group *previous);
#define rig_schema_foreach(kind, group)                                                            \
    for (const struct rig_key_group *(group) = rig_schema_next(kind, NULL); (group);               \
         (group) = rig_schema_next(kind, group))

const struct rig_key *rig_schema_key(const char *kind, const char *key);
bool rig_schema_feeds_reduction(const char *kind);

/* The manual's page of keys, made from the schema so that it cannot go stale. */
void rig_print_reference(FILE *stream);
