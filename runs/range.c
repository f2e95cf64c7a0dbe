#include "runs/range.h"
#include "archive/runs.h"
#include "base/memory.h"
#include "base/text.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Runs are never deleted, so their ids are 1 to `last`. */
static bool parse_id(const char *word, struct archive *archive, int64_t last, int64_t *id,
                     struct error *error)
{
    const bool is_last = strcasecmp(word, "last") == 0;
    char *end;

    *id = is_last ? last : strtoll(word, &end, 10);
    if (!is_last && (!isdigit((unsigned char)*word) || *end))
        return fail_usage(error, "'%s' is not a run: give its number, or 'last'", word);
    if (last == 0)
        return fail(error, "%s holds no runs", archive_path(archive));
    if (*id < 1 || *id > last)
        return fail(error, "%s has no run %s: its last is %lld", archive_path(archive), word,
                    (long long)last);
    return true;
}

bool run_id_parse(const char *word, struct archive *archive, int64_t *id, struct error *error)
{
    int64_t last;

    return archive_last_run(archive, &last, error) && parse_id(word, archive, last, id, error);
}

static bool parse_span(char *span, struct archive *archive, int64_t last, int64_t *from,
                       int64_t *to, struct error *error)
{
    const bool is_all = strcasecmp(span, "all") == 0;
    char *dash = *span ? strchr(span + 1, '-') : NULL;

    if (dash)
        *dash = '\0';

    const char *first = is_all ? "1" : text_trim(span);
    const char *second = dash ? text_trim(dash + 1) : first;

    if (!parse_id(first, archive, last, from, error) ||
        !parse_id(is_all || !*second ? "last" : second, archive, last, to, error))
        return false;
    return *from <= *to || fail_usage(error, "the runs %s-%s go backwards", first, second);
}

bool run_range_add(struct run_range *range, int64_t id)
{
    for (size_t i = 0; i < range->count; i++)
        if (range->ids[i] == id)
            return false;
    range->ids = grow_by_one(range->ids, range->count, sizeof *range->ids);
    range->ids[range->count++] = id;
    return true;
}

char *run_range_text(const struct run_range *range)
{
    char *text = copy_text("");

    for (size_t i = 0; i < range->count; i++) {
        const int64_t first = range->ids[i];

        while (i + 1 < range->count && range->ids[i + 1] == range->ids[i] + 1)
            i++;
        text_append(&text, ",", "%lld", (long long)first);
        if (range->ids[i] > first)
            text_append(&text, "-", "%lld", (long long)range->ids[i]);
    }
    return text;
}

bool run_range_parse(const char *text, struct archive *archive, struct run_range *range,
                     struct error *error)
{
    char *copy = copy_text(text), *rest = copy;
    int64_t last, from, to;
    bool ok = archive_last_run(archive, &last, error);

    *range = (struct run_range){0};
    while (ok && rest) {
        ok = parse_span(text_trim(strsep(&rest, ",")), archive, last, &from, &to, error);
        while (ok && from <= to)
            run_range_add(range, from++);
    }
    free(copy);
    if (!ok) {
        free(range->ids);
        *range = (struct run_range){0};
    }
    return ok;
}
