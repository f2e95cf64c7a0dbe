#include "analysis/calibration/crosstalk_steps.h"
#include "base/memory.h"
#include "model/rig/inputs.h"
#include "model/transition.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const calib_load_names[LOAD_KINDS] = {"thrust", "torque"};
const char *const calib_load_units[LOAD_KINDS] = {"N", "Nm"};

struct fields {
    struct table_field loads[LOAD_KINDS], readings[LOAD_KINDS];
    bool in_millivolts_per_volt;
};

/* A guided calibration's table has `load` and `reading` for the one channel that it loaded. */
static bool find_fields(struct table *table, int loaded, struct fields *fields, struct error *error)
{
    static const char *const loads[] = {"T", "Q"};
    static const char *const readings[] = {"thrust_reading", "torque_reading"};

    for (int kind = 0; kind < LOAD_KINDS; kind++) {
        fields->loads[kind] = (struct table_field){.column = -1};
        if ((loaded < 0 || loaded == kind) &&
            !table_require(table, loaded == kind ? "load" : loads[kind], calib_load_units[kind],
                           &fields->loads[kind], error))
            return false;
        if (!table_require(table, loaded == kind ? "reading" : readings[kind], "V|mV/V",
                           &fields->readings[kind], error))
            return false;
    }
    const bool volts = fields->readings[LOAD_THRUST].unit.dimension.volt;

    fields->in_millivolts_per_volt = !volts;
    if (volts != (fields->readings[LOAD_TORQUE].unit.dimension.volt != 0))
        return fail(error, "%s: both readings must be in volts, or both in mV/V",
                    table_name(table));
    return table_check_maps(table, error);
}

static bool read_row(const struct table *table, size_t row, const struct fields *fields,
                     struct crosstalk_steps *steps, size_t series, struct error *error)
{
    struct crosstalk_step step = {.series = series};

    if (!*table_text(table, row, &fields->readings[LOAD_THRUST]) &&
        !*table_text(table, row, &fields->readings[LOAD_TORQUE]))
        return true;
    for (int kind = 0; kind < LOAD_KINDS; kind++) {
        if (fields->loads[kind].column >= 0 &&
            !table_filled_number(table, row, &fields->loads[kind], &step.loads[kind], error))
            return false;
        if (!table_filled_number(table, row, &fields->readings[kind], &step.readings[kind], error))
            return false;
        step.readings[kind] *= fields->in_millivolts_per_volt ? 1000 : 1;
    }
    steps->items = grow_by_one(steps->items, steps->count, sizeof *steps->items);
    steps->items[steps->count++] = step;
    return true;
}

static bool read_table(struct crosstalk_steps *steps, struct table *table, size_t series,
                       struct error *error)
{
    struct calib_notes notes = NO_CALIB_NOTES;
    struct fields fields;
    int loaded = -1;

    if (!calib_notes_read(&notes, table, error))
        return false;
    for (int kind = 0; kind < LOAD_KINDS; kind++)
        if (channel_has_role(notes.channel, calib_load_names[kind]))
            steps->notes[loaded = kind] = notes;
    if (!find_fields(table, loaded, &fields, error))
        return false;
    const char *unit = fields.in_millivolts_per_volt ? "mV/V" : "V";

    if (steps->reading_unit && strcmp(steps->reading_unit, unit) != 0)
        return fail(error, "%s has readings in %s, and the table before in %s", table_name(table),
                    unit, steps->reading_unit);
    steps->reading_unit = unit;
    calib_name_source(&steps->source, table_name(table));
    for (size_t row = 0; row < table_rows(table); row++)
        if (!read_row(table, row, &fields, steps, series, error))
            return false;
    return true;
}

bool crosstalk_steps_load(struct crosstalk_steps *steps, const struct invocation *call,
                          struct error *error)
{
    struct table_options options;

    *steps = (struct crosstalk_steps){.notes = {NO_CALIB_NOTES, NO_CALIB_NOTES}};
    if (!table_options_read(&options, &call->arguments, error))
        return false;
    for (size_t i = 1; i < call->arguments.word_count; i++) {
        struct table *table = table_load(call->arguments.words[i], &options, error);
        const bool read = table && read_table(steps, table, i - 1, error);

        table_free(table);
        if (!read)
            return false;
    }
    return true;
}

void crosstalk_steps_free(struct crosstalk_steps *steps)
{
    free(steps->items);
    free(steps->source);
}
