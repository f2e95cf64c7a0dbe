/* What a document takes from JSON rows: tables, ranges and series, and their numbers as text. */
#include "base/json.h"
#include "base/memory.h"
#include "document/parts.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *document_lookup(const json_t *row, const char *key)
{
    json_t *value = json_object_get(row, key);

    /* A key may itself contain a dot, so every dot is tried as the separator. */
    for (const char *dot = strchr(key, '.'); dot && !value; dot = strchr(dot + 1, '.'))
        value = document_lookup(json_object_getn(row, key, dot - key), dot + 1);
    return value;
}

double document_lookup_number(const json_t *row, const char *key)
{
    const json_t *value = document_lookup(row, key);

    return json_is_number(value) ? json_number_value(value) : NAN;
}

void series_add_rows(struct series *series, const json_t *rows, const char *x_key,
                     const char *y_key)
{
    size_t i;
    const json_t *row;

    json_array_foreach (rows, i, row)
        series_add(series, document_lookup_number(row, x_key), document_lookup_number(row, y_key));
}

char *document_format_number(double value, int decimals)
{
    if (decimals < 0) {
        const int digits = -decimals;
        char rounded[64];

        snprintf(rounded, sizeof rounded, "%.*e", digits - 1, value);
        const char *e = strchr(rounded, 'e');
        const int exponent = e ? atoi(e + 1) : 0;

        if (exponent < -5 || exponent > 8)
            return copy_text(rounded);
        decimals = exponent < digits ? digits - 1 - exponent : 0;
    }
    char *text = format_text("%.*f", decimals, value);

    if (text[0] == '-' && !text[strspn(text, "-0.")])
        memmove(text, text + 1, strlen(text));
    return text;
}

void document_number(struct document *document, const char *label, double value, int decimals,
                     const char *unit)
{
    if (!isfinite(value))
        return;
    char *number = document_format_number(value, decimals);

    document_fact(document, label, "%s%s%s", number, unit && *unit ? " " : "", unit ? unit : "");
    free(number);
}

double document_mean(const json_t *rows, const char *key)
{
    double first = NAN, offsets = 0; /* Offsets keep the mean of equal values exact. */
    size_t count = 0;

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const double value = document_lookup_number(json_array_get(rows, i), key);

        if (isnan(value))
            continue;
        first = count++ ? first : value;
        offsets += value - first;
    }
    return count ? first + offsets / (double)count : NAN;
}

void document_range(struct document *document, struct document_column column, const json_t *rows)
{
    const double scale = column.scale != 0 ? column.scale : 1;
    double low = NAN, high = NAN;

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const double value = scale * document_lookup_number(json_array_get(rows, i), column.key);

        low = fmin(low, value);
        high = fmax(high, value);
    }
    char *from = document_format_number(low, column.decimals);
    char *to = document_format_number(high, column.decimals);

    if (strcmp(from, to) == 0)
        document_number(document, column.label, low, column.decimals, column.unit);
    else
        document_fact(document, column.label, "%s to %s%s%s", from, to, *column.unit ? " " : "",
                      column.unit);
    free(from);
    free(to);
}

static bool is_blank(const json_t *value)
{
    return !value || json_is_null(value) || (json_is_array(value) && !json_array_size(value)) ||
           (json_is_string(value) && !json_string_length(value));
}

static json_t *cell_of(const json_t *row, const struct document_column *column)
{
    const json_t *value = document_lookup(row, column->key);

    if (is_blank(value))
        return json_null();
    if (json_is_number(value) && column->scale != 0)
        return json_from_number(json_number_value(value) * column->scale);
    return json_deep_copy(value);
}

static void add_column(struct part *table, const struct document_column *column, const json_t *rows)
{
    bool has_value = false, has_number = false;
    size_t i;
    const json_t *row;

    json_array_foreach (rows, i, row) {
        has_value |= !is_blank(document_lookup(row, column->key));
        has_number |= json_is_number(document_lookup(row, column->key));
    }
    if (!has_value)
        return;
    json_array_foreach (rows, i, row)
        json_array_append_new(json_array_get(table->cells, i), cell_of(row, column));
    table->columns = grow_by_one(table->columns, table->column_count, sizeof *table->columns);
    table->columns[table->column_count++] = (struct part_column){
        .label = copy_text(column->label ? column->label : column->key),
        .unit = copy_text(column->unit ? column->unit : ""),
        .decimals = column->decimals,
        .is_text = !has_number,
    };
}

static void add_table(struct document *document, enum part_kind kind, const char *caption,
                      const struct document_column *columns, const json_t *rows)
{
    struct part table = {.kind = kind, .cells = json_array()};

    for (size_t i = 0; i < json_array_size(rows); i++)
        json_array_append_new(table.cells, json_array());
    for (const struct document_column *column = columns; column->key; column++)
        add_column(&table, column, rows);
    if (!table.column_count) {
        json_decref(table.cells);
        return;
    }
    table.text = caption ? copy_text(caption) : NULL;
    document_add_part(document, table);
}

void document_table(struct document *document, const char *caption,
                    const struct document_column *columns, const json_t *rows)
{
    add_table(document, PART_TABLE, caption, columns, rows);
}

void document_data(struct document *document, const struct document_column *columns,
                   const json_t *rows)
{
    add_table(document, PART_DATA, NULL, columns, rows);
}

static char *value_text(const json_t *value, int decimals)
{
    if (json_is_number(value))
        return document_format_number(json_number_value(value), decimals);
    if (json_is_string(value))
        return copy_text(json_string_value(value));
    if (json_is_boolean(value))
        return copy_text(json_is_true(value) ? "yes" : "no");

    char *list = NULL;

    for (size_t i = 0; i < json_array_size(value); i++) {
        char *item = value_text(json_array_get(value, i), decimals);
        char *longer = format_text("%s%s%s", list ? list : "", list ? ", " : "", item ? item : "-");

        free(item);
        free(list);
        list = longer;
    }
    return list;
}

char *part_cell_text(const struct part *table, size_t row, size_t column)
{
    return value_text(json_array_get(json_array_get(table->cells, row), column),
                      table->columns[column].decimals);
}
