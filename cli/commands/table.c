/* dyno table: shows how a file is read. */
#include "table/table.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/input_options.h"
#include <math.h>

/* Pads by characters, not bytes. */
static void print_padded(const char *text, int width)
{
    AUTO_FREE char *printable = text_printable(text);

    for (const char *at = printable; *at; at++)
        width -= (*at & 0xc0) != 0x80;
    printf("%s%*s", printable, width > 0 ? width : 1, "");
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

    json_auto_t *result = table_summarise(call->arguments.words[0], &options, error);

    if (result && call->json)
        json_print(stdout, result);
    else if (result)
        print_summary(result, options.segment);
    return result != NULL;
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
