#include "sim/model/track.h"
#include "base/memory.h"
#include <math.h>

bool track_read(struct track *track, const struct table *table, const struct table_field *x,
                const struct table_field *y, struct error *error)
{
    if (y->column < 0)
        return true;

    track->points = allocate(table_rows(table), sizeof *track->points);
    for (size_t row = 0; row < table_rows(table); row++) {
        struct track_point point;

        if (!table_filled_number(table, row, x, &point.x, error) ||
            !table_number(table, row, y, &point.y, error))
            return false;
        if (!isnan(point.y))
            track->points[track->count++] = point;
    }
    if (track->count == 0)
        return table_fail(table, 0, error, "the column %s holds no number",
                          table_column(table, y->column)->name);
    return true;
}

double track_at(const struct track *track, double x)
{
    if (track->count == 0)
        return track->constant;

    const struct track_point *low = track->points, *high = low + track->count - 1;

    if (x >= high->x)
        return high->y;
    if (x < low->x)
        return low->y;
    while (high - low > 1) {
        const struct track_point *middle = low + (high - low) / 2;

        if (middle->x <= x)
            low = middle;
        else
            high = middle;
    }
    return low->y + (high->y - low->y) * (x - low->x) / (high->x - low->x);
}
