/* Which runs of an archive an analysis or a report is about. */
#pragma once
#include "archive/runs.h"

/* Each may be NULL, for any. */
struct run_choice {
    const char *runs, *campaign, *propeller;
};

/* As archive_list_runs gives them; fails, naming what there is, if no run fits. */
MUST_CHECK json_t *runs_chosen(struct archive *archive, struct run_choice choice,
                               struct error *error);

/* New texts: "3-14,17", and the different values of a key, such as "A. Holm, B. Sato" or "". */
char *runs_as_range(const json_t *runs);
char *runs_distinct(const json_t *runs, const char *key, size_t *count);

int64_t run_id_of(const json_t *run);

/* For a replay, the earlier of these runs that holds the same measurement; else 0. */
int64_t runs_original_of(const json_t *runs, size_t index);
