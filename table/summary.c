/* What a table holds, column by column. */
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/progress.h"
#include "table/internal.h"
#include <math.h>
#include <stdlib.h>

enum { PROGRESS_ROWS = 4096 }; /* Between two looks at the clock. */

struct column_summary {
    size_t numbers, texts, first_text_line;
    long double sum;
    double min, max;
};

static bool add_row(const struct table *table, struct column_summary *columns, struct error *error)
{
    for (size_t i = 0; i < table_column_count(table); i++) {
        struct column_summary *column = &columns[i];
        const struct table_field field = {.column = (int)i, .unit.scale = 1, .as_written = true};
        struct cell_number number;
        double value;

        if (!table_number(table, 0, &field, &value, error)) {
            if (cell_read_number(table_text(table, 0, &field), table->format.marks, &number) &&
                number.ambiguous && !*number.rest)
                return false;
            if (column->texts++ == 0)
                column->first_text_line = table_line(table, 0);
        } else if (!isnan(value)) {
            column->min = column->numbers ? fmin(column->min, value) : value;
            column->max = column->numbers ? fmax(column->max, value) : value;
            column->sum += value;
            column->numbers++;
        }
    }
    return true;
}

static json_t *column_to_json(const struct table_column *column,
                              const struct column_summary *summary, size_t rows)
{
    const double mean = summary->numbers ? (double)(summary->sum / summary->numbers) : NAN;
    json_t *json = json_object();
    char si_unit[UNIT_NAME_SIZE] = "";
    struct error ignored;
    struct unit unit;
    const bool known = unit_parse(column->unit, &unit, &ignored);

    if (known)
        dimension_name(unit.dimension, si_unit);
    json_put_text(json, "name", column->name);
    json_put_text(json, "unit", column->unit);
    json_put_number(json, "mean", mean);
    json_put_number(json, "min", summary->numbers ? summary->min : NAN);
    json_put_number(json, "max", summary->numbers ? summary->max : NAN);
    json_put_text(json, "heading", column->heading);
    json_put_text(json, "si_unit", known ? si_unit : NULL);
    json_put_number(json, "si_mean", known ? unit.scale * mean + unit.offset : NAN);
    json_put_integer(json, "numbers", (json_int_t)summary->numbers);
    json_put_integer(json, "texts", (json_int_t)summary->texts);
    json_put_integer(json, "empty", (json_int_t)(rows - summary->numbers - summary->texts));
    return json;
}

static void warn_of_text(const struct table *table, const struct column_summary *columns)
{
    for (size_t i = 0; i < table_column_count(table); i++)
        if (columns[i].texts > 0 && columns[i].numbers >= columns[i].texts)
            log_warning("%s:%zu: a cell of column '%s' is not a number (%zu in all)",
                        table_name(table), columns[i].first_text_line, table_column(table, i)->name,
                        columns[i].texts);
    table_warn_of_remarks(table);
}

static void describe(const struct table *table, const struct column_summary *columns, size_t rows,
                     json_t *result)
{
    const struct table_reading reading = table_reading(table);
    json_t *list = json_array();

    for (size_t i = 0; i < table_column_count(table); i++)
        json_array_append_new(list, column_to_json(table_column(table, i), &columns[i], rows));
    json_put_integer(result, "rows", (json_int_t)rows);
    json_object_set_new(result, "columns", list);
    json_put_text(result, "format", reading.dialect);
    json_put_text(result, "encoding", reading.encoding);
    json_put_text(result, "separator", reading.separator);
    json_put_text(result, "decimal_mark", reading.decimal_mark);
    json_object_set_new(result, "header_line",
                        reading.header_line ? json_integer((json_int_t)reading.header_line)
                                            : json_null());
}

static bool summarise(struct table *table, json_t *result, struct error *error)
{
    struct column_summary *columns = allocate(table_column_count(table), sizeof *columns);
    struct progress progress = {.label = "Reading"};
    size_t rows = 0, segments = 0;
    enum table_step step;

    while ((step = table_next(table, error)) == TABLE_ROW && add_row(table, columns, error))
        if (++rows % PROGRESS_ROWS == 0)
            progress_update(&progress, table_fraction_read(table));
    progress_finish(&progress);
    if (step == TABLE_END) {
        warn_of_text(table, columns);
        describe(table, columns, rows, result);
    }
    free(columns);
    if (step != TABLE_END || !table_count_segments(table, &segments, error))
        return false;
    json_put_integer(result, "segments", (json_int_t)segments);
    return true;
}

json_t *table_summarise(const char *path, const struct table_options *options, struct error *error)
{
    struct table *table = table_open(path, options, error);
    json_t *result = json_pack("{s:n}", "segments");
    const bool read = table && summarise(table, result, error);

    table_free(table);
    if (!read)
        json_decref(result);
    return read ? result : NULL;
}
