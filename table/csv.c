#include "table/csv.h"
#include "base/memory.h"
#include "base/text.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NUMBER_SIZE = 32 };

static bool format_exactly(char text[NUMBER_SIZE], const char *format, double number)
{
    strfromd(text, NUMBER_SIZE, format, number);
    return strtod(text, NULL) == number;
}

static void write_number(const struct csv_writer *csv, double number)
{
    char text[NUMBER_SIZE], *point;

    if (!isfinite(number))
        return;
    if (csv->digits > 0)
        snprintf(text, sizeof text, "%.*g", csv->digits, number);
    else if (!format_exactly(text, "%.15g", number) &&
             (csv->digits == CSV_QUICK_EXACT || !format_exactly(text, "%.16g", number)))
        strfromd(text, sizeof text, "%.17g", number);
    if (csv->decimal_comma && (point = strchr(text, '.')))
        *point = ',';
    fputs_unlocked(text, csv->stream);
}

/* A spreadsheet that is set to another separator cuts even quoted text and comments into cells.
 * So an apostrophe goes wherever a formula could start. `quote` replaces each quotation mark. */
static void write_text(FILE *stream, const char *text, const char *quote)
{
    AUTO_FREE char *printable = text_printable(text);
    bool at_cell_start = true;

    for (const char *at = printable; *at; at++) {
        if (at_cell_start && strchr("=+-@", *at))
            fputc('\'', stream);
        if (*at == '"')
            fputs(quote, stream);
        else
            fputc(*at, stream);
        at_cell_start = strchr(",;", *at) || (at_cell_start && strchr(" \"", *at));
    }
}

static void start_cell(struct csv_writer *csv)
{
    if (csv->in_row)
        fputc_unlocked(csv->decimal_comma ? ';' : ',', csv->stream);
    csv->in_row = true;
}

void csv_number(struct csv_writer *csv, double number)
{
    start_cell(csv);
    write_number(csv, number);
}

void csv_text(struct csv_writer *csv, const char *text)
{
    /* Unquoted, a # would start a comment for pandas. */
    const char *quote = text && strpbrk(text, ",;#\"") ? "\"" : "";

    start_cell(csv);
    fputs(quote, csv->stream);
    write_text(csv->stream, text ? text : "", "\"\"");
    fputs(quote, csv->stream);
}

void csv_heading(struct csv_writer *csv, const char *name, const char *unit)
{
    AUTO_FREE char *heading = *unit ? format_text("%s [%s]", name, unit) : copy_text(name);

    csv_text(csv, heading);
}

void csv_end_row(struct csv_writer *csv)
{
    fputc_unlocked('\n', csv->stream);
    csv->in_row = false;
}

void csv_comment(struct csv_writer *csv, const char *key, const char *value)
{
    fprintf(csv->stream, "# %s: ", key);
    write_text(csv->stream, value, "'");
    csv_end_row(csv);
}

void csv_comment_number(struct csv_writer *csv, const char *key, double value)
{
    fprintf(csv->stream, "# %s: ", key);
    write_number(csv, value);
    csv_end_row(csv);
}
