#include "runs/choice.h"
#include "base/memory.h"
#include "base/text.h"
#include <stdlib.h>
#include <string.h>

static bool has_propeller(const struct run_summary *run, const char *name)
{
    bool found = *name && label_matches(run->labels.propeller, name), is_named = false;

    for (size_t i = 0; i < run->dynamometer_count; i++) {
        found |= *name && label_matches(run->dynamometers[i].propeller.name, name);
        is_named |= run->dynamometers[i].propeller.name != NULL;
    }
    return found || (!*name && !is_named && label_matches(run->labels.propeller, NULL));
}

void run_list_keep(struct run_list *runs, const char *campaign, const char *propeller)
{
    size_t kept = 0;

    for (size_t i = 0; i < runs->count; i++) {
        struct run_summary *run = &runs->items[i];

        if ((!campaign || label_matches(run->labels.campaign, campaign)) &&
            (!propeller || has_propeller(run, propeller)))
            runs->items[kept++] = *run;
        else
            run_summary_destroy(run);
    }
    runs->count = kept;
}

static bool keep_labelled(struct run_list *runs, enum run_label label, const char *wanted,
                          struct error *error)
{
    char *there = run_list_labels(runs, label);

    run_list_keep(runs, label == LABEL_campaign ? wanted : NULL,
                  label == LABEL_propeller ? wanted : NULL);
    if (wanted && runs->count == 0)
        error_set(error, false, "no run has the %s '%s'; %s%s", label_table[label].key, wanted,
                  *there ? "there is: " : "none names one", there);
    free(there);
    return runs->count > 0;
}

bool runs_choose(struct archive *archive, struct run_choice choice, struct run_list *runs,
                 struct error *error)
{
    struct run_range range;

    *runs = (struct run_list){0};

    const bool ok = run_range_parse(choice.runs ? choice.runs : "all", archive, &range, error) &&
                    archive_summarise_runs(archive, range.ids, range.count, runs, error) &&
                    keep_labelled(runs, LABEL_campaign, choice.campaign, error) &&
                    keep_labelled(runs, LABEL_propeller, choice.propeller, error);

    free(range.ids);
    if (!ok)
        run_list_destroy(runs);
    return ok;
}

bool run_list_has_simulated(const struct run_list *runs)
{
    for (size_t i = 0; i < runs->count; i++)
        if (runs->items[i].simulated)
            return true;
    return false;
}

int64_t run_list_original_of(const struct run_list *runs, size_t index)
{
    const struct run_summary *run = &runs->items[index];

    for (size_t i = 0; run->source == SOURCE_REPLAY && i < index; i++)
        if (runs->items[i].measured_utc_ns == run->measured_utc_ns)
            return runs->items[i].id;
    return 0;
}

char *run_list_range(const struct run_list *runs)
{
    struct run_range range = {allocate(runs->count + 1, sizeof *range.ids), runs->count};

    for (size_t i = 0; i < runs->count; i++)
        range.ids[i] = runs->items[i].id;

    char *text = run_range_text(&range);

    free(range.ids);
    return text;
}

/* Adds a name to "A, B", unless it is there in any letter case. */
static void append_once(char **list, const char *name)
{
    char *padded = format_text(", %s, ", *list), *item = format_text(", %s, ", name ? name : "");

    if (name && *name && !strcasestr(padded, item))
        text_append(list, ", ", "%s", name);
    free(item);
    free(padded);
}

char *run_list_labels(const struct run_list *runs, enum run_label label)
{
    char *list = copy_text("");

    for (size_t i = 0; i < runs->count; i++) {
        const struct run_summary *run = &runs->items[i];
        const char *text = run->labels.texts[label];

        append_once(&list, text);
        if (label == LABEL_propeller && label_matches(text, NULL))
            for (size_t k = 0; k < run->dynamometer_count; k++)
                append_once(&list, run->dynamometers[k].propeller.name);
    }
    return list;
}

char *run_list_versions(const struct run_list *runs)
{
    char *list = copy_text("");

    for (size_t i = 0; i < runs->count; i++)
        append_once(&list, runs->items[i].version);
    return list;
}
