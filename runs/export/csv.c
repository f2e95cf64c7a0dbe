/* CSV: the run's particulars as comment lines, then the scans or the points. */
#include "runs/export/export.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct csv {
    FILE *stream;
    const char *path;
    size_t column_count;
};

/* Exact, and short where that is possible. Nothing for NaN. */
static void write_number(FILE *stream, double number)
{
    char text[32];

    if (!isfinite(number))
        return;
    strfromd(text, sizeof text, "%.15g", number);
    if (strtod(text, NULL) != number)
        strfromd(text, sizeof text, "%.17g", number);
    fputs_unlocked(text, stream);
}

/* A spreadsheet may cut even a comment at any separator, so an apostrophe goes wherever a formula
 * could start. */
static void write_defused(FILE *stream, const char *text)
{
    char *printable = text_printable(text);
    bool at_cell_start = true;

    for (const char *at = printable; *at; at++) {
        if (at_cell_start && strchr("=+-@", *at))
            fputc('\'', stream);
        fputc(*at == '"' ? '\'' : *at, stream);
        at_cell_start = *at == ',' || *at == ';' || (at_cell_start && *at == ' ');
    }
    free(printable);
}

static void write_cell(FILE *stream, const json_t *cell, bool in_comment)
{
    const char *text = json_string_value(cell);
    const char *quote = text && !in_comment && strpbrk(text, ",;#") ? "\"" : "";

    if (json_is_number(cell))
        write_number(stream, json_number_value(cell));
    if (!text)
        return;
    fputs(quote, stream);
    write_defused(stream, text);
    fputs(quote, stream);
}

static void write_comments(FILE *stream, const struct export_contents *contents)
{
    json_t *particulars = export_particulars(contents), *value;
    const char *key;
    size_t i;

    json_object_foreach (particulars, key, value) {
        fprintf(stream, "# %s: ", key);
        write_cell(stream, value, true);
        fputc('\n', stream);
    }
    json_decref(particulars);
    json_array_foreach (json_object_get(contents->run, "gaps"), i, value)
        fprintf(stream, "# gap: %.9g s long at %.9g s (%s)\n", json_get_number(value, "duration_s"),
                json_get_number(value, "t_s"), json_get_text(value, "cause"));
    json_array_foreach (json_object_get(contents->run, "marks"), i, value) {
        fprintf(stream, "# mark at %.9g s: ", json_get_number(value, "t_s"));
        write_cell(stream, json_object_get(value, "text"), true);
        fputc('\n', stream);
    }
}

static void write_heading(FILE *stream, const char *name, const char *unit, bool is_last)
{
    char *heading = export_heading(name, unit);

    write_defused(stream, heading);
    fputc(is_last ? '\n' : ',', stream);
    free(heading);
}

static void write_points(FILE *stream, const struct export_contents *contents)
{
    const json_t *points = json_object_get(contents->run, "points");
    json_t *table = export_table(points, contents), *column;
    const size_t width = json_array_size(table);
    size_t i;

    json_array_foreach (table, i, column)
        write_heading(stream, json_get_text(column, "name"), json_get_text(column, "unit"),
                      i + 1 == width);
    for (size_t row = 0; row < json_array_size(points); row++) {
        json_array_foreach (table, i, column) {
            write_cell(stream, json_array_get(json_object_get(column, "cells"), row), false);
            fputc(i + 1 == width ? '\n' : ',', stream);
        }
    }
    json_decref(table);
}

static void *csv_open(const struct output_file *output, const struct export_contents *contents,
                      struct error *error)
{
    struct csv *csv = allocate(1, sizeof *csv);

    (void)error;
    *csv = (struct csv){output->stream, output->path, contents->column_count};
    if (!contents->bare)
        write_comments(csv->stream, contents);
    if (!contents->with_scans)
        write_points(csv->stream, contents);
    for (size_t i = 0; contents->with_scans && i < csv->column_count; i++)
        write_heading(csv->stream, contents->columns[i].name, contents->columns[i].unit,
                      i + 1 == csv->column_count);
    return csv;
}

static bool csv_write(void *state, double *const *columns, size_t rows, struct error *error)
{
    const struct csv *csv = state;

    for (size_t row = 0; row < rows; row++) {
        for (size_t i = 0; i < csv->column_count; i++) {
            write_number(csv->stream, columns[i][row]);
            fputc_unlocked(i + 1 == csv->column_count ? '\n' : ',', csv->stream);
        }
        if (ferror_unlocked(csv->stream))
            return fail(error, "cannot write %s: %s", csv->path, strerror(errno));
    }
    return true;
}

static bool csv_close(void *state, bool complete, struct error *error)
{
    (void)error;
    free(state);
    return complete;
}

const struct export_format export_csv = {".csv", csv_open, csv_write, csv_close};
