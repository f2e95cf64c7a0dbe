/* Changes stored runs: directly, or through the daemon while that holds the archive. */
#pragma once
#include "cli/command.h"

/* Makes the changes of changes_for_runs, and prints the runs. */
MUST_CHECK bool invocation_revise_runs(const struct invocation *call, const char *runs,
                                       json_t *change, const char *const *settings,
                                       struct error *error);
