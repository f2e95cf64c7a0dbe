#include "runs/choice.h"
#include "base/json.h"
#include "base/memory.h"
#include "runs/range.h"
#include <stdlib.h>
#include <string.h>
#include <strings.h>

int64_t run_id_of(const json_t *run)
{
    return json_integer_value(json_object_get(run, "id"));
}

static char *extend(char *text, const char *separator, const char *item)
{
    char *longer = format_text("%s%s%s", text, *text ? separator : "", item);

    free(text);
    return longer;
}

char *runs_as_range(const json_t *runs)
{
    char *text = copy_text("");

    for (size_t i = 0; i < json_array_size(runs); i++) {
        const long long first = run_id_of(json_array_get(runs, i));
        long long last = first;
        char item[48];

        for (; run_id_of(json_array_get(runs, i + 1)) == last + 1; i++)
            last++;
        snprintf(item, sizeof item, last > first ? "%lld-%lld" : "%lld", first, last);
        text = extend(text, ",", item);
    }
    return text;
}

char *runs_distinct(const json_t *runs, const char *key, size_t *count)
{
    json_t *seen = json_object();
    char *text = copy_text("");
    size_t i;
    const json_t *run;

    json_array_foreach (runs, i, run) {
        const char *value = json_get_text(run, key);

        if (value && *value && !json_object_get(seen, value)) {
            json_object_set_new(seen, value, json_true());
            text = extend(text, ", ", value);
        }
    }
    if (count)
        *count = json_object_size(seen);
    json_decref(seen);
    return text;
}

static bool keep_labelled(json_t *runs, const char *key, const char *wanted, struct error *error)
{
    if (!wanted)
        return true;
    char *there = runs_distinct(runs, key, NULL);

    for (size_t i = json_array_size(runs); i-- > 0;) {
        const char *label = json_get_text(json_array_get(runs, i), key);

        if (strcasecmp(label ? label : "", wanted) != 0)
            json_array_remove(runs, i);
    }
    if (!json_array_size(runs))
        error_set(error, false, "no run has the %s '%s'; %s%s", key, wanted,
                  *there ? "there is: " : "none names one", there);
    free(there);
    return json_array_size(runs) > 0;
}

static bool keep_range(json_t *runs, const char *text, struct archive *archive, struct error *error)
{
    struct run_range range;

    if (!run_range_parse(text, archive, &range, error))
        return false;

    json_t *all = json_copy(runs), *run;
    size_t i;

    json_array_clear(runs);
    for (size_t k = 0; k < range.count; k++)
        json_array_foreach (all, i, run)
            if (run_id_of(run) == range.ids[k])
                json_array_append(runs, run);
    json_decref(all);
    free(range.ids);
    return true;
}

json_t *runs_chosen(struct archive *archive, struct run_choice choice, struct error *error)
{
    json_t *runs = archive_list_runs(archive, error);

    if (runs && (json_array_size(runs) || fail(error, "%s holds no runs", archive_path(archive))) &&
        (!choice.runs || keep_range(runs, choice.runs, archive, error)) &&
        keep_labelled(runs, "campaign", choice.campaign, error) &&
        keep_labelled(runs, "propeller", choice.propeller, error))
        return runs;
    json_decref(runs);
    return NULL;
}

int64_t runs_original_of(const json_t *runs, size_t index)
{
    const json_t *run = json_array_get(runs, index);

    if (strcmp(json_get_text(run, "source"), source_kind_name(SOURCE_REPLAY)) != 0)
        return 0;
    for (size_t i = 0; i < index; i++)
        if (json_equal(json_object_get(run, "measured_utc"),
                       json_object_get(json_array_get(runs, i), "measured_utc")))
            return run_id_of(json_array_get(runs, i));
    return 0;
}
