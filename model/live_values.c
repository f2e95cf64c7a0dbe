#include "model/live_values.h"
#include "model/measure.h"
#include <math.h>

/* point = point × factor + addend, for all that is measured. */
static void scale_and_add(struct point *point, double factor, const struct point *addend)
{
    for (enum point_field field = 0; field < FIELD_COUNT; field++)
        if (field_table[field].traits & FIELD_IS_MEASURED)
            point->values[field] = point->values[field] * factor + addend->values[field];
    for (size_t i = 0; i < point->channel_count; i++)
        point->channels[i].value = point->channels[i].value * factor + addend->channels[i].value;
    point->flags |= addend->flags;
}

void live_sum_add(struct live_sum *sum, const struct live_values *values)
{
    struct live_values total = *values;

    scale_and_add(&total.point, values->duration_s, &sum->total.point);
    sum->total = total;
    sum->duration_s += values->duration_s;
}

struct live_values live_sum_mean(const struct live_sum *sum, const struct dynamometer *dynamometer)
{
    static const struct setup unknown = {.tunnel = {.section_area = NAN, .local_radius = NAN}};
    const struct dynamometer own = {&unknown,
                                    .propeller = {.diameter = sum->total.point.D, .chord_07 = NAN}};
    struct live_values mean = sum->total;

    mean.duration_s = sum->duration_s;
    scale_and_add(&mean.point, 1 / sum->duration_s, &(struct point){0});
    /* The messages of release 0.1.0 have no D, so their latest coefficients must do. */
    if (dynamometer || (mean.point.present & FIELD_BIT(FIELD_D)))
        point_derive(&mean.point, dynamometer ? dynamometer : &own);
    return mean;
}
