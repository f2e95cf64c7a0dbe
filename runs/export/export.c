#include "runs/export/export.h"
#include "base/log.h"
#include "runs/export/scan_rows.h"
#include <string.h>

#define DECLARE_WRITER(joint, writer, ...) extern const struct export_writer writer;
#define FORMAT_ROW(joint, writer, ...) {&(writer), __VA_ARGS__},

EXPORT_FORMATS(DECLARE_WRITER)
const struct export_format export_formats[] = {EXPORT_FORMATS(FORMAT_ROW){0}};

const struct export_format *export_format_of(const char *path)
{
    const char *dot = strrchr(path, '.');

    for (const struct export_format *format = export_formats; dot && format->name; format++)
        if (strcasecmp(dot + 1, format->ending) == 0 ||
            (format->other_ending && strcasecmp(dot + 1, format->other_ending) == 0))
            return format;
    return NULL;
}

static bool write_scans(const struct export_writer *writer, void *state, struct scan_rows *rows,
                        struct error *error)
{
    if ((!rows->raw && !recording_find_zeros(rows->recording, error)) ||
        !recording_start(rows->recording, error))
        return false;
    rows->recording->progress.label = "Exporting";
    while (scan_rows_next(rows, error)) {
        if (rows->count == 0)
            return true;
        if (!writer->write(state, rows->columns, rows->count, error))
            break;
    }
    return false;
}

static bool write_file(const struct export_writer *writer, const char *path,
                       const struct export_contents *contents, struct scan_rows *rows,
                       struct error *error)
{
    struct output_file output;

    if (!output_open(&output, path, error))
        return false;

    void *state = writer->open(&output, contents, error);
    const bool written =
        state && (!contents->with_scans || write_scans(writer, state, rows, error));

    if (state && writer->close(state, written, error))
        return output_commit(&output, error);
    output_discard(&output);
    return false;
}

static bool export_recording(struct recording *recording, const struct export_writer *writer,
                             const struct export_settings *settings, struct export_result *result,
                             struct error *error)
{
    json_t *run = archive_show_run(recording->archive, recording->stored.id, error);
    struct export_contents contents = {
        .run = run,
        .rig = recording->stored.rig,
        .setup = recording->setup,
        .is_simulated = recording->is_simulated,
        .raw = settings->raw,
        .with_scans = !settings->points_only,
        .bare = settings->bare,
        .max_rows = recording->end_scan - recording->first_scan,
    };
    struct scan_rows rows;

    scan_rows_init(&rows, recording, &contents);

    const bool written = run && write_file(writer, settings->path, &contents, &rows, error);

    progress_finish(&recording->progress);
    if (written && recording->damaged_scans > 0)
        log_warning("%llu scans are damaged and were left as gaps: see 'dyno verify'",
                    (unsigned long long)recording->damaged_scans);
    *result = (struct export_result){recording->stored.id, rows.total, recording->points.count};
    scan_rows_destroy(&rows);
    json_decref(run);
    return written;
}

bool export_run(const struct export_settings *settings, struct export_result *result,
                struct error *error)
{
    const struct export_format *format = export_format_of(settings->path);

    if (!format)
        return fail_usage(error, "the name '%s' must end in " EXPORT_ENDINGS, settings->path);

    struct recording *recording = recording_open_run(settings->archive, settings->run, error);
    const bool exported = recording && recording_select(recording, settings->span, error) &&
                          export_recording(recording, format->writer, settings, result, error);

    recording_close(recording);
    return exported;
}
