/* Works out the format of a plain table from its first lines. */
#include "base/memory.h"
#include "base/text.h"
#include "table/sample.h"
#include <stdlib.h>
#include <string.h>

enum { SAMPLE_MAX_BYTES = 2 * 1024 * 1024 };

static void sample_free(struct sample *sample)
{
    for (size_t i = 0; i < sample->count; i++)
        free(sample->lines[i].text);
    free(sample);
}

static bool sample_read(struct sample *sample, struct lines *lines, struct error *error)
{
    size_t bytes = 0;

    while (sample->count < SAMPLE_MAX_LINES && bytes < SAMPLE_MAX_BYTES) {
        const enum line_step step = lines_next(lines, error);

        if (step != LINE_READ)
            return step == LINE_END;
        if (line_is_blank(lines->text))
            continue;

        char *text = copy_text(lines->text);

        sample->lines[sample->count++] = (struct sample_line){
            .text = text, .comment = line_comment(text), .place = lines->place};
        bytes += lines->length;
    }
    return true;
}

/* "5;2" or "5 2": numbers that another separator would have parted. */
static bool is_joined_numbers(const char *cell)
{
    return cell[strspn(cell, "0123456789+-.eE,;| \t")] == '\0' && strpbrk(cell, ",;| \t") &&
           strpbrk(cell, "0123456789") && cell_kind(cell) == CELL_TEXT;
}

struct separator_score {
    long numbers, joined;
    size_t lines_parted;
};

static struct separator_score score_separator(const struct sample *sample, char separator)
{
    struct separator_score score = {0};

    for (size_t line = 0; line < sample->count; line++) {
        const struct line_census census = sample_census(sample, line, separator, NULL);

        score.numbers += (long)census.numbers;
        score.lines_parted += census.cells > 1 && census.numbers > 0;
        for (size_t i = 0; census.texts > 0 && i < census.cells; i++)
            score.joined += is_joined_numbers(sample->cells->items[i]);
    }
    return score;
}

/* Of separators that find as many numbers, the rarer character wins. */
static char choose_separator(const struct sample *sample)
{
    const struct separator_score spaces = score_separator(sample, SEPARATOR_SPACES);
    struct separator_score best = {0};
    char chosen = SEPARATOR_SPACES;

    for (const char *separator = "\t;|,"; *separator; separator++) {
        const struct separator_score score = score_separator(sample, *separator);

        if (score.lines_parted > 0 && (chosen == SEPARATOR_SPACES ||
                                       score.numbers - score.joined > best.numbers - best.joined)) {
            best = score;
            chosen = *separator;
        }
    }

    const bool parts_few = 2 * best.lines_parted < spaces.lines_parted;
    const bool leaves_joined = 2 * (size_t)best.joined > best.lines_parted;

    if ((parts_few || leaves_joined) && spaces.numbers >= best.numbers - best.joined)
        return SEPARATOR_SPACES;
    return chosen;
}

/* Tabs may only pad aligned columns, and commas may be the decimal marks of a single column. */
static bool find_layout(const struct sample *sample, char separator, struct sample_layout *layout)
{
    struct sample_layout aligned;

    if (separator)
        return sample_locate(sample, separator, layout);
    separator = choose_separator(sample);

    const bool found = sample_locate(sample, separator, layout);

    if (separator == SEPARATOR_SPACES || (found && layout->is_regular))
        return found;
    if (sample_locate(sample, SEPARATOR_SPACES, &aligned) && aligned.is_regular &&
        (!found || layout->names < 0 || (separator == '\t' && aligned.names == layout->names))) {
        *layout = aligned;
        return true;
    }
    return found;
}

static enum mark_meaning meaning_of(bool seen_as_decimal, bool seen_grouping, bool is_usual)
{
    if (seen_grouping)
        return seen_as_decimal ? MARK_UNKNOWN : MARK_THOUSANDS;
    return seen_as_decimal || is_usual ? MARK_DECIMAL : MARK_UNKNOWN;
}

/* What "1.234" and "1,234" mean follows from the numbers that leave no doubt. */
static struct number_marks find_marks(const struct sample *sample,
                                      const struct sample_layout *layout)
{
    bool decimal[128] = {0}, groups[128] = {0};
    struct cell_number number;

    for (int line = layout->first_row; line < layout->end; line++) {
        const size_t count = sample_census(sample, line, layout->separator, NULL).cells;

        for (size_t i = 0; i < count; i++) {
            if (layout->numeric[i] &&
                cell_read_number(sample->cells->items[i], (struct number_marks){0}, &number)) {
                decimal[(int)number.decimal_mark] = true;
                groups[(int)number.group_mark] = true;
            }
        }
    }

    const bool semicolons = layout->separator == ';';
    const bool quoted_groups = layout->separator == ',' && decimal['.'] && !decimal[','];

    return (struct number_marks){
        .point = meaning_of(decimal['.'], groups['.'], !semicolons && !decimal[',']),
        .comma =
            meaning_of(decimal[','], groups[','] || quoted_groups, semicolons && !decimal['.']),
    };
}

/* Where full rows keep their cells apart, an empty cell can be told by its place. */
static void find_spans(const struct sample *sample, const struct sample_layout *layout,
                       struct table_format *format)
{
    const struct cells *cells = sample->cells;

    memset(format->spans, 0, sizeof format->spans);
    for (int line = layout->first_row; line < layout->end; line++) {
        if (sample_census(sample, line, layout->separator, NULL).cells < layout->min_cells)
            continue;
        for (size_t i = 0; i < layout->min_cells; i++) {
            struct column_span *span = &format->spans[i];

            if (span->end == 0 || cells->starts[i] < span->start)
                span->start = cells->starts[i];
            if (cells->ends[i] > span->end)
                span->end = cells->ends[i];
        }
    }
    format->has_spans = true;
    for (size_t i = 1; i < layout->min_cells; i++)
        if (format->spans[i].start <= format->spans[i - 1].end)
            format->has_spans = false;
}

static void adopt_layout(struct table_format *format, const struct sample *sample,
                         const struct sample_layout *layout)
{
    struct cells *units = allocate(1, sizeof *units);
    const bool named =
        layout->names >= 0 && sample_split_header(sample, layout, layout->names, sample->cells);
    const bool has_units =
        layout->units >= 0 && sample_split_header(sample, layout, layout->units, units);

    format_set_columns(format, named ? sample->cells : NULL, has_units ? units : NULL,
                       layout->width);
    cells_destroy(units);
    free(units);
    if (named) {
        format->header_text = copy_text(sample->lines[layout->names].text);
        format->header_line = sample->lines[layout->names].place.number;
    }
    if (has_units)
        format->units_text = copy_text(sample->lines[layout->units].text);
    format->separator = layout->separator;
    format->min_cells = layout->min_cells;
    memcpy(format->numeric, layout->numeric, sizeof format->numeric);
    format->marks = find_marks(sample, layout);
    if (layout->separator == SEPARATOR_SPACES)
        find_spans(sample, layout, format);
}

/* A larger table further down must not hide one above it. */
static bool find_first_layout(struct sample *sample, char separator, struct sample_layout *layout)
{
    const size_t count = sample->count;
    struct sample_layout above;

    if (!find_layout(sample, separator, layout))
        return false;
    while (layout->names > 2) {
        sample->count = (size_t)layout->names;
        if (!sample_locate(sample, layout->separator, &above) || !above.is_regular ||
            above.min_cells < 2 || !above.numeric[0] || above.end - above.first_row < 2)
            break;
        *layout = above;
    }
    sample->count = count;
    return true;
}

/* Exports of release 0.1.0 name only their source. A spreadsheet that saves the file again pads
 * the comment with separators. */
static bool says_simulated(const char *comment)
{
    char text[32];

    comment += strspn(comment, " ");
    snprintf(text, sizeof text, "%.*s", (int)strcspn(comment, ",;\t\""), comment);
    return text_is_one_of(text, "simulated: yes|source: simulated");
}

bool format_read_plain(struct table_format *format, struct lines *lines, struct cells *cells,
                       struct error *error)
{
    struct sample *sample = allocate(1, sizeof *sample);
    struct sample_layout layout;

    sample->cells = cells;

    bool read = sample_read(sample, lines, error);

    if (read && sample->count == 0)
        read = fail(error, "%s is empty", lines->name);
    if (read && !find_first_layout(sample, format->separator, &layout))
        read = fail(error, "%s has no rows of numbers%s", lines->name,
                    sample->count < SAMPLE_MAX_LINES ? "" : " in its first 1000 lines");
    if (read) {
        for (int line = 0; line < layout.first_row; line++)
            if (sample->lines[line].comment && says_simulated(sample->lines[line].comment))
                format->is_simulated = true;
        adopt_layout(format, sample, &layout);
        lines_seek(lines, sample->lines[layout.first_row].place);
    }
    sample_free(sample);
    return read;
}
