/* dyno export: writes a run as CSV, XLSX or HDF5. */
#include "base/json.h"
#include "base/log.h"
#include "cli/command.h"
#include "cli/input_options.h"
#include "runs/export/scan_rows.h"

static bool write_scans(const struct export_format *format, void *state, struct scan_rows *rows,
                        uint64_t *row_count, struct error *error)
{
    if ((!rows->raw && !recording_find_zeros(rows->recording, error)) ||
        !recording_start(rows->recording, error))
        return false;
    rows->recording->progress.label = "Exporting";
    while (scan_rows_next(rows, error)) {
        if (rows->count == 0)
            return true;
        if (!format->write(state, rows->columns, rows->count, error))
            break;
        *row_count += rows->count;
    }
    return false;
}

static bool write_file(const struct export_format *format, const char *path,
                       const struct export_contents *contents, struct scan_rows *rows,
                       uint64_t *row_count, struct error *error)
{
    struct output_file output;

    if (!output_open(&output, path, error))
        return false;

    void *state = format->open(&output, contents, error);
    const bool written =
        state && (!contents->with_scans || write_scans(format, state, rows, row_count, error));

    if (state && format->close(state, written, error))
        return output_commit(&output, error);
    output_discard(&output);
    return false;
}

static void print_result(const struct invocation *call, const struct recording *recording,
                         const char *path, uint64_t row_count)
{
    const size_t points = recording->points.count;
    json_t *result = json_object();

    if (recording->damaged_scans > 0)
        log_warning("%llu scans are damaged and were left as gaps: see 'dyno verify'",
                    (unsigned long long)recording->damaged_scans);
    json_put_integer(result, "run", recording->stored.id);
    json_put_text(result, "file", path);
    json_put_integer(result, "rows", (json_int_t)row_count);
    if (call->json)
        json_print(stdout, result);
    else if (option_given(&call->arguments, "points"))
        log_info("wrote %zu %s to %s", points, points == 1 ? "point" : "points", path);
    else
        log_info("wrote %llu rows to %s", (unsigned long long)row_count, path);
    json_decref(result);
}

static bool export_run(const struct invocation *call, const struct export_format *format,
                       struct recording *recording, struct error *error)
{
    const bool raw = option_given(&call->arguments, "raw");
    const char *path = option_text(&call->arguments, "output");
    json_t *shown = archive_show_run(recording->archive, recording->stored.id, error);
    json_t *mean_units = scan_rows_mean_units(&recording->scaler);
    struct export_contents contents = {
        .run = shown,
        .rig = recording->stored.rig,
        .mean_units = mean_units,
        .values = raw ? "raw" : "calibrated",
        .with_scans = !option_given(&call->arguments, "points"),
        .bare = option_given(&call->arguments, "bare"),
        .max_rows = recording->end_scan - recording->first_scan,
    };
    struct scan_rows rows;
    uint64_t row_count = 0;

    scan_rows_init(&rows, recording, raw, &contents);

    const bool written = shown && write_file(format, path, &contents, &rows, &row_count, error);

    progress_finish(&recording->progress);
    if (written)
        print_result(call, recording, path, row_count);
    scan_rows_destroy(&rows);
    json_decref(mean_units);
    json_decref(shown);
    return written;
}

static bool run(const struct invocation *call, struct error *error)
{
    const char *path = option_text(&call->arguments, "output");

    if (!path)
        return fail_usage(error, "say where to write, as in -o run.csv, -o run.xlsx or -o run.h5");
    if (option_nth(&call->arguments, "output", 1))
        return fail_usage(error, "an export writes one file: give -o once");

    const struct export_format *format = export_format_of(path, error);
    struct recording *recording =
        format ? recording_open_run(invocation_archive_path(call), call->arguments.words[0], error)
               : NULL;
    struct recording_span span;
    const bool exported = recording && recording_span_read(&span, &call->arguments, error) &&
                          recording_select(recording, span, error) &&
                          export_run(call, format, recording, error);

    recording_close(recording);
    return exported;
}

const struct command export_command = {
    .name = "export",
    .group = GROUP_ARCHIVE,
    .summary = "write a run as CSV, XLSX or HDF5",
    .usage = "RUN -o FILE",
    .description =
        "Writes a run's scans in SI, calibrated and zeroed as for its points, with units\n"
        "and particulars. A gap is one row that holds only a time. A workbook or an HDF5\n"
        "file also holds the points, gaps, marks and rig file; a CSV file imports again.",
    .example = "dyno export 7 -o run7.xlsx\n"
               "dyno export last -o points.csv --points\n"
               "dyno export 7 -o volts.h5 --raw --from 10s --to 20s",
    .options =
        (const struct option_spec[]){
            {"output", "FILE", "the file to write: .csv, .xlsx or .h5", 'o'},
            {"raw", NULL, "volts and counts, without calibration or zeros", 0},
            {"points", NULL, "the points, without the scans", 0},
            {"bare", NULL, "a CSV file without the comment lines above its header", 0},
            RECORDING_SPAN_OPTIONS,
            {0},
        },
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
