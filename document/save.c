/* A document, or a part of it, as a file. */
#include "base/file.h"
#include "base/json.h"
#include "base/memory.h"
#include "document/markup.h"
#include "document/parts.h"
#include "table/csv.h"
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

static bool is_shown(const struct part *part, enum part_kind kind)
{
    return part->kind == kind && (kind != PART_PLOT || !plot_is_empty(part->plot));
}

static const struct part *first_part(const struct document *document, enum part_kind kind)
{
    for (size_t i = 0; i < document->part_count; i++)
        if (is_shown(&document->parts[i], kind))
            return &document->parts[i];
    return NULL;
}

static const struct part *main_table(const struct document *document)
{
    const struct part *data = first_part(document, PART_DATA);

    return data ? data : first_part(document, PART_TABLE);
}

static void write_csv_cell(struct csv_writer *csv, const struct part *table, size_t row,
                           size_t column)
{
    const json_t *cell = json_array_get(json_array_get(table->cells, row), column);
    char *text = part_cell_text(table, row, column);

    if (json_is_number(cell))
        csv_number(csv, json_number_value(cell));
    else
        csv_text(csv, text);
    free(text);
}

static void write_csv(const struct document *document, FILE *stream)
{
    const struct part *table = main_table(document);
    struct csv_writer csv = {.stream = stream};

    for (size_t i = 0; i < table->column_count; i++) {
        char *label = markup_plain(table->columns[i].label);
        char *unit = markup_plain(table->columns[i].unit);

        csv_heading(&csv, label, unit);
        free(unit);
        free(label);
    }
    csv_end_row(&csv);
    for (size_t row = 0; row < json_array_size(table->cells); row++) {
        for (size_t i = 0; i < table->column_count; i++)
            write_csv_cell(&csv, table, row, i);
        csv_end_row(&csv);
    }
}

static void write_plot(const struct part *part, FILE *stream)
{
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n", stream);
    plot_write_svg(part->plot, part->text ? part->text : part->label, stream);
}

static void write_first_plot(const struct document *document, FILE *stream)
{
    write_plot(first_part(document, PART_PLOT), stream);
}

void document_write_json(const struct document *document, FILE *stream)
{
    json_print(stream, document->result);
}

static const struct {
    const char *ending;
    void (*write)(const struct document *document, FILE *stream);
} formats[] = {
    {".html", document_write_html}, {".htm", document_write_html}, {".json", document_write_json},
    {".txt", document_write_text},  {".svg", write_first_plot},    {".csv", write_csv},
};

bool document_save(const struct document *document, const char *path, struct error *error)
{
    const char *ending = strrchr(path, '.');
    struct output_file output;

    for (size_t i = 0; ending && i < COUNT_OF(formats); i++) {
        if (strcasecmp(ending, formats[i].ending) != 0)
            continue;
        if (formats[i].write == write_first_plot && !first_part(document, PART_PLOT))
            return fail(error, "%s: this result has no plot", path);
        if (formats[i].write == write_csv && !main_table(document))
            return fail(error, "%s: this result has no table", path);
        if (!output_open(&output, path, error))
            return false;
        formats[i].write(document, output.stream);
        return output_commit(&output, error);
    }
    return fail_usage(error, "%s: the name must end with .html, .svg, .csv, .json or .txt", path);
}

/* A plot's name may hold a user's, so only letters and digits reach the path. */
static char *plot_path(const char *folder, const char *name, json_t *names_used)
{
    char safe[100];
    size_t length = 0;

    for (; name[length] && length + 1 < sizeof safe; length++)
        safe[length] = isalnum((unsigned char)name[length]) ? name[length] : '-';
    safe[length] = '\0';
    for (int copy = 1;; copy++) {
        char *path = copy == 1 ? format_text("%s/%s.svg", folder, safe)
                               : format_text("%s/%s-%d.svg", folder, safe, copy);

        if (!json_object_get(names_used, path)) {
            json_object_set_new_nocheck(names_used, path, json_true());
            return path;
        }
        free(path);
    }
}

bool document_save_plots(const struct document *document, const char *folder, struct error *error)
{
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        return fail(error, "cannot make the folder %s: %s", folder, strerror(errno));

    json_t *names_used = json_object();
    bool ok = true;

    for (size_t i = 0; ok && i < document->part_count; i++) {
        if (!is_shown(&document->parts[i], PART_PLOT))
            continue;
        char *path = plot_path(folder, document->parts[i].label, names_used);
        struct output_file output;

        ok = output_open(&output, path, error);
        if (ok) {
            write_plot(&document->parts[i], output.stream);
            ok = output_commit(&output, error);
        }
        free(path);
    }
    json_decref(names_used);
    return ok;
}
