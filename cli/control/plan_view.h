/* Plans as people see them on a terminal. */
#pragma once
#include <jansson.h>

/* The result of a dry run. */
void plan_view_dry_run(const json_t *checked);

/* The result of `plan.status`. */
void plan_view_status(const json_t *plan);

/* One line, so that an unattended test leaves a readable log. */
void plan_view_step(const json_t *plan);
