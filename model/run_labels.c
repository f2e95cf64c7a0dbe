#include "model/run_labels.h"
#include "base/json.h"
#include "base/text.h"
#include "model/rig/schema.h"
#include <strings.h>

#define LABEL_AS_INFO(member, key, title, bytes, help) {key, title, bytes},
#define LABEL_AS_OPTION(member, key, title, bytes, help) {key, "TEXT", help},

const struct label_info label_table[LABEL_COUNT] = {RUN_LABELS(LABEL_AS_INFO)};
const struct option_spec run_label_options[LABEL_COUNT + 1] = {RUN_LABELS(LABEL_AS_OPTION)};

struct run_labels run_labels_from_options(const struct arguments *arguments)
{
    struct run_labels labels = {0};

    for (enum run_label label = 0; label < LABEL_COUNT; label++) {
        labels.texts[label] = option_text(arguments, label_table[label].key);
        labels.given[label] = labels.texts[label] != NULL;
    }
    return labels;
}

bool run_labels_from_json(struct run_labels *labels, const json_t *object, struct error *error)
{
    for (enum run_label label = 0; label < LABEL_COUNT; label++) {
        const struct label_info *info = &label_table[label];
        const json_t *text = json_object_get(object, info->key);

        if (text && !json_is_null(text) &&
            (!json_is_string(text) || json_string_length(text) > info->most_bytes))
            return fail_usage(error, "'%s' must be text of at most %zu bytes", info->key,
                              info->most_bytes);
        labels->texts[label] = json_string_value(text);
        labels->given[label] = text != NULL;
    }
    return true;
}

json_t *run_labels_to_json(const struct run_labels *labels)
{
    json_t *object = json_object();

    for (enum run_label label = 0; label < LABEL_COUNT; label++)
        if (labels->given[label])
            json_put_text(object, label_table[label].key, labels->texts[label]);
    return object;
}

/* NULL where the dynamometers' propellers have different names. */
static const char *shared_propeller_name(const struct setup *setup)
{
    const char *name = setup->dynamometers[0].propeller.name;

    for (size_t i = 1; i < setup->dynamometer_count; i++)
        if (!label_matches(name, setup->dynamometers[i].propeller.name))
            return NULL;
    return name;
}

void run_labels_complete(struct run_labels *labels, const struct setup *setup, const char *replayed)
{
    for (enum run_label label = 0; label < LABEL_COUNT; label++)
        if (!labels->texts[label] && rig_schema_key("run", label_table[label].key))
            labels->texts[label] =
                rig_text(rig_section(setup->rig, "run", NULL), label_table[label].key);
    if (!labels->propeller)
        labels->propeller = *replayed ? replayed : shared_propeller_name(setup);
}

bool label_matches(const char *label, const char *other)
{
    AUTO_FREE char *a = copy_text(label ? label : ""), *b = copy_text(other ? other : "");

    return strcasecmp(text_trim(a), text_trim(b)) == 0;
}

/* The first dynamometer whose propeller has this name; NULL for none. */
static const struct dynamometer *fitted_with(const struct setup *setup, const char *name)
{
    for (size_t i = 0; setup && !label_matches(name, NULL) && i < setup->dynamometer_count; i++)
        if (label_matches(name, setup->dynamometers[i].propeller.name))
            return &setup->dynamometers[i];
    return NULL;
}

const char *propeller_label_after(const char *label, const struct setup *old,
                                  const struct setup *new)
{
    const struct dynamometer *named = fitted_with(old, label);

    if (!named || fitted_with(new, label) ||
        label_matches(label, rig_text(rig_section(new->rig, "run", NULL), "propeller")))
        return label;
    return setup_propeller(new, named->id).name;
}

bool propeller_label_fits(const char *label, const struct setup *setup, struct error *warning)
{
    AUTO_FREE char *fitted = copy_text("");

    for (size_t i = 0; i < setup->dynamometer_count; i++) {
        const struct propeller *propeller = &setup->dynamometers[i].propeller;
        const char *id = dynamometer_shown_id(&setup->dynamometers[i]);

        if (propeller->name)
            text_append(&fitted, " and ", "'%s' (%g mm)%s%s", propeller->name,
                        1000 * propeller->diameter, id ? " on " : "", id ? id : "");
    }
    return !*fitted || label_matches(label, NULL) || fitted_with(setup, label) ||
           fail(warning,
                "the run is labelled with the propeller '%s', but its points are made with its rig "
                "file's %s",
                label, fitted);
}
