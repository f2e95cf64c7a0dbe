#include "runs/recording.h"
#include "reduce/reducer.h"
#include "runs/choice.h"
#include <stdlib.h>
#include <string.h>

/* A zero drifts too slowly to change within this time. */
#define BLOCK_S 0.05

static struct recording *recording_new(char *source)
{
    struct recording *recording = allocate(1, sizeof *recording);

    recording->source = source;
    recording->progress.label = "Reading";
    return recording;
}

/* Without a setup, the opening has failed. */
static struct recording *finish_opening(struct recording *recording, uint64_t scans)
{
    if (!recording->setup) {
        recording_close(recording);
        return NULL;
    }
    recording->scaler = recording->setup->scaler;
    recording->is_simulated = recording->scaler.layout.simulated;
    recording->scans = recording->end_scan = scans;
    return recording;
}

struct recording *recording_open_stored(struct archive *archive, int64_t run, struct error *error)
{
    struct recording *recording =
        recording_new(format_text("run %lld of %s", (long long)run, archive_path(archive)));
    struct stored_run *stored = &recording->stored;
    AUTO_HANDLE(rig_free) struct rig *rig = NULL;

    recording->archive = archive;
    if (archive_load_run(archive, run, stored, error) &&
        archive_load_points(archive, run, &recording->points, error) &&
        (rig = rig_from_json(stored->rig, NULL, error)))
        recording->setup = setup_new(rig, &stored->layout, rig, error);
    return finish_opening(recording, stored->scans);
}

struct recording *recording_open_run(const char *archive_path, const char *run, struct error *error)
{
    struct archive *archive = archive_open_reader(archive_path, error);
    struct recording *recording = NULL;
    int64_t id;

    if (archive && run_id_parse(run, archive, &id, error))
        recording = recording_open_stored(archive, id, error);
    if (recording)
        recording->owns_archive = true;
    else
        archive_close(archive);
    return recording;
}

bool recording_calibrates_to_volts(const struct recording *recording, size_t column)
{
    const struct scale *scale = &recording->setup->scaler.scales[column];

    return scale->kind == SCALE_CALIBRATED && strcmp(scale->unit, "V") == 0;
}

/* In a calibrated export, the volts of such columns are values, and must not be calibrated again.
 */
static void keep_calibrated_volts(struct recording *recording, const struct rig *rig,
                                  struct error *error)
{
    struct layout layout = recording->series->signals.layout;

    for (size_t i = 0; i < layout.column_count; i++) {
        if (layout.columns[i].kind == READING_VOLTS &&
            recording_calibrates_to_volts(recording, i)) {
            layout.columns[i].kind = READING_VALUE;
            strcpy(layout.columns[i].unit, "V");
        }
    }
    setup_free(recording->setup);
    recording->setup = setup_new(rig, &layout, NULL, error);
}

struct recording *recording_open_file(const char *path, const struct rig *rig,
                                      const struct series_options *options,
                                      const char *const *channels, struct error *error)
{
    struct recording *recording = recording_new(copy_text(path));
    AUTO_HANDLE(rig_free)
    struct rig *own = rig ? rig_retain(rig) : rig_parse("(no rig file)", "", NULL, error);
    struct time_series *series =
        own ? time_series_open(path, own, options, channels, &recording->progress, error) : NULL;

    recording->series = series;
    recording->setup = series ? setup_new(own, &series->signals.layout, NULL, error) : NULL;
    if (recording->setup && table_reading(series->table).is_calibrated)
        keep_calibrated_volts(recording, own, error);
    if (recording->setup)
        problems_log_warnings(&recording->setup->problems);
    return finish_opening(recording, series ? series->scans : 0);
}

void recording_close(struct recording *recording)
{
    if (!recording)
        return;
    progress_finish(&recording->progress);
    run_reader_close(recording->reader);
    time_series_close(recording->series);
    stored_run_destroy(&recording->stored);
    if (recording->owns_archive)
        archive_close(recording->archive);
    points_destroy(&recording->points);
    setup_free(recording->setup);
    free(recording->zeros);
    free(recording->source);
    free(recording);
}

/* The first scan at or after this time. */
static uint64_t scan_at(const struct recording *recording, double t_s)
{
    const double scan = ceil(t_s * recording->scaler.layout.rate_hz - 1e-6);

    return (uint64_t)fmin(fmax(scan, 0), (double)recording->scans);
}

void recording_select_point(struct recording *recording, const struct point *point)
{
    recording->first_scan = scan_at(recording, point->t_start_s);
    recording->end_scan = scan_at(recording, point->t_end_s);
}

bool recording_select(struct recording *recording, struct recording_span span, struct error *error)
{
    const bool by_time = !isnan(span.from_s) || !isnan(span.to_s);

    if (span.point > 0 && by_time)
        return fail_usage(error, "give --point, or --from and --to, but not both");
    if (span.point > 0 && recording->series)
        return fail(error, "%s is a file, which has no points: use --from and --to",
                    recording->source);
    if ((size_t)span.point > recording->points.count)
        return fail(error, "%s has no point %ld: it has %zu", recording->source, span.point,
                    recording->points.count);
    if (span.point > 0)
        recording_select_point(recording, &recording->points.items[span.point - 1]);
    if (!isnan(span.from_s))
        recording->first_scan = scan_at(recording, span.from_s);
    if (!isnan(span.to_s))
        recording->end_scan = scan_at(recording, span.to_s);
    if (by_time && recording->first_scan >= recording->end_scan)
        return fail(error, "--from and --to leave nothing of %s, which lasts %g s",
                    recording->source, (double)recording->scans / recording->scaler.layout.rate_hz);
    return true;
}

static bool start_between(struct recording *recording, uint64_t first_scan, uint64_t end_scan,
                          struct error *error)
{
    recording->whole.scans = recording->used = 0;
    if (recording->series)
        return time_series_rewind(recording->series, error);
    run_reader_close(recording->reader);
    recording->reader =
        run_reader_open(recording->archive, &recording->stored, first_scan, end_scan, error);
    return recording->reader != NULL;
}

static bool read_whole_block(struct recording *recording, struct error *error)
{
    recording->used = 0;
    if (recording->series)
        return time_series_next(recording->series, &recording->whole, error);
    if (!run_reader_next(recording->reader, &recording->whole, error))
        return false;
    recording->damaged_scans = recording->reader->damaged_scans;
    progress_update(&recording->progress,
                    (double)recording->whole.first_scan / (double)(recording->scans + 1));
    return true;
}

static bool reduce_for_zeros(struct recording *recording, struct error *error)
{
    AUTO_HANDLE(reducer_free)
    struct reducer *reducer = reducer_new(recording->setup, (struct reducer_options){0});
    bool read =
        (recording->series || reducer_add_notes(reducer, &recording->stored.notes, error)) &&
        start_between(recording, 0, recording->scans, error);

    while (read && (read = read_whole_block(recording, error)) && recording->whole.scans > 0)
        reducer_feed(reducer, &recording->whole);

    struct points points = reducer_finish(reducer);
    json_auto_t *scales = reducer_scales(reducer);

    points_destroy(&points); /* Only the zeros are wanted. */
    recording->zeros = zero_history_from_scales(scales, &recording->scaler.layout);
    return read;
}

bool recording_find_zeros(struct recording *recording, struct error *error)
{
    if (!recording->zeros && recording->stored.scales)
        recording->zeros =
            zero_history_from_scales(recording->stored.scales, &recording->scaler.layout);
    return recording->zeros || !recording->setup->zeroed || reduce_for_zeros(recording, error);
}

void recording_set_zeros(struct recording *recording, double scan)
{
    if (recording->zeros)
        zero_history_apply(recording->zeros, &recording->scaler,
                           scan / recording->scaler.layout.rate_hz);
}

bool recording_start(struct recording *recording, struct error *error)
{
    return start_between(recording, recording->first_scan, recording->end_scan, error);
}

bool recording_next(struct recording *recording, struct block *block, struct error *error)
{
    const struct layout *layout = &recording->scaler.layout;
    const struct block *whole = &recording->whole;

    block->scans = 0;
    while (recording->used == whole->scans) {
        if (!read_whole_block(recording, error))
            return false;
        if (whole->scans == 0)
            return true;
        if (whole->first_scan < recording->first_scan)
            recording->used = (size_t)fmin((double)(recording->first_scan - whole->first_scan),
                                           (double)whole->scans);
    }

    const uint64_t first_scan = whole->first_scan + recording->used;
    const double left = fmin((double)(whole->scans - recording->used),
                             (double)recording->end_scan - (double)first_scan);
    const double scans = fmin(left, fmin(ceil(BLOCK_S * layout->rate_hz), RECORDING_MAX_SCANS));

    if (scans <= 0)
        return true;
    *block = block_slice(whole, layout, recording->used, (size_t)scans);
    recording->used += block->scans;
    recording_set_zeros(recording, (double)first_scan + (scans - 1) / 2);
    return true;
}
