/* Reduces a run that an archive holds. Only reads, in constant memory. */
#pragma once
#include "archive/runs.h"
#include "base/progress.h"
#include "reduce/reducer.h"

/* A reducer that has had the run's notes and all of its scans, ready for reducer_finish.
 * The setup must outlive it. `progress` may be NULL. */
MUST_CHECK struct reducer *stored_run_reduce(struct archive *archive, const struct stored_run *run,
                                             const struct setup *setup, struct progress *progress,
                                             struct error *error);
