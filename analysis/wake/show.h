/* The tables and plots of a wake survey. */
#pragma once
#include "document/plot.h"
#include "hydro/wake_field.h"

void wake_show(struct document *document, const struct wake_field *field, const json_t *result);
