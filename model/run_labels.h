/* What users call a run, and what they note about it. */
#pragma once
#include "base/options.h"
#include "model/setup.h"

/* The one list of labels: X(member, key, title, most bytes, help). The key names the option, the
 * member of the JSON, the column of the archive, and any default in [run]. */
#define RUN_LABELS(X)                                                                              \
    X(name, "name", "Name", 200, "the run's name")                                                 \
    X(campaign, "campaign", "Campaign", 200, "the test that the run is part of")                   \
    X(propeller, "propeller", "Propeller", 200, "the propeller under test")                        \
    X(operator_name, "operator", "Operator", 200, "who runs the rig")                              \
    X(notes, "notes", "Notes", 4000, "anything else worth keeping")

#define LABEL_AS_ENUM(member, ...) LABEL_##member,
#define LABEL_AS_MEMBER(member, ...) const char *member;
#define LABEL_AS_PARAMETER(member, key, ...) key "|"

#define RUN_LABEL_PARAMETERS RUN_LABELS(LABEL_AS_PARAMETER) /* "name|campaign|...|" */

enum run_label { RUN_LABELS(LABEL_AS_ENUM) LABEL_COUNT };

struct label_info {
    const char *key, *title;
    size_t most_bytes;
};

extern const struct label_info label_table[LABEL_COUNT];
extern const struct option_spec run_label_options[LABEL_COUNT + 1];

/* The texts are borrowed; NULL for none. */
struct run_labels {
    union {
        struct {
            RUN_LABELS(LABEL_AS_MEMBER)
        };
        const char *texts[LABEL_COUNT];
    };
    bool given[LABEL_COUNT]; /* Which the user named, if only to clear them. */
};

struct run_labels run_labels_from_options(const struct arguments *arguments);

/* A label that is too long, or neither text nor null, is a usage error. */
MUST_CHECK bool run_labels_from_json(struct run_labels *labels, const json_t *object,
                                     struct error *error);
json_t *run_labels_to_json(const struct run_labels *labels); /* Those that were given. */

/* Fills in what the user left out, from [run]. The propeller is then the label of the `replayed`
 * run unless that is "", or else the fitted propeller's name. */
void run_labels_complete(struct run_labels *labels, const struct setup *setup,
                         const char *replayed);

/* In any letter case, and but for spaces at the ends. NULL matches only NULL and "". */
bool label_matches(const char *label, const char *other);

/* The label once a run's setup changes: one that only repeats a fitted name follows that name.
 * Any other is returned as it is. `old` may be NULL. */
const char *propeller_label_after(const char *label, const struct setup *old,
                                  const struct setup *new);

/* False, with the words of a warning, if the label names another propeller than the fitted ones. */
bool propeller_label_fits(const char *label, const struct setup *setup, struct error *warning);
