/* The headers of LabVIEW's .lvm files and of HBM catman's text exports. */
#include "base/memory.h"
#include "base/text.h"
#include "table/format.h"
#include <stdlib.h>
#include <string.h>

/* Neither program groups thousands. */
static const struct number_marks either_mark = {MARK_DECIMAL, MARK_DECIMAL};

/* The header lines that have a cell for each column. */
struct column_lines {
    struct cells units, steps, starts;
};

static void column_lines_free(struct column_lines *kept)
{
    cells_destroy(&kept->units);
    cells_destroy(&kept->steps);
    cells_destroy(&kept->starts);
    free(kept);
}

static bool next_header_line(struct lines *lines, const char *awaited, struct error *error)
{
    const enum line_step step = lines_next(lines, error);

    if (step == LINE_END)
        return lines_fail(lines, error, "the file ends before %s", awaited);
    return step == LINE_READ;
}

/* 0 if there is none. */
static double number_at(const struct cells *cells, size_t index)
{
    struct cell_number number;

    if (index < cells->count && cell_read_number(cells->items[index], either_mark, &number))
        return number.value;
    return 0;
}

bool lvm_starts_header(const char *first_cell)
{
    return text_is_one_of(first_cell, "LabVIEW Measurement|Channels|Notes|Test_Name|Test_Number|"
                                      "Test_Series|UUT_Name|UUT_M/N|UUT_S/N|Samples|X_Value");
}

static void name_lvm_columns(struct table_format *format, const struct cells *headings,
                             struct column_lines *kept, bool x_is_time)
{
    const size_t width = cells_filled_count(headings);

    for (size_t i = 0; i < width; i++) {
        if (i >= kept->units.count)
            kept->units.items[kept->units.count++] = "";
        if (strcmp(headings->items[i], "X_Value") == 0)
            kept->units.items[i] = x_is_time ? "s" : "";
    }
    format_set_columns(format, headings, &kept->units, width);
    for (size_t i = 0; i < width; i++) {
        const bool is_time = strcmp(headings->items[i], "X_Value") == 0;

        format->columns[i].step_s = number_at(&kept->steps, i + is_time);
        format->numeric[i] = i + 1 < width || strncmp(headings->items[i], "Comment", 7) != 0;
        format->min_cells += format->numeric[i];
    }
    format->start_s = number_at(&kept->starts, 1);
}

static bool read_lvm_header(struct table_format *format, struct lines *lines, struct cells *cells,
                            struct column_lines *kept, struct error *error)
{
    bool x_is_time = true;

    while (next_header_line(lines, "the line of column names, which starts with X_Value", error)) {
        cells_split(cells, lines->text, format->separator);

        const char *key = cells->items[0], *value = cells->count > 1 ? cells->items[1] : "";

        if (strncmp(lines->text, "Separator,", 10) == 0)
            format->separator = ',';
        else if (strcmp(key, "X_Columns") == 0)
            format->counts_time = strcmp(value, "No") == 0;
        else if (strcmp(key, "X_Dimension") == 0)
            x_is_time = strcmp(value, "Time") == 0;
        else if (strcmp(key, "Y_Unit_Label") == 0)
            cells_split(&kept->units, lines->text, format->separator);
        else if (strcmp(key, "Delta_X") == 0)
            cells_split(&kept->steps, lines->text, format->separator);
        else if (strcmp(key, "X0") == 0)
            cells_split(&kept->starts, lines->text, format->separator);
        else if (strcmp(key, "X_Value") == 0) {
            name_lvm_columns(format, cells, kept, x_is_time);
            format->header_line = lines->place.number;
            return true;
        }
    }
    return false;
}

bool format_read_lvm(struct table_format *format, struct lines *lines, struct cells *cells,
                     struct error *error)
{
    struct column_lines *kept = allocate(1, sizeof *kept);

    if (!format->separator)
        format->separator = '\t';
    format->marks = either_mark;

    const bool read = read_lvm_header(format, lines, cells, kept, error);

    column_lines_free(kept);
    return read;
}

static bool is_row_of_numbers(const struct cells *cells)
{
    size_t numbers = 0;

    for (size_t i = 0; i < cells->count; i++) {
        const enum cell_kind kind = cell_kind(cells->items[i]);

        if (kind == CELL_TEXT)
            return false;
        numbers += kind == CELL_NUMBER;
    }
    return numbers > 0;
}

/* A blank line after MAXLINES comes before the names; the units follow them. */
static bool read_catman_names(struct table_format *format, struct lines *lines, struct cells *cells,
                              struct cells *units, struct error *error)
{
    bool past_counts = false;

    format->separator = '\t';
    while (next_header_line(lines, "the names of its channels", error)) {
        if (strncmp(lines->text, "SEPARATOR:", 10) == 0) {
            const long code = strtol(lines->text + 10, NULL, 10);

            if (code != '\t' && code != ';' && code != ',' && code != '|')
                return lines_fail(lines, error, "separator %ld is not read: export with tabs",
                                  code);
            format->separator = (char)code;
        } else if (strncmp(lines->text, "MAXLINES:", 9) == 0) {
            past_counts = true;
        } else if (past_counts && !line_is_blank(lines->text)) {
            cells_split(cells, lines->text, format->separator);
            format->header_line = lines->place.number;
            if (!next_header_line(lines, "the units of its channels", error))
                return false;
            cells_split(units, lines->text, format->separator);
            format_set_columns(format, cells, units, cells_filled_count(cells));
            return true;
        }
    }
    return false;
}

/* "dt =20 ms" */
static void read_catman_steps(struct table_format *format, const struct cells *cells)
{
    struct error ignored;

    for (size_t i = 0; i < cells->count && i < format->width; i++)
        if (strncmp(cells->items[i], "dt =", 4) == 0 &&
            !quantity_parse(cells->items[i] + 4, "s", &format->columns[i].step_s, &ignored))
            format->columns[i].step_s = 0;
}

bool format_read_catman(struct table_format *format, struct lines *lines, struct cells *cells,
                        struct error *error)
{
    struct column_lines *kept = allocate(1, sizeof *kept);
    const bool named = read_catman_names(format, lines, cells, &kept->units, error);

    column_lines_free(kept);
    format->marks = either_mark;
    format->min_cells = format->width;
    memset(format->numeric, true, format->width);
    while (named && next_header_line(lines, "its first row of numbers", error)) {
        cells_split(cells, lines->text, format->separator);
        if (is_row_of_numbers(cells)) {
            lines_seek(lines, lines->place);
            return true;
        }
        read_catman_steps(format, cells);
    }
    return false;
}
