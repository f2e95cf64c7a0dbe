/* dyno import: makes a run of a time series in a file. */
#include "archive/run_writer.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "cli/command.h"
#include "cli/input_options.h"
#include "cli/run_text.h"
#include "reduce/reducer.h"
#include "runs/import/series.h"
#include <math.h>
#include <string.h>

/* A time column that starts in these years counts seconds since 1970. */
#define YEAR_2000_S 946684800.0
#define YEAR_2100_S 4102444800.0

struct import {
    const struct invocation *call;
    struct time_series *series;
    struct setup *setup;
    struct reducer *reducer;
    struct archive *archive;
    struct run_writer *writer;
    int64_t start_utc_ns;
};

static bool find_start(struct import *import, struct error *error)
{
    const char *given = option_text(&import->call->arguments, "start");
    const double first_s = time_series_first_s(import->series);

    if (given)
        return utc_parse(given, &import->start_utc_ns) ||
               fail_usage(error, "--start takes a day or a UTC time, as 2026-03-01T12:00:00Z");
    import->start_utc_ns = first_s > YEAR_2000_S && first_s < YEAR_2100_S
                               ? llround(first_s * 1e6) * 1000 : clock_utc_ns();
    return true;
}

static bool start_run(struct import *import, struct error *error)
{
    const struct invocation *call = import->call;
    const char *path = call->arguments.words[0];
    const char *remark = time_series_remark(import->series);
    json_t *rig = rig_to_json(call->rig);
    struct run_labels labels = run_labels_from_options(&call->arguments);

    labels.name = labels.name ? labels.name : basename(path);
    run_labels_complete(&labels, import->setup);
    if (!propeller_label_fits(labels.propeller, import->setup, error))
        log_warning("%s", error->message);

    const struct run_start start = {
        .labels = labels,
        .origin = path,
        .source = SOURCE_IMPORT,
        .started_utc_ns = import->start_utc_ns,
        .layout = time_series_layout(import->series),
        .rig = rig,
    };

    import->writer = run_writer_start(import->archive, &start, error);
    json_decref(rig);
    if (import->writer && remark) {
        json_t *mark = json_pack("{s:f, s:s, s:n}", "t_s", 0.0, "text", remark, "data");

        run_writer_add_note(import->writer, NOTE_MARK, mark);
        json_decref(mark);
    }
    return import->writer != NULL;
}

static bool store_run(struct import *import, struct error *error)
{
    struct block block;

    if (!start_run(import, error))
        return false;
    for (;;) {
        if (!time_series_next(import->series, &block, error))
            return false;
        if (block.scans == 0)
            break;
        if (!run_writer_append(import->writer, &block, error))
            return false;
        reducer_feed(import->reducer, &block);
    }

    struct points found = reducer_finish(import->reducer);
    json_t *scales = reducer_scales(import->reducer);
    const struct run_result result = {.points = &found, .reason = "imported", .scales = scales};
    const bool stored = run_writer_finish(import->writer, RUN_COMPLETE, &result, error);

    json_decref(scales);
    points_destroy(&found);
    return stored;
}

/* A channel of the rig that the file lacks is more often a slip than meant. */
static void warn_of_missing_channels(const struct import *import)
{
    rig_foreach (import->call->rig, "channel", section)
        if (layout_find(time_series_layout(import->series), rig_section_name(section)) < 0)
            log_warning("%s has no column for %s; if it goes by another name, add --column "
                        "%s=COLUMN",
                        import->call->arguments.words[0], rig_section_name(section),
                        rig_section_name(section));
}

static bool show_run(const struct import *import, struct error *error)
{
    json_t *run = archive_show_run(import->archive, run_writer_id(import->writer), error);
    const size_t holes = json_array_size(json_object_get(run, "gaps"));
    const char *path = import->call->arguments.words[0];

    if (!run)
        return false;
    time_series_log_omissions(import->series);
    warn_of_missing_channels(import);
    if (time_series_remark(import->series))
        log_warning("%s: %s", path, time_series_remark(import->series));
    if (holes > 0)
        log_warning("%s: the time has %zu %s", path, holes,
                    holes == 1 ? "hole, kept as a gap" : "holes, kept as gaps");
    run_output(run, import->call->json);
    json_decref(run);
    return true;
}

static bool import_file(struct import *import, struct progress *progress, struct error *error)
{
    const struct invocation *call = import->call;
    const char *archive = invocation_archive_path(call);
    struct series_options options;
    const struct series_request request = {.path = call->arguments.words[0],
                                           .rig = call->rig,
                                           .options = &options,
                                           .progress = progress};

    if (archive_has_writer(archive))
        return fail(error,
                    "%s is in use by a daemon or another writer, and an archive has only one: "
                    "stop it, or import with --archive OTHER.db",
                    archive);
    if (!series_options_read(&options, &call->arguments, error) ||
        !(import->series = time_series_open(&request, error)) || !find_start(import, error))
        return false;

    if (!(import->setup = setup_new(call->rig, time_series_layout(import->series), NULL, error)))
        return false;
    problems_log_warnings(&import->setup->problems);

    progress->label = "Importing";
    return (import->reducer = reducer_new(
                import->setup, (struct reducer_options){.start_utc_ns = import->start_utc_ns})) &&
           (import->archive = archive_open_writer(archive, ARCHIVE_CREATE, error)) &&
           archive_begin(import->archive, error) &&
           archive_end(import->archive, store_run(import, error), error);
}

static bool run(const struct invocation *call, struct error *error)
{
    struct import import = {.call = call};
    struct progress progress = {.label = "Reading"};

    if (!call->rig)
        return fail_usage(error, "an import needs the rig file: give -c RIG.ini");

    const bool imported = import_file(&import, &progress, error);

    progress_finish(&progress);

    const bool shown = imported && show_run(&import, error);

    run_writer_free(import.writer);
    (imported ? archive_close : archive_abandon)(import.archive);
    if (import.reducer)
        reducer_free(import.reducer);
    setup_free(import.setup);
    time_series_close(import.series);
    return shown;
}

const struct command import_command = {
    .name = "import",
    .group = GROUP_ARCHIVE,
    .summary = "make a run of a time series from another program",
    .usage = "FILE -c RIG.ini",
    .description =
        "Stores a file's time series as a new run, and reduces it to points. The file\n"
        "has a time column, and columns named as the rig file's channels or as T, Q, n\n"
        "and V. Volts go through the rig file's calibration; physical units are taken as\n"
        "they are. Holes in the time become gaps. If anything fails, nothing is stored.",
    .example = "dyno import run17.csv -c rig.ini --campaign P1304\n"
               "dyno import log.dat -c rig.ini --column t=1 --column n=2:rpm --column T=3:kgf",
    .options =
        (const struct option_spec[]){
            SERIES_OPTIONS,
            {"name", "TEXT", "the run's name; else the file's", 0},
            {"campaign", "TEXT", "the campaign that the run belongs to", 0},
            {"propeller", "TEXT", "the propeller that was tested", 0},
            {"operator", "TEXT", "who made the run", 0},
            {"notes", "TEXT", "anything else worth keeping", 0},
            {"start", "UTC", "when the run was measured; else by its times, or now", 0},
            {0},
        },
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
