#include "reduce/span.h"
#include <math.h>
#include <string.h>

void span_begin(struct span *span, size_t column_count, double start)
{
    memset(span, 0, offsetof(struct span, tallies) + column_count * sizeof(struct tally));
    span->start = span->end = start;
    span->column_count = column_count;
}

void span_add(struct span *span, const struct span *next)
{
    span->end = next->end;
    span->scans += next->scans;
    span->revs += next->revs;
    span->shaft_moment += next->shaft_moment;
    span->clipped |= next->clipped;
    span->stale |= next->stale;
    span->flags |= next->flags;
    for (size_t i = 0; i < span->column_count; i++) {
        span->tallies[i].sum += next->tallies[i].sum;
        span->tallies[i].scans += next->tallies[i].scans;
    }
}

void span_readings(const struct span *span, const struct scaler *scaler, double *readings)
{
    for (size_t i = 0; i < span->column_count; i++) {
        const struct tally *tally = &span->tallies[i];
        const bool any = tally->scans > 1e-9; /* Split scans may leave a rounding error. */

        if (scaler->scales[i].kind == SCALE_PULSES)
            readings[i] = any ? tally->sum / tally->scans : 0;
        else
            readings[i] =
                any ? column_reading(&scaler->layout.columns[i], tally->sum / tally->scans) : NAN;
    }
}
