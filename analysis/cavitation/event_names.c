/* The ways in which tables name a type of cavitation, and its beginning or end. */
#include "analysis/cavitation/observations.h"
#include "base/memory.h"
#include "base/text.h"
#include <ctype.h>
#include <string.h>

/* The abbreviations of SVA Potsdam's reports. */
static const char *const codes[][2] = {
    {"tvc", "tip vortex"},    {"hvc", "hub vortex"}, {"ssc", "back sheet"},
    {"psc", "face"},          {"rc", "root"},        {"rc(ss)", "root, back"},
    {"rc(ps)", "root, face"}, {"fc", "foam"},        {"td", "thrust breakdown"},
};

static const char *const event_words[][2] = {
    {"inception", "inception"}, {"begin", "inception"}, {"beginning", "inception"},
    {"onset", "inception"},     {"b", "inception"},     {"desinence", "desinence"},
    {"end", "desinence"},       {"e", "desinence"},
};

static const char *look_up(const char *const (*pairs)[2], size_t count, const char *word)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(word, pairs[i][0]) == 0)
            return pairs[i][1];
    return NULL;
}
#define LOOK_UP(pairs, word) look_up(pairs, COUNT_OF(pairs), word)

/* In lower case, with one plain space between words. */
static char *plain_words(char *to, size_t size, const char *text)
{
    char *end = to;

    text_copy(to, size, text ? text : "");
    for (const char *c = to; *c; c++) {
        const bool no_break_space = strncmp(c, "\u00a0", 2) == 0;

        c += no_break_space;
        if (!no_break_space && !strchr("_- \t", *c))
            *end++ = (char)tolower(*c & 0xFF);
        else if (end > to && end[-1] != ' ')
            *end++ = ' ';
    }
    *end = '\0';
    return text_trim(to);
}

static void add_event(struct event_names *events, const char *type, const char *event)
{
    const char *decoded = LOOK_UP(codes, type);
    struct event_name name = {.desinence = strcmp(event, "desinence") == 0};

    text_copy(name.type, sizeof name.type, decoded ? decoded : type);
    events->items = grow_by_one(events->items, events->count, sizeof name);
    events->items[events->count++] = name;
}

/* "btvc", "td" or "tip vortex desinence" */
static bool read_whole_event(char *text, struct event_names *events)
{
    char *last_word = strrchr(text, ' ');
    const char *event = last_word ? LOOK_UP(event_words, last_word + 1) : NULL;

    if (LOOK_UP(codes, text) || strcmp(text, "thrust breakdown") == 0) {
        add_event(events, text, "inception");
    } else if ((text[0] == 'b' || text[0] == 'e') && LOOK_UP(codes, text + 1)) {
        add_event(events, text + 1, text[0] == 'b' ? "inception" : "desinence");
    } else if (event) {
        *last_word = '\0';
        add_event(events, text_trim(text), event);
    } else {
        return false;
    }
    return true;
}

bool event_names_read(const char *type, const char *event, struct event_names *events)
{
    char type_text[BUCKET_NAME_SIZE], event_text[4 * BUCKET_NAME_SIZE];
    char *type_words = plain_words(type_text, sizeof type_text, type);
    char *rest = plain_words(event_text, sizeof event_text, event);

    if (*type_words && *rest) {
        const char *known = LOOK_UP(event_words, rest);

        if (known)
            add_event(events, type_words, known);
        return known != NULL;
    }
    if (*type_words) {
        if (!read_whole_event(type_words, events))
            add_event(events, type_words, "inception");
        return true;
    }
    for (char *item; (item = strsep(&rest, "+"));)
        if (!read_whole_event(text_trim(item), events))
            return false;
    return true;
}
