/* Reads a rig file's text, and --set overrides, into a rig. */
#include "base/memory.h"
#include "model/rig/internal.h"
#include "base/scans.h"
#include "base/text.h"
#include <ctype.h>
#include <ini.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LINE = 4000, LONGEST_NAME = 32, MOST_SECTIONS = 256 };

static bool is_valid_name(const char *name)
{
    for (const char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at) && !strchr("_-.", *at) && !(*at & 0x80))
            return false;
    return strlen(name) <= LONGEST_NAME && text_is_utf8(name, strlen(name));
}

static bool check_heading(const char *kind, const char *name, struct error *error)
{
    const struct rig_key_group *known = rig_schema_next(kind, NULL);
    struct nearest_word nearest = {.word = kind};

    if (!known) {
        rig_schema_foreach (NULL, group)
            nearest_word_offer(&nearest, group->section);
        return fail(error, "unknown section [%s]; the nearest is [%s]", kind, nearest.best);
    }
    if (name && known->naming == NAME_NEVER)
        return fail(error, "[%s] takes no name, but has '%s'", kind, name);
    if (!name && known->naming == NAME_REQUIRED)
        return fail(error, "[%s] needs a name, as in [%s NAME]", kind, kind);
    if (name && !is_valid_name(name))
        return fail(error, "the name '%s' must be at most %d letters, digits, '_', '-' or '.'",
                    name, LONGEST_NAME);
    return true;
}

/* The section that a heading such as "channel thrust" names, made if need be. */
static struct rig_section *open_section(struct rig *rig, char *heading, const char *separators,
                                        const char *where, bool *existed, struct error *error)
{
    for (char *at = heading; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    char *kind = text_trim(heading), *name = strpbrk(kind, separators);
    if (name) {
        *name++ = '\0';
        name = text_trim(name);
    }
    if (!check_heading(kind, name, error)) {
        error_prefix(error, "%s", where);
        return NULL;
    }

    struct rig_section *section = (struct rig_section *)rig_section(rig, kind, name);
    *existed = section->exists;
    if (!*existed && rig->section_count >= MOST_SECTIONS) {
        error_set(error, false, "%s: too many sections", where);
        return NULL;
    }
    return *existed ? section : rig_add_section(rig, kind, name, where);
}

static const struct rig_key *find_key(const struct rig_section *section, const char *name,
                                      const char *where, struct error *error)
{
    const struct rig_key *key = rig_schema_key(section->kind, name);
    struct nearest_word nearest = {.word = name};
    char elsewhere[64] = "";

    if (key)
        return key;
    rig_schema_foreach (section->kind, group)
        for (key = group->keys; key->name; key++)
            nearest_word_offer(&nearest, key->name);
    rig_schema_foreach (NULL, group)
        if (!*elsewhere && rig_schema_key(group->section, name))
            snprintf(elsewhere, sizeof elsewhere, " (or does it belong in [%s]?)", group->section);
    error_set(error, false, "%s: unknown key '%s' in [%s]; the nearest is '%s'%s", where, name,
              section->kind, nearest.best, elsewhere);
    return NULL;
}

static char *unquote(char *value)
{
    const size_t length = strlen(value);

    if (length < 2 || (value[0] != '"' && value[0] != '\'') || value[length - 1] != value[0])
        return value;
    value[length - 1] = '\0';
    return value + 1;
}

struct reading {
    struct rig *rig;
    struct rig_section *section;
    char where[512];
    struct error *error;
    bool refused;
};

static bool read_pair(struct reading *reading, const char *name, const char *value)
{
    struct error *error = reading->error;

    if (!reading->section)
        return fail(error, "%s: '%s' comes before any [section]; a comment starts with ';'",
                    reading->where, name);

    const struct rig_key *key = find_key(reading->section, name, reading->where, error);
    if (!key)
        return false;
    const struct rig_value *earlier = rig_find_value(reading->section, key);
    if (earlier && earlier->is_given)
        return fail(error, "%s: '%s' is given twice; the first is at %s", reading->where, name,
                    earlier->where);
    if (!*value && key->type != KEY_TEXT)
        return fail(error, "%s: '%s' has no value", reading->where, name);

    char *copy = copy_text(value);
    const bool done = rig_set_value(reading->section, key, unquote(copy), reading->where, error);
    free(copy);
    return done;
}

static int on_pair(void *user, const char *section, const char *name, const char *value)
{
    struct reading *reading = user;

    (void)section;
    reading->refused = !read_pair(reading, name, value);
    return !reading->refused;
}

static bool read_heading(struct reading *reading, char *line)
{
    char *close = strchr(line, ']');
    bool existed;

    if (!close)
        return fail(reading->error, "%s: the section's ']' is missing", reading->where);
    *close = '\0';
    const char *rest = text_trim(close + 1);
    if (*rest && *rest != ';' && *rest != '#')
        return fail(reading->error, "%s: unexpected '%s' after the section", reading->where, rest);

    reading->section =
        open_section(reading->rig, line + 1, " \t", reading->where, &existed, reading->error);
    if (reading->section && existed)
        return fail(reading->error, "%s: this section is given twice; the first is at %s",
                    reading->where, reading->section->where);
    return reading->section != NULL;
}

/* inih gets one line at a time and no headings: it cuts long ones, and never reports empty ones. */
static bool read_line(struct reading *reading, const char *start, size_t length)
{
    char buffer[LONGEST_LINE + 1];

    snprintf(buffer, sizeof buffer, "%.*s", (int)(length < LONGEST_LINE ? length : LONGEST_LINE),
             start);
    char *line = text_trim(buffer);
    if (*line == ';' || *line == '#')
        return true;
    if (length > LONGEST_LINE)
        return fail(reading->error, "%s: the line is longer than %d bytes", reading->where,
                    LONGEST_LINE);
    if (*line == '[')
        return read_heading(reading, line);
    if (ini_parse_string(line, on_pair, reading) == 0)
        return true;
    return !reading->refused &&
           fail(reading->error,
                "%s: expected KEY = VALUE or [SECTION], not '%.60s'; a comment starts with ';'",
                reading->where, line);
}

/* Debian's build of inih takes its options as variables. */
static void configure_inih(void)
{
    static char comment_starts[] = ";#";

    ini_max_line = LONGEST_LINE + 3;
    ini_allow_multiline = false;
    ini_inline_comment_prefixes = comment_starts;
}

bool rig_read_text(struct rig *rig, const char *text, struct error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    struct reading reading = {.rig = rig, .error = error};

    pthread_once(&once, configure_inih);
    for (size_t number = 1; *text; number++) {
        const size_t length = strcspn(text, "\r\n");
        snprintf(reading.where, sizeof reading.where, "%s:%zu", rig->path, number);
        if (!read_line(&reading, text, length))
            return false;
        text += length;
        text += strncmp(text, "\r\n", 2) == 0 ? 2 : *text != '\0';
    }
    return true;
}

static bool apply_setting(struct rig *rig, char *setting, const char *where, bool is_new,
                          struct error *error)
{
    char *equals = strchr(setting, '=');
    char *dot = equals ? memrchr(setting, '.', (size_t)(equals - setting)) : NULL;
    bool existed;
    double number;

    if (!dot || strpbrk(setting, "\r\n") || strlen(setting) > LONGEST_LINE / 2)
        return fail_usage(error, "%s: expected SECTION.KEY=VALUE on one short line", where);
    *dot = *equals = '\0';
    struct rig_section *section = open_section(rig, setting, " .", where, &existed, error);
    const struct rig_key *key =
        section ? find_key(section, text_trim(dot + 1), where, error) : NULL;
    if (!key)
        return false;

    /* On the command line a bare number is in SI. */
    const char *value = text_trim(equals + 1);
    const bool is_bare =
        key->type == KEY_QUANTITY && key->unit && *key->unit && text_to_number(value, &number);
    char *written = is_bare ? format_text("%s %s", value, key->unit) : copy_text(value);
    const bool done = rig_set_value(section, key, written, where, error);
    if (is_new)
        json_object_del(rig->files, written);
    free(written);
    return done;
}

bool rig_read_setting(struct rig *rig, const char *setting, bool is_new, struct error *error)
{
    char *copy = text_repaired(setting), *where = format_text("--set %.200s", copy);

    json_array_append_new(rig->settings, json_string(copy));
    const bool done = apply_setting(rig, copy, where, is_new, error);
    free(where);
    free(copy);
    return done;
}
