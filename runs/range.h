/* Runs as the command line names them. */
#pragma once
#include "archive/archive.h"
#include <stdint.h>

/* One run that the archive holds: its id, or "last". */
MUST_CHECK bool run_id_parse(const char *word, struct archive *archive, int64_t *id,
                             struct error *error);

struct run_range {
    int64_t *ids; /* The caller's to free; NULL after a failure. */
    size_t count;
};

/* False if it holds that run already. */
bool run_range_add(struct run_range *range, int64_t id);

char *run_range_text(const struct run_range *range); /* A new text, such as "3-14,17". */

/* Reads "3-14,17", "3-" (to the last), "last" or "all", in the order given and without repeats.
 * Every run named must exist, so the range is never empty. */
MUST_CHECK bool run_range_parse(const char *text, struct archive *archive, struct run_range *range,
                                struct error *error);
