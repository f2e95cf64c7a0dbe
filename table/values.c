/* What a table holds: its columns, its cells as numbers, and how it was read. */
#include "base/memory.h"
#include "base/text.h"
#include "table/internal.h"
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum { QUOTED_CELL_SIZE = 48 };

const char *table_name(const struct table *table)
{
    return table->name;
}

size_t table_rows(const struct table *table)
{
    return table->row_count;
}

static const struct table_row *row_at(const struct table *table, size_t row)
{
    return table->loaded ? &table->rows[row] : &table->current;
}

size_t table_line(const struct table *table, size_t row)
{
    return row_at(table, row)->line;
}

size_t table_column_count(const struct table *table)
{
    return table->format.width;
}

const struct table_column *table_column(const struct table *table, size_t column)
{
    return &table->format.columns[column];
}

double table_fraction_read(const struct table *table)
{
    return table->lines.size > 0 ? (double)table->lines.next.offset / (double)table->lines.size : 1;
}

struct table_reading table_reading(const struct table *table)
{
    static const char *const dialects[] = {
        [DIALECT_PLAIN] = "text", [DIALECT_LVM] = "LabVIEW", [DIALECT_CATMAN] = "catman"};
    static const char *const separators[] = {[','] = "comma",
                                             [';'] = "semicolon",
                                             ['\t'] = "tab",
                                             ['|'] = "bar",
                                             [SEPARATOR_SPACES] = "spaces"};
    const struct table_format *format = &table->format;
    const bool point = format->marks.point == MARK_DECIMAL;
    const bool comma = format->marks.comma == MARK_DECIMAL;

    return (struct table_reading){
        .dialect = dialects[format->dialect],
        .encoding = lines_encoding_name(&table->lines),
        .separator = separators[(int)format->separator],
        .decimal_mark = point == comma ? "point or comma"
                        : point        ? "point"
                                       : "comma",
        .header_line = format->header_line,
        .remarks = table->remarks,
        .first_remark_line = table->first_remark_line,
        .counts_time = format->counts_time,
        .is_simulated = format->is_simulated,
    };
}

void table_error(const struct table *table, size_t row, struct error *error, const char *format,
                 ...)
{
    char cause[sizeof error->message];
    va_list values;

    va_start(values, format);
    vsnprintf(cause, sizeof cause, format, values);
    va_end(values);
    error_set(error, false, "%s:%zu: %s", table->name, table_line(table, row), cause);
}

const char *table_text(const struct table *table, size_t row, const struct table_field *field)
{
    return field->column < 0 ? "" : row_at(table, row)->cells[field->column];
}

static bool cell_fails(const struct table *table, size_t row, const struct table_field *field,
                       const char *cause, struct error *error)
{
    char start[QUOTED_CELL_SIZE];

    text_copy(start, sizeof start, table_text(table, row, field));

    char *printable = text_printable(start);

    table_error(table, row, error, "'%s' in column '%s' %s", printable,
                table_column(table, (size_t)field->column)->name, cause);
    free(printable);
    return false;
}

/* A cell with a unit of its own, which must measure what its column does. */
static bool convert_own_unit(const struct table *table, const struct table_field *field,
                             const struct cell_number *number, double *value)
{
    char si_unit[UNIT_NAME_SIZE];
    struct error ignored;
    struct unit unit;

    *value = number->value;
    if (field->as_written)
        return strcmp(number->rest, table_column(table, (size_t)field->column)->unit) == 0;
    dimension_name(field->unit.dimension, si_unit);
    if (!unit_parse(number->rest, &unit, &ignored) || !unit_fit(&unit, si_unit))
        return false;
    *value = unit.scale * number->value + unit.offset;
    return true;
}

static bool measures_time(const struct table_field *field)
{
    return dimension_equal(field->unit.dimension, (struct dimension){.second = 1});
}

bool table_number(const struct table *table, size_t row, const struct table_field *field,
                  double *value, struct error *error)
{
    const char *cell = table_text(table, row, field);
    struct cell_number number;
    const bool starts_with_number = cell_read_number(cell, table->format.marks, &number);

    if (starts_with_number && (!*number.rest || cell_kind(cell) == CELL_NUMBER)) {
        if (number.ambiguous)
            return cell_fails(table, row, field,
                              "may have decimals or thousands: say which with --decimal point or "
                              "--decimal comma",
                              error);
        if (*number.rest && !convert_own_unit(table, field, &number, value))
            return cell_fails(table, row, field, "has a unit that does not fit the column", error);
        if (!*number.rest)
            *value = field->unit.scale * number.value + field->unit.offset;
        return isfinite(*value) || cell_fails(table, row, field, "is too large", error);
    }
    *value = NAN;
    if (cell_kind(cell) == CELL_EMPTY || (measures_time(field) && cell_read_clock(cell, value)))
        return true;
    return cell_fails(table, row, field, "is not a number", error);
}

bool table_filled_number(const struct table *table, size_t row, const struct table_field *field,
                         double *value, struct error *error)
{
    if (!table_number(table, row, field, value, error))
        return false;
    if (isnan(*value))
        return table_fail(table, row, error, "column '%s' has no number here",
                          field->column < 0 ? ""
                                            : table_column(table, (size_t)field->column)->name);
    return true;
}

double *table_numbers(const struct table *table, const struct table_field *field,
                      struct error *error)
{
    double *values = allocate(table->row_count + 1, sizeof *values);

    for (size_t row = 0; row < table->row_count; row++) {
        if (!table_number(table, row, field, &values[row], error)) {
            free(values);
            return NULL;
        }
    }
    return values;
}
