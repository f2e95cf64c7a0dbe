#include "runs/recording.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/transition.h"
#include "reduce/reducer.h"
#include "runs/range.h"
#include <math.h>
#include <stdlib.h>

/* A zero drifts too slowly to change within this time. */
#define BLOCK_S 0.05

static struct recording *finish_opening(struct recording *recording, bool opened,
                                        const struct layout *layout, struct error *error)
{
    recording->end_scan = recording->scans;
    if (opened && scaler_init(&recording->scaler, recording->rig, layout, error))
        return recording;
    recording_close(recording);
    return NULL;
}

struct recording *recording_open_run(const struct invocation *call, const char *run,
                                     struct error *error)
{
    struct recording *recording = allocate(1, sizeof *recording);
    const char *path = invocation_archive_path(call);
    int64_t id = 0;
    const bool opened = (recording->archive = archive_open_reader(path, error)) &&
                        run_id_parse(run, recording->archive, &id, error) &&
                        archive_load_run(recording->archive, id, &recording->stored, error) &&
                        (recording->run = archive_show_run(recording->archive, id, error)) &&
                        (recording->own_rig = rig_from_json(recording->stored.rig, NULL, error));

    recording->source = format_text("run %lld of %s", (long long)id, path);
    recording->rig = recording->own_rig;
    recording->scans = recording->stored.scans;
    recording->progress.label = "Reading";
    return finish_opening(recording, opened, &recording->stored.layout, error);
}

struct recording *recording_open_file(const struct invocation *call, const char *path,
                                      const char *const *channels, struct error *error)
{
    struct recording *recording = allocate(1, sizeof *recording);
    const struct series_request request = {.path = path,
                                           .rig = call->rig,
                                           .arguments = &call->arguments,
                                           .extra = channels,
                                           .progress = &recording->progress};

    recording->source = copy_text(path);
    recording->progress.label = "Reading";
    recording->rig = call->rig;
    if (!call->rig)
        recording->rig = recording->own_rig = rig_parse("(no rig file)", "", NULL, error);
    if (recording->rig)
        recording->series = time_series_open(&request, error);
    if (!recording->series)
        return finish_opening(recording, false, NULL, error);
    recording->scans = time_series_scans(recording->series);
    return finish_opening(recording, true, time_series_layout(recording->series), error);
}

void recording_close(struct recording *recording)
{
    if (!recording)
        return;
    progress_finish(&recording->progress);
    run_reader_close(recording->reader);
    time_series_close(recording->series);
    stored_run_destroy(&recording->stored);
    archive_close(recording->archive);
    if (recording->own_rig)
        rig_free(recording->own_rig);
    json_decref(recording->run);
    json_decref(recording->scales);
    free(recording->source);
    free(recording);
}

/* The first scan at or after this time. */
static uint64_t scan_at(const struct recording *recording, double t_s)
{
    const double scan = ceil(t_s * recording->scaler.layout.rate_hz - 1e-6);

    return (uint64_t)fmin(fmax(scan, 0), (double)recording->scans);
}

void recording_select_point(struct recording *recording, const json_t *point)
{
    recording->first_scan = scan_at(recording, json_get_number(point, "t_start_s"));
    recording->end_scan = scan_at(recording, json_get_number(point, "t_end_s"));
}

bool recording_select(struct recording *recording, const struct arguments *arguments,
                      struct error *error)
{
    const json_t *points = json_object_get(recording->run, "points");
    const double duration_s = (double)recording->scans / recording->scaler.layout.rate_hz;
    double from_s = NAN, to_s = NAN;
    long point = 0;

    if (!option_integer(arguments, "point", 1, INT32_MAX, &point, error) ||
        !option_quantity(arguments, "from", "s", &from_s, error) ||
        !option_quantity(arguments, "to", "s", &to_s, error))
        return false;
    if (point > 0 && !(isnan(from_s) && isnan(to_s)))
        return fail_usage(error, "give --point, or --from and --to, but not both");
    if ((size_t)point > json_array_size(points))
        return fail(error, "%s has no point %ld: it has %zu", recording->source, point,
                    json_array_size(points));
    if (point > 0)
        recording_select_point(recording, json_array_get(points, (size_t)point - 1));
    if (!isnan(from_s))
        recording->first_scan = scan_at(recording, from_s);
    if (!isnan(to_s))
        recording->end_scan = scan_at(recording, to_s);
    if (recording->first_scan >= recording->end_scan && !(isnan(from_s) && isnan(to_s)))
        return fail(error, "--from and --to leave nothing of %s, which lasts %g s",
                    recording->source, duration_s);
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
    recording->damaged_scans = run_reader_damaged_scans(recording->reader);
    progress_update(&recording->progress,
                    (double)recording->whole.first_scan / (double)(recording->scans + 1));
    return true;
}

static bool reduce_for_scales(struct recording *recording, struct error *error)
{
    struct setup *setup =
        setup_new(recording->rig, &recording->scaler.layout, recording->rig, error);

    if (!setup)
        return false;

    struct reducer *reducer = reducer_new(setup, (struct reducer_options){0});

    bool read =
        (recording->series || reducer_add_notes(reducer, &recording->stored.notes, error)) &&
        start_between(recording, 0, recording->scans, error);

    while (read && (read = read_whole_block(recording, error)) && recording->whole.scans > 0)
        reducer_feed(reducer, &recording->whole);
    struct points points = reducer_finish(reducer);

    points_destroy(&points);
    recording->scales = reducer_scales(reducer);
    reducer_free(reducer);
    setup_free(setup);
    return read;
}

bool recording_find_zeros(struct recording *recording, struct error *error)
{
    if (!recording->scales)
        recording->scales = json_incref(recording->stored.scales);
    for (size_t i = 0; !recording->scales && i < recording->scaler.layout.column_count; i++)
        if (recording->scaler.scales[i].takes_zero)
            return reduce_for_scales(recording, error);
    return true;
}

static double zero_part(const json_t *zeros, size_t index, size_t part)
{
    return json_number_value(json_array_get(json_array_get(zeros, index), part));
}

/* `zeros` holds [t_s, reading] in order of time. Before the first and after the last, those hold.
 */
static double zero_at(const json_t *zeros, double t_s)
{
    size_t before = 0, after = json_array_size(zeros) - 1;

    while (after - before > 1) {
        const size_t middle = (before + after) / 2;

        *(zero_part(zeros, middle, 0) <= t_s ? &before : &after) = middle;
    }

    const double from_s = zero_part(zeros, before, 0), span_s = zero_part(zeros, after, 0) - from_s;
    const double share = span_s > 0 ? fmin(fmax((t_s - from_s) / span_s, 0), 1) : 0;

    return zero_part(zeros, before, 1) +
           share * (zero_part(zeros, after, 1) - zero_part(zeros, before, 1));
}

void recording_set_zeros(struct recording *recording, double scan)
{
    struct scaler *scaler = &recording->scaler;

    for (size_t i = 0; recording->scales && i < scaler->layout.column_count; i++) {
        const json_t *zeros =
            scaler->scales[i].takes_zero
                ? json_object_get(
                      json_object_get(recording->scales, scaler->layout.columns[i].name), "zeros")
                : NULL;

        if (json_array_size(zeros) > 0)
            scaler_set_zero(scaler, i, zero_at(zeros, scan / scaler->layout.rate_hz));
    }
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
