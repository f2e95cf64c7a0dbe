/* A survey from a table. */
#include "analysis/wake/survey.h"
#include "base/memory.h"

/* No survey reaches further out, and no water in one flows faster. */
#define MAX_X 5.0
#define MAX_RATIO 3.0

/* No survey fits within 6.3 degrees, and none goes round more than once. */
#define MAX_RADIANS 6.3

static const struct {
    const char *ratio, *velocity;
} component_names[WAKE_COMPONENTS] = {
    {"Vx/V|Va/V|Vx/Vm|Va/Vm", "Vx|axial"},
    {"Vr/V|Vr/Vm", "Vr|radial"},
    {"Vt/V|Vt/Vm", "Vt|tangential"},
};

struct survey_columns {
    struct table_field x, radius, angle, speed, wake;
    struct table_field ratio[WAKE_COMPONENTS], velocity[WAKE_COMPONENTS];
};

void survey_add(struct wake_survey *survey, struct wake_sample sample)
{
    survey->samples = grow_by_one(survey->samples, survey->count, sizeof sample);
    survey->samples[survey->count++] = sample;
}

static bool find_columns(struct table *table, const struct wake_survey *survey,
                         struct survey_columns *columns, struct error *error)
{
    for (int i = 0; i < WAKE_COMPONENTS; i++)
        if (!table_find(table, component_names[i].ratio, "", &columns->ratio[i], error) ||
            !table_find(table, component_names[i].velocity, "m/s", &columns->velocity[i], error))
            return false;
    if (!table_find(table, "w|1-Vx/V|1-Va/V|wake", "", &columns->wake, error))
        return false;
    if (columns->ratio[WAKE_AXIAL].column < 0 && columns->wake.column < 0 &&
        !table_require(table, "Vx|axial", "m/s", &columns->velocity[WAKE_AXIAL], error))
        return false;
    if (!table_require(table, "angle|theta|phi", "rad", &columns->angle, error) ||
        !table_find(table, "x|r/R", "", &columns->x, error) ||
        !table_find(table, "radius|r", "m", &columns->radius, error) ||
        !table_find(table, "V", "m/s", &columns->speed, error))
        return false;
    if (columns->x.column < 0 && columns->radius.column < 0)
        return table_require(table, "x|r/R", "", &columns->x, error);
    if (columns->x.column < 0 && isnan(survey->diameter_m))
        return fail(error,
                    "%s: radii in metres need --diameter; if they are r/R, add --column x=%d",
                    survey->source, columns->radius.column + 1);
    return table_check_maps(table, error);
}

static bool read_component(const struct table *table, size_t row,
                           const struct survey_columns *columns, int component, double speed,
                           double *ratio, struct error *error)
{
    const struct table_field *velocity = &columns->velocity[component];
    const bool as_ratio = columns->ratio[component].column >= 0;
    const bool as_wake = !as_ratio && component == WAKE_AXIAL && columns->wake.column >= 0;

    if (!table_number(table, row,
                      as_ratio  ? &columns->ratio[component]
                      : as_wake ? &columns->wake
                                : velocity,
                      ratio, error))
        return false;
    if (as_wake) {
        *ratio = 1 - *ratio;
    } else if (!as_ratio && !isnan(*ratio)) {
        if (!(speed > 0))
            return table_fail(table, row, error,
                              "velocities need the model's speed: give --speed, or a column V");
        *ratio /= speed;
    }
    return !(fabs(*ratio) > MAX_RATIO) ||
           table_fail(table, row, error, "a velocity of %.4g times the model's: check the units",
                      *ratio);
}

static bool read_row(struct wake_survey *survey, const struct table *table, size_t row,
                     const struct survey_columns *columns, double *speed, struct error *error)
{
    const bool in_metres = columns->x.column < 0;
    struct wake_sample sample;

    if (!table_filled_number(table, row, in_metres ? &columns->radius : &columns->x, &sample.x,
                             error) ||
        !table_filled_number(table, row, &columns->angle, &sample.angle_rad, error) ||
        !table_number(table, row, &columns->speed, speed, error))
        return false;
    if (!isnan(survey->speed))
        *speed = survey->speed;
    if (in_metres)
        sample.x /= survey->diameter_m / 2;
    if (!(sample.x >= 0 && sample.x <= MAX_X))
        return table_fail(table, row, error, "r/R is %.4g, not from 0 to %g: check the units",
                          sample.x, MAX_X);
    for (int i = 0; i < WAKE_COMPONENTS; i++)
        if (!read_component(table, row, columns, i, *speed, &sample.ratio[i], error))
            return false;
    survey_add(survey, sample);
    return true;
}

bool survey_from_table(struct wake_survey *survey, const struct point_source *source,
                       struct error *error)
{
    struct survey_columns columns;
    double speed, speed_sum = 0, largest_angle = 0;

    survey->source = copy_text(source->table);
    if (!point_source_check(source, error))
        return false;
    if (source->rig) {
        AUTO_HANDLE(setup_free) struct setup *setup = setup_new(source->rig, NULL, NULL, error);

        if (!setup)
            return false;
        if (isnan(survey->diameter_m))
            survey->diameter_m = setup_propeller(setup, source->dynamometer).diameter;
    }
    AUTO_HANDLE(table_free)
    struct table *table = table_load(source->table, &source->reading, error);

    if (!table || !find_columns(table, survey, &columns, error))
        return false;
    for (size_t row = 0; row < table_rows(table); row++) {
        if (!read_row(survey, table, row, &columns, &speed, error))
            return false;
        speed_sum += speed;
        largest_angle = fmax(largest_angle, fabs(survey->samples[row].angle_rad));
    }
    if (!columns.angle.has_unit && largest_angle > MAX_RADIANS)
        for (size_t i = 0; i < survey->count; i++)
            survey->samples[i].angle_rad *= M_PI / 180;
    if (isnan(survey->speed))
        survey->speed = speed_sum / (double)survey->count;
    survey->is_simulated = table_reading(table).is_simulated;
    return true;
}
