#include "base/problems.h"
#include "base/log.h"
#include "base/memory.h"
#include <stdlib.h>
#include <string.h>

bool problems_have(const struct problems *problems, const char *message)
{
    for (size_t i = 0; i < problems->count; i++)
        if (strcmp(problems->items[i].message, message) == 0)
            return true;
    return false;
}

void problems_add(struct problems *problems, bool is_warning, const char *message)
{
    if (problems_have(problems, message))
        return;
    problems->items = grow_by_one(problems->items, problems->count, sizeof *problems->items);
    problems->items[problems->count++] = (struct problem){copy_text(message), is_warning};
}

bool problems_note(struct problems *problems, bool ok, const struct error *error)
{
    const size_t count = problems->count;

    if (!ok)
        problems_add(problems, false, error->message);
    if (problems->count > count)
        problems->items[count].is_usage = error->is_usage;
    return ok;
}

bool problems_allow(const struct problems *problems, struct error *error)
{
    for (size_t i = 0; i < problems->count; i++)
        if (!problems->items[i].is_warning) {
            error_set(error, problems->items[i].is_usage, "%s", problems->items[i].message);
            return false;
        }
    return true;
}

void problems_log_warnings(const struct problems *problems)
{
    for (size_t i = 0; i < problems->count; i++)
        if (problems->items[i].is_warning)
            log_warning("%s", problems->items[i].message);
}

void problems_destroy(struct problems *problems)
{
    for (size_t i = 0; i < problems->count; i++)
        free(problems->items[i].message);
    free(problems->items);
    *problems = (struct problems){0};
}
