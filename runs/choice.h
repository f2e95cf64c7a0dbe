/* Which runs of an archive a command, an analysis or a report is about. */
#pragma once
#include "archive/runs.h"
#include "runs/range.h"

/* Each may be NULL, for any. */
struct run_choice {
    const char *runs, *campaign, *propeller;
};

/* Keeps the runs of a campaign and of a propeller, which may be their label or a fitted one's
 * name. NULL is any, and "" is none. */
void run_list_keep(struct run_list *runs, const char *campaign, const char *propeller);

/* In the order that choice.runs names. Fails, naming what there is, if no run fits; the list is
 * then empty. */
MUST_CHECK bool runs_choose(struct archive *archive, struct run_choice choice,
                            struct run_list *runs, struct error *error);

bool run_list_has_simulated(const struct run_list *runs);

/* For a replay, the earlier of these runs that holds the same measurement; else 0. */
int64_t run_list_original_of(const struct run_list *runs, size_t index);

/* New texts: "3-14,17"; the different values of a label, such as "A. Holm, B. Sato" or ""; and
 * the versions that recorded the runs. A run without a propeller label gives its fitted ones. */
char *run_list_range(const struct run_list *runs);
char *run_list_labels(const struct run_list *runs, enum run_label label);
char *run_list_versions(const struct run_list *runs);
