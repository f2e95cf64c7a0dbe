/* Finishes a point: finds everything about it that deserves a flag. */
#pragma once
#include "reduce/points/estimate.h"

/* With its budget and all its flags. */
void point_from_window(struct point *point, const struct window *window,
                       const struct zero_series *zeros);
