/* dyno table: shows how a file is read. */
#include "table/table.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/progress.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/input_options.h"
#include <math.h>
#include <stdlib.h>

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
        double value;

        if (!table_number(table, 0, &field, &value, error)) {
            if (table_is_ambiguous(table, 0, &field))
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
        if (++rows % 4096 == 0)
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

/* Pads by characters, not bytes. */
static void print_padded(const char *text, int width)
{
    char *printable = text_printable(text);

    for (const char *at = printable; *at; at++)
        width -= (*at & 0xc0) != 0x80;
    printf("%s%*s", printable, width > 0 ? width : 1, "");
    free(printable);
}

static void print_column(size_t index, const json_t *column, int name_width)
{
    static const char *const figures[] = {"mean", "min", "max"};
    const double texts = json_get_number(column, "texts"), empty = json_get_number(column, "empty");

    printf("%4zu  ", index + 1);
    print_padded(json_get_text(column, "name"), name_width);
    print_padded(json_get_text(column, "unit"), 9);
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        if (json_is_null(json_object_get(column, figures[i])))
            printf(" %13s", "-");
        else
            printf(" %13.7g", json_get_number(column, figures[i]));
    }
    if (texts > 0)
        printf("  %.0f text", texts);
    if (empty > 0)
        printf("  %.0f empty", empty);
    puts(json_get_text(column, "si_unit") ? "" : "  unknown unit");
}

static void print_summary(const json_t *result, long segment)
{
    const json_t *columns = json_object_get(result, "columns"), *column;
    const double segments = json_get_number(result, "segments");
    const double header_line = json_get_number(result, "header_line");
    size_t name_width = 4, i;

    printf("Format   %s, %s; separator: %s; decimal mark: %s\n", json_get_text(result, "format"),
           json_get_text(result, "encoding"), json_get_text(result, "separator"),
           json_get_text(result, "decimal_mark"));
    if (segments > 1 && segment > 0)
        printf("Segment  %ld of %.0f (see --segment)\n", segment, segments);
    if (isnan(header_line))
        puts("Header   none: give columns by number, as in --column T=3:N");
    else
        printf("Header   line %.0f\n", header_line);
    printf("Rows     %.0f\n\n", json_get_number(result, "rows"));
    json_array_foreach (columns, i, column)
        if (json_string_length(json_object_get(column, "name")) > name_width)
            name_width = json_string_length(json_object_get(column, "name"));
    name_width = (name_width < 40 ? name_width : 40) + 2;
    printf("%4s  %-*s%-9s %13s %13s %13s\n", "no", (int)name_width, "name", "unit", "mean", "min",
           "max");
    json_array_foreach (columns, i, column)
        print_column(i, column, (int)name_width);
}

static bool run(const struct invocation *call, struct error *error)
{
    struct table_options options;

    if (!table_options_read(&options, &call->arguments, error))
        return false;
    if (options.segment == 0)
        options.segment = 1;

    struct table *table = table_open(call->arguments.words[0], &options, error);
    json_t *result = json_pack("{s:n}", "segments");
    const bool read = table && summarise(table, result, error);

    if (read && call->json)
        json_print(stdout, result);
    else if (read)
        print_summary(result, options.segment);
    json_decref(result);
    table_free(table);
    return read;
}

const struct command table_command = {
    .name = "table",
    .group = GROUP_TOOLS,
    .summary = "show how a table or a time series is read",
    .usage = "FILE",
    .description = "Shows the encoding, separator, header and units found in a file, and each\n"
                   "column's mean and range in the file's own units. Every command reads its\n"
                   "tables this way: CSV, tabs, aligned columns, LabVIEW .lvm and catman text.",
    .example = "dyno table points.csv\n"
               "dyno table log.lvm --segment 2",
    .options = (const struct option_spec[]){TABLE_FORMAT_OPTIONS, {0}},
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
