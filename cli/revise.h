/* Changes a stored run: directly, or through the daemon while that holds the archive. */
#pragma once
#include "archive/archive.h"
#include "cli/command.h"

/* `change` is as in runs/revise.h, and is taken. Returns the run with its points. */
MUST_CHECK json_t *invocation_revise(const struct invocation *call, json_t *change,
                                     struct error *error);

/* Makes one change to each of the runs that `runs` names ("3", "3-14", "last"), and prints them.
 * `amend`, unless NULL, completes a copy of the change for each run. Takes `change`. */
typedef bool change_amender(const struct invocation *call, struct archive *archive, json_t *change,
                            struct error *error);
MUST_CHECK bool invocation_revise_runs(const struct invocation *call, const char *runs,
                                       json_t *change, change_amender *amend, struct error *error);
