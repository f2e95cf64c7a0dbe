#include "calib/roots.h"
#include <math.h>
#include <stdbool.h>

/* The parts tell apart the roots of any faired curve; the halvings use up a double's digits. */
enum { PARTS = 400, HALVINGS = 80 };

static double bisect(root_function *function, const void *context, double low, double high,
                     bool rises)
{
    for (int i = 0; i < HALVINGS; i++) {
        const double middle = 0.5 * (low + high);

        if ((function(middle, context) < 0) == rises)
            low = middle;
        else
            high = middle;
    }
    return 0.5 * (low + high);
}

size_t roots_find(root_function *function, const void *context, double low, double high,
                  double *first)
{
    size_t count = 0;
    double x_before = NAN, y_before = NAN;

    *first = NAN;
    for (int i = 0; i <= PARTS; i++) {
        const double x = i == PARTS ? high : low + (high - low) * i / PARTS;
        const double y = function(x, context);
        const bool crossed = (y_before < 0 && y > 0) || (y_before > 0 && y < 0);

        if ((crossed || (y == 0 && x != x_before)) && count++ == 0)
            *first = crossed ? bisect(function, context, x_before, x, y > 0) : x;
        x_before = x;
        y_before = y;
    }
    return count;
}
