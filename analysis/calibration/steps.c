/* The steps of a calibration, from one or more tables. */
#include "analysis/calibration/parts.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include <stdlib.h>
#include <string.h>

/* The column that an option names as COLUMN or COLUMN:UNIT; by default, the one of its own name. */
static bool pick(const struct table *table, const char *given, const char *option,
                 struct table_field *field, char unit[UNIT_NAME_SIZE], struct error *error)
{
    const char *colon = given ? strrchr(given, ':') : NULL;

    if (table_pick(table, given ? given : option, field, error)) {
        text_copy(unit, UNIT_NAME_SIZE, table_column(table, field->column)->unit);
        return true;
    }
    if (!given)
        return fail_within(error, "name the column with --%s", option);
    if (!colon)
        return false;
    AUTO_FREE char *name = format_text("%.*s", (int)(colon - given), given);
    struct unit parsed;

    text_copy(unit, UNIT_NAME_SIZE, colon + 1);
    return table_pick(table, name, field, error) &&
           (unit_parse(unit, &parsed, error) || fail_within(error, "--%s", option));
}

static bool keep_unit(const struct table *table, bool is_first, char kept[UNIT_NAME_SIZE],
                      const char *unit, struct error *error)
{
    struct unit a, b;

    if (is_first)
        text_copy(kept, UNIT_NAME_SIZE, unit);
    if (strcmp(kept, unit) == 0 ||
        (unit_parse(kept, &a, error) && unit_parse(unit, &b, error) && a.scale == b.scale &&
         a.offset == b.offset && dimension_equal(a.dimension, b.dimension)))
        return true;
    return fail(error, "%s has a column in '%s' where the table before has it in '%s'",
                table_name(table), unit, kept);
}

/* The last filled cell of a column of notes, if the table has one by just that name. */
static bool last_note(const struct table *table, const char *name, struct table_field *field,
                      size_t *row)
{
    struct error absent;

    if (!table_pick(table, name, field, &absent))
        return false;
    for (*row = table_rows(table); (*row)-- > 0;)
        if (*table_text(table, *row, field))
            return true;
    return false;
}

static bool note_number(const struct table *table, const char *name, double *number,
                        struct error *error)
{
    struct table_field field;
    size_t row;

    return !last_note(table, name, &field, &row) || table_number(table, row, &field, number, error);
}

static void note_text(const struct table *table, const char *name, char *text, size_t size)
{
    struct table_field field;
    size_t row;

    if (last_note(table, name, &field, &row))
        text_copy(text, size, table_text(table, row, &field));
}

bool calib_notes_read(struct calib_notes *notes, const struct table *table, struct error *error)
{
    note_text(table, "taken_at", notes->date, sizeof notes->date);
    note_text(table, "loaded_channel", notes->channel, sizeof notes->channel);
    return note_number(table, "shunt_step", &notes->shunt_step, error) &&
           note_number(table, "gravity [m/s2]", &notes->gravity, error) &&
           note_number(table, "lever [m]", &notes->lever_m, error);
}

static bool read_table(struct calib_steps *steps, const struct calib_settings *settings,
                       const char *path, bool among_several, struct error *error)
{
    AUTO_HANDLE(table_free) struct table *table = table_load(path, &settings->table, error);
    struct table_field load_field, reading_field;
    char load_unit[UNIT_NAME_SIZE], reading_unit[UNIT_NAME_SIZE];

    if (!table || !pick(table, settings->load_column, "load", &load_field, load_unit, error) ||
        !pick(table, settings->reading_column, "reading", &reading_field, reading_unit, error) ||
        !keep_unit(table, !*steps->source, steps->load_unit, load_unit, error) ||
        !keep_unit(table, !*steps->source, steps->reading_unit, reading_unit, error))
        return false;
    if (load_field.column == reading_field.column)
        return fail_usage(error, "--load and --reading name the same column");
    text_append(&steps->source, ", ", "%s", table_name(table));
    for (size_t row = 0; row < table_rows(table); row++) {
        const size_t line = table_line(table, row);
        double load, reading;

        if (!table_number(table, row, &load_field, &load, error) ||
            !table_number(table, row, &reading_field, &reading, error))
            return false;
        if (!isnan(load) && !isnan(reading)) {
            json_t *step = json_object();

            json_put_text(step, "file", among_several ? table_name(table) : NULL);
            json_put_integer(step, "line", (json_int_t)line);
            json_array_append_new(steps->rows, step);
            steps->loads = grow_by_one(steps->loads, steps->count, sizeof *steps->loads);
            steps->readings = grow_by_one(steps->readings, steps->count, sizeof *steps->readings);
            steps->loads[steps->count] = load;
            steps->readings[steps->count++] = reading;
        } else if (!isnan(load) || !isnan(reading)) {
            AUTO_FREE char *place = format_text("%s:%zu", table_name(table), line);

            json_array_append_new(steps->incomplete, json_from_text(place));
        }
    }
    return calib_notes_read(&steps->notes, table, error);
}

bool calib_steps_load(struct calib_steps *steps, const char *const *tables, size_t table_count,
                      const struct calib_settings *settings, struct error *error)
{
    *steps = (struct calib_steps){.rows = json_array(),
                                  .incomplete = json_array(),
                                  .source = copy_text(""),
                                  .notes = NO_CALIB_NOTES};
    if (settings->table.map_count > 0)
        return fail_usage(error, "name the columns with --load and --reading, not --column");
    for (size_t i = 0; i < table_count; i++)
        if (!read_table(steps, settings, tables[i], table_count > 1, error))
            return false;
    return true;
}

void calib_steps_free(struct calib_steps *steps)
{
    free(steps->loads);
    free(steps->readings);
    free(steps->source);
    json_decref(steps->rows);
    json_decref(steps->incomplete);
}
