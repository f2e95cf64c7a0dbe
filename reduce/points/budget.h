/* A point's uncertainty, source by source (docs/uncertainty.md). */
#pragma once
#include "reduce/points/estimate.h"

/* Fills in the budget and U95 of the estimate's point. */
void estimate_add_budget(struct estimate *estimate);
