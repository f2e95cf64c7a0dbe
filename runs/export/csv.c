/* CSV: the run's particulars as comment lines, then the scans or the points. */
#include "table/csv.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "runs/export/format.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct csv_export {
    struct csv_writer csv;
    const char *path;
    size_t column_count;
};

static void write_comments(struct csv_writer *csv, const struct export_contents *contents)
{
    json_t *particulars = export_particulars(contents), *value;
    const char *key;
    char text[128];
    size_t i;

    json_object_foreach (particulars, key, value) {
        if (json_is_string(value))
            csv_comment(csv, key, json_string_value(value));
        else
            csv_comment_number(csv, key, json_number_value(value));
    }
    json_decref(particulars);
    json_array_foreach (json_object_get(contents->run, "gaps"), i, value) {
        snprintf(text, sizeof text, "%.9g s long at %.9g s (%s)",
                 json_get_number(value, "duration_s"), json_get_number(value, "t_s"),
                 json_get_text(value, "cause"));
        csv_comment(csv, "gap", text);
    }
    json_array_foreach (json_object_get(contents->run, "marks"), i, value) {
        const char *mark = json_get_text(value, "text");

        snprintf(text, sizeof text, "mark at %.9g s", json_get_number(value, "t_s"));
        csv_comment(csv, text, mark ? mark : "");
    }
}

static void write_points(struct csv_writer *csv, const struct export_contents *contents)
{
    struct export_list points = export_list_new(contents, "points");

    for (size_t i = 0; i < points.column_count; i++)
        csv_heading(csv, points.columns[i].name, points.columns[i].unit);
    if (points.column_count > 0)
        csv_end_row(csv);
    for (size_t row = 0; row < points.rows; row++) {
        for (size_t i = 0; i < points.column_count; i++) {
            const struct export_cell *cell = &points.columns[i].cells[row];

            if (cell->text)
                csv_text(csv, cell->text);
            else
                csv_number(csv, cell->number);
        }
        csv_end_row(csv);
    }
    export_list_destroy(&points);
}

static void *csv_open(const struct output_file *output, const struct export_contents *contents,
                      struct error *error)
{
    struct csv_export *export = allocate(1, sizeof *export);
    struct csv_writer *csv = &export->csv;

    (void)error;
    *export = (struct csv_export){
        {output->stream, CSV_QUICK_EXACT}, output->path, contents->column_count};
    if (!contents->bare)
        write_comments(csv, contents);
    else if (contents->is_simulated)
        log_warning("the run is simulated, but with --bare the file cannot say so");
    if (!contents->with_scans) {
        write_points(csv, contents);
        return export;
    }
    for (size_t i = 0; i < contents->column_count; i++)
        csv_heading(csv, contents->columns[i].name, contents->columns[i].unit);
    csv_end_row(csv);
    return export;
}

static bool csv_write(void *state, double *const *columns, size_t rows, struct error *error)
{
    struct csv_export *export = state;

    for (size_t row = 0; row < rows; row++) {
        for (size_t i = 0; i < export->column_count; i++)
            csv_number(&export->csv, columns[i][row]);
        csv_end_row(&export->csv);
        if (ferror_unlocked(export->csv.stream))
            return fail(error, "cannot write %s: %s", export->path, strerror(errno));
    }
    return true;
}

static bool csv_close(void *state, bool complete, struct error *error)
{
    (void)error;
    free(state);
    return complete;
}

const struct export_writer export_csv = {csv_open, csv_write, csv_close};
