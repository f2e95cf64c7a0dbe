#include "base/problems.h"
#include "base/log.h"
#include "base/memory.h"
#include <stdlib.h>
#include <string.h>

void problems_add(struct problems *problems, bool is_warning, const char *message)
{
    for (size_t i = 0; i < problems->count; i++)
        if (strcmp(problems->items[i].message, message) == 0)
            return;
    problems->items = grow_by_one(problems->items, problems->count, sizeof *problems->items);
    problems->items[problems->count++] = (struct problem){copy_text(message), is_warning};
}

bool problems_note(struct problems *problems, bool ok, const struct error *error)
{
    if (!ok)
        problems_add(problems, false, error->message);
    return ok;
}

bool problems_allow(const struct problems *problems, struct error *error)
{
    for (size_t i = 0; i < problems->count; i++)
        if (!problems->items[i].is_warning)
            return fail(error, "%s", problems->items[i].message);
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
