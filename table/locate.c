/* Tells titles, header, units and rows apart, by the columns in which the rows have numbers. */
#include "base/memory.h"
#include "base/text.h"
#include "table/heading.h"
#include "table/preview.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_HEADER_LINES = 6 }; /* Names, units, and a few more such as sensor and range. */

static struct line_census census_of(const struct cells *cells, const bool *among)
{
    struct line_census census = {.cells = cells->count};

    for (size_t i = 0; i < cells->count; i++) {
        const enum cell_kind kind = among && !among[i] ? CELL_EMPTY : cell_kind(cells->items[i]);

        census.numbers += kind == CELL_NUMBER;
        census.texts += kind == CELL_TEXT;
    }
    return census;
}

struct line_census preview_census(const struct table_preview *preview, size_t line, char separator,
                                  const bool *among)
{
    if (preview->lines[line].comment) {
        preview->cells->count = 0;
        return (struct line_census){0};
    }
    cells_split(preview->cells, preview->lines[line].text, separator);
    return census_of(preview->cells, among);
}

/* The count of cells of the lines that hold most of the numbers; 0 if none does. */
static size_t usual_width(const struct table_preview *preview, char separator)
{
    size_t numbers[TABLE_MAX_COLUMNS + 1] = {0}, best = 0;

    for (size_t line = 0; line < preview->count; line++) {
        const struct line_census census = preview_census(preview, line, separator, NULL);

        /* Squared, so that a few full rows outweigh many lines of "key, value". */
        numbers[census.cells] += census.numbers * census.numbers;
        if (census.numbers > 0 && numbers[census.cells] >= numbers[best])
            best = census.cells;
    }
    return best;
}

/* Finds the columns that hold more numbers than text. With `width`, only in lines of it. */
static size_t vote_numeric(const struct table_preview *preview, struct preview_layout *layout,
                           int from, size_t width)
{
    int votes[TABLE_MAX_COLUMNS] = {0};
    size_t count = 0;

    for (int line = from; line < layout->end; line++) {
        const struct line_census census = preview_census(preview, line, layout->separator, NULL);

        if (census.numbers == 0 || (width && census.cells != width))
            continue;
        for (size_t i = 0; i < census.cells; i++) {
            const enum cell_kind kind = cell_kind(preview->cells->items[i]);

            votes[i] += kind == CELL_NUMBER ? 3 : kind == CELL_TEXT ? -2 : 0;
        }
    }
    layout->min_cells = 0;
    for (size_t i = 0; i < TABLE_MAX_COLUMNS; i++) {
        layout->numeric[i] = votes[i] > 0 && i < layout->width;
        count += layout->numeric[i];
        if (layout->numeric[i])
            layout->min_cells = i + 1;
    }
    return count;
}

static size_t numbers_if_row(const struct table_preview *preview,
                             const struct preview_layout *layout, int line)
{
    const struct line_census census =
        preview_census(preview, line, layout->separator, layout->numeric);
    const bool fits = census.cells >= layout->min_cells &&
                      (census.cells <= layout->width || layout->min_cells < layout->width ||
                       cells_filled_count(preview->cells) <= layout->width);

    return fits && census.numbers > census.texts ? census.numbers : 0;
}

/* The first line that is well filled with numbers, and so surely a row. */
static int find_sure_row(const struct table_preview *preview, const struct preview_layout *layout)
{
    size_t most = 0;

    for (int line = 0; line < layout->end; line++) {
        const size_t numbers = numbers_if_row(preview, layout, line);

        most = numbers > most ? numbers : most;
    }
    for (int line = 0; line < layout->end; line++)
        if (2 * numbers_if_row(preview, layout, line) > most)
            return line;
    return -1;
}

bool preview_split_header(const struct table_preview *preview, const struct preview_layout *layout,
                          int line, struct cells *cells)
{
    const char *comment = preview->lines[line].comment;
    const char *text = comment ? comment : preview->lines[line].text;

    if (layout->separator == SEPARATOR_SPACES)
        return heading_split_aligned(cells, text, layout->min_cells, layout->width);
    cells_split(cells, text, layout->separator);
    return !comment || cells->count >= layout->min_cells;
}

/* Text stands above most of the columns of numbers. */
static bool is_header(const struct table_preview *preview, const struct preview_layout *layout,
                      int line)
{
    size_t numeric = 0;

    if (!preview_split_header(preview, layout, line, preview->cells))
        return false;
    for (size_t i = 0; i < layout->width; i++)
        numeric += layout->numeric[i];

    const struct line_census census = census_of(preview->cells, layout->numeric);

    return census.texts > census.numbers && 2 * (census.texts + census.numbers) > numeric;
}

static bool is_units(const struct table_preview *preview, const struct preview_layout *layout,
                     int line)
{
    if (!preview_split_header(preview, layout, line, preview->cells))
        return false;
    for (size_t i = 0; i < preview->cells->count; i++)
        if (cell_kind(preview->cells->items[i]) == CELL_NUMBER &&
            !text_is_one_of(preview->cells->items[i], "1"))
            return false;
    return census_of(preview->cells, layout->numeric).texts > 0 &&
           heading_is_unit_row(preview->cells);
}

static int nearest_header(const struct table_preview *preview, const struct preview_layout *layout,
                          int row, bool commented)
{
    for (int line = row - 1; line >= 0; line--)
        if ((preview->lines[line].comment != NULL) == commented && is_header(preview, layout, line))
            return line;
    return -1;
}

/* `last` may be the names, the units under them, or a further line under both. */
static void place_header(const struct table_preview *preview, struct preview_layout *layout,
                         int last, int sure_row)
{
    const bool commented = preview->lines[last].comment != NULL;

    layout->names = last;
    layout->first_row = last + 1;
    if (last + 1 < sure_row && is_units(preview, layout, last + 1)) {
        layout->units = layout->first_row++;
        return;
    }
    for (int line = last; line > 0 && line > last - MAX_HEADER_LINES; line--) {
        if ((preview->lines[line - 1].comment != NULL) != commented ||
            !is_header(preview, layout, line - 1))
            return;
        if (is_units(preview, layout, line)) {
            layout->names = line - 1;
            layout->units = line;
            return;
        }
    }
}

/* As "angle, 0.3, 0.5, 0.7", where the columns are named by numbers. */
static bool starts_with_label(const struct table_preview *preview,
                              const struct preview_layout *layout, int line)
{
    const struct line_census census =
        preview_census(preview, line, layout->separator, layout->numeric);

    return census.texts > 0 && layout->numeric[0] &&
           isalpha((unsigned char)*preview->cells->items[0]) &&
           cell_kind(preview->cells->items[0]) == CELL_TEXT;
}

static bool is_prose(const struct table_preview *preview, const struct preview_layout *layout,
                     int line)
{
    const struct line_census census = preview_census(preview, line, layout->separator, NULL);

    return layout->separator == SEPARATOR_SPACES && census.texts > census.numbers;
}

/* Without a header, rows reach up to the titles, so that a faulty first row is not passed over. */
static int first_unheaded_row(const struct table_preview *preview,
                              const struct preview_layout *layout, int row)
{
    for (; row > 0; row--) {
        const struct line_census census = preview_census(preview, row - 1, layout->separator, NULL);

        if (census.numbers <= census.texts || 2 * census.cells <= layout->width)
            break;
    }
    return row;
}

/* The rows end where another header stands. */
static int find_end(const struct table_preview *preview, const struct preview_layout *layout,
                    int row)
{
    for (int line = row + 1; line < layout->end; line++) {
        const struct line_census census = preview_census(preview, line, layout->separator, NULL);
        const bool after_gap =
            preview->lines[line].place.number > preview->lines[line - 1].place.number + 1;

        if (after_gap && census.numbers == 0 && census.texts > 1)
            return line;
    }
    return layout->end;
}

static void measure_rows(const struct table_preview *preview, struct preview_layout *layout)
{
    size_t named = 0, filled = 0, header_cells = 0;

    if (layout->names >= 0 &&
        preview_split_header(preview, layout, layout->names, preview->cells)) {
        named = cells_filled_count(preview->cells);
        header_cells = preview->cells->count;
    }
    layout->is_regular = named > 0;
    for (int line = layout->first_row; line < layout->end; line++) {
        const struct line_census census = preview_census(preview, line, layout->separator, NULL);
        const size_t count = cells_filled_count(preview->cells);

        if (census.numbers == 0)
            continue;
        if (census.cells < named || count > header_cells)
            layout->is_regular = false;
        if (count > filled && count <= (named ? header_cells : layout->width))
            filled = count;
    }
    layout->width = named > filled ? named : filled;
}

bool preview_locate(const struct table_preview *preview, char separator,
                    struct preview_layout *layout)
{
    *layout = (struct preview_layout){.separator = separator,
                                      .names = -1,
                                      .units = -1,
                                      .end = (int)preview->count,
                                      .width = usual_width(preview, separator)};
    if (layout->width == 0 || vote_numeric(preview, layout, 0, layout->width) == 0)
        return false;

    const int row = find_sure_row(preview, layout);

    if (row < 0)
        return false;

    int header = nearest_header(preview, layout, row, false);
    const int commented = nearest_header(preview, layout, row, true);

    if (header < 0 ||
        (commented == row - 1 && commented > header + 1 && is_units(preview, layout, commented)))
        header = commented;
    if (header < 0 && starts_with_label(preview, layout, row))
        header = row;
    if (header < 0 && is_prose(preview, layout, row))
        return false;
    if (header >= 0)
        place_header(preview, layout, header, row);
    else
        layout->first_row = first_unheaded_row(preview, layout, row);
    layout->end = find_end(preview, layout, row);
    measure_rows(preview, layout);

    struct preview_layout rows = *layout;

    vote_numeric(preview, &rows, layout->first_row, 0);
    memcpy(layout->numeric, rows.numeric, sizeof rows.numeric);
    layout->min_cells = rows.min_cells;
    return layout->first_row < layout->end && layout->width > 0;
}
