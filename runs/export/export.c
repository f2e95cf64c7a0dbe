#include "runs/export/export.h"
#include "base/log.h"
#include "base/memory.h"
#include "calib/tracker.h"
#include "runs/export/format.h"
#include <stdlib.h>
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

/* A speed from pulses is worked out this often, over this long a time: short enough to show
 * changes within a revolution, and long enough to smooth the jitter of single pulses. */
#define SPEED_STEP_S 0.001
#define SPEED_WINDOW_S 0.01

_Static_assert((int)RECORDING_MAX_SCANS <= (int)EXPORT_MAX_ROWS, "a block must fit one write");

/* A recording's scans as rows: time, each column, and speeds from pulses. */
struct scan_rows {
    struct recording *recording;
    bool raw;
    size_t column_count, speed_count, count;
    struct tracker *speeds[MAX_COLUMNS];
    double *columns[EXPORT_MAX_COLUMNS];
    struct counter_total {
        bool started;
        uint32_t last, total;
    } counters[MAX_COLUMNS];
    uint64_t next_scan, total; /* The total counts the rows made so far. */
    struct block waiting;      /* Read, and not yet made rows of. */
    bool ended;
};

static struct export_column *add_column(struct scan_rows *rows, struct export_contents *contents,
                                        const char *unit)
{
    rows->columns[rows->column_count++] = allocate(EXPORT_MAX_ROWS, sizeof(double));
    contents->columns[contents->column_count].unit = unit;
    return &contents->columns[contents->column_count++];
}

static const char *raw_unit(const struct column *column)
{
    if (column->kind == READING_VALUE)
        return column->unit;
    return column->kind == READING_VOLTS ? "V" : "counts";
}

/* As "n" or "V.port". */
static void add_speed_column(struct scan_rows *rows, struct export_contents *contents,
                             const struct channel *channel)
{
    const char *suffix = channel_suffix(channel->name);
    struct export_column *column = add_column(rows, contents, channel->unit);

    snprintf(column->name, sizeof column->name, "%s%s%s", role_table[channel->role].heading,
             suffix ? "." : "", suffix ? suffix : "");
    rows->speeds[rows->speed_count++] = tracker_new(&rows->recording->scaler, channel->column);
}

/* To HDF5, "." is the group itself. To a spreadsheet, "-x" is a formula. */
static bool is_free_name(const struct export_contents *contents, const char *name)
{
    for (size_t i = 0; i < contents->column_count; i++)
        if (strcasecmp(contents->columns[i].name, name) == 0)
            return false;
    return strcmp(name, ".") != 0 && *name != '-';
}

/* Also names the columns in `contents`. */
static void scan_rows_init(struct scan_rows *rows, struct recording *recording,
                           struct export_contents *contents)
{
    const struct setup *setup = recording->setup;
    const struct layout *layout = &setup->scaler.layout;
    const struct scale *scales = setup->scaler.scales;

    *rows = (struct scan_rows){recording, contents->raw, .next_scan = recording->first_scan};
    strcpy(add_column(rows, contents, "s")->name, "t");
    for (size_t i = 0; i < layout->column_count; i++)
        add_column(rows, contents, rows->raw ? raw_unit(&layout->columns[i]) : scales[i].unit);
    for (size_t i = 0; !rows->raw && i < setup->channel_count; i++) {
        const struct channel *channel = &setup->channels[i];

        if (scales[channel->column].kind == SCALE_PULSES && role_table[channel->role].heading)
            add_speed_column(rows, contents, channel);
    }

    /* The channels are named last, so that t, n and V mean the same in every export. */
    for (size_t i = 0; i < layout->column_count; i++) {
        const char *name = layout->columns[i].name;

        snprintf(contents->columns[1 + i].name, sizeof contents->columns->name, "%s%s",
                 is_free_name(contents, name) ? "" : CHANNEL_HEADING_PREFIX, name);
    }
}

static void scan_rows_destroy(struct scan_rows *rows)
{
    for (size_t i = 0; i < rows->speed_count; i++)
        tracker_free(rows->speeds[i]);
    for (size_t i = 0; i < rows->column_count; i++)
        free(rows->columns[i]);
}

/* A file cannot say where its counter wraps, so every counter is carried on to 32 bits. */
static void widen_counter(struct counter_total *counter, uint32_t max_code, double *values,
                          size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const uint32_t now = (uint32_t)values[i];

        counter->total =
            counter->started
                ? counter->total + (uint32_t)counter_difference(counter->last, now, max_code)
                : now;
        counter->started = true;
        counter->last = now;
        values[i] = counter->total;
    }
}

/* A drifting zero is followed scan by scan, between those of the block's two ends. */
static void calibrate(struct recording *recording, const struct block *block, size_t index,
                      double *values)
{
    double by_last_zero[RECORDING_MAX_SCANS];

    recording_set_zeros(recording, (double)block->first_scan);
    scaler_block_column(&recording->scaler, block, index, values);
    recording_set_zeros(recording, (double)(block->first_scan + block->scans - 1));
    scaler_block_column(&recording->scaler, block, index, by_last_zero);
    for (size_t i = 1; i < block->scans; i++)
        values[i] += (by_last_zero[i] - values[i]) * (double)i / (double)(block->scans - 1);
}

static void add_channel(struct scan_rows *rows, const struct block *block, size_t index)
{
    const struct scaler *scaler = &rows->recording->scaler;
    const struct column *column = &scaler->layout.columns[index];
    double *values = rows->columns[1 + index] + rows->count;

    if (!rows->raw)
        calibrate(rows->recording, block, index, values);
    for (size_t i = 0; rows->raw && i < block->scans; i++)
        values[i] = column_reading(column, block_sample(block, &scaler->layout, index, i));
    if (column->kind == READING_COUNTER &&
        (rows->raw || scaler->scales[index].kind != SCALE_CALIBRATED))
        widen_counter(&rows->counters[index], column->max_code, values, block->scans);
}

static void add_speed(struct tracker *tracker, const struct block *block,
                      const struct layout *layout, double *values)
{
    const size_t step = (size_t)ceil(SPEED_STEP_S * layout->rate_hz);

    for (size_t from = 0; from < block->scans; from += step) {
        const struct block part = block_slice(
            block, layout, from, block->scans - from < step ? block->scans - from : step);

        tracker_feed(tracker, &part);

        const double speed = tracker_speed(tracker, SPEED_WINDOW_S);

        for (size_t i = 0; i < part.scans; i++)
            values[from + i] = speed;
    }
}

static void add_block(struct scan_rows *rows, const struct block *block)
{
    const struct layout *layout = &rows->recording->scaler.layout;

    for (size_t i = 0; i < block->scans; i++)
        rows->columns[0][rows->count + i] = (double)(block->first_scan + i) / layout->rate_hz;
    for (size_t i = 0; i < layout->column_count; i++)
        add_channel(rows, block, i);
    for (size_t i = 0; i < rows->speed_count; i++)
        add_speed(rows->speeds[i], block, layout,
                  rows->columns[1 + layout->column_count + i] + rows->count);
    rows->count += block->scans;
    rows->next_scan = block->first_scan + block->scans;
}

static void add_gap(struct scan_rows *rows, uint64_t end_scan)
{
    rows->columns[0][rows->count] =
        (double)rows->next_scan / rows->recording->scaler.layout.rate_hz;
    for (size_t i = 1; i < rows->column_count; i++)
        rows->columns[i][rows->count] = NAN;
    rows->count++;
    rows->next_scan = end_scan;
}

/* Fills `columns` with the next `count` rows; none at the end. A gap is one row with only the
 * time of its first scan. */
static bool scan_rows_next(struct scan_rows *rows, struct error *error)
{
    struct block *block = &rows->waiting;

    for (rows->count = 0; rows->count < EXPORT_MAX_ROWS;) {
        if (block->scans == 0 && !rows->ended && !recording_next(rows->recording, block, error))
            return false;
        rows->ended = block->scans == 0;

        const uint64_t first_scan = rows->ended ? rows->recording->end_scan : block->first_scan;

        if (first_scan > rows->next_scan) {
            add_gap(rows, first_scan);
        } else if (rows->ended || rows->count + block->scans > EXPORT_MAX_ROWS) {
            break;
        } else {
            add_block(rows, block);
            block->scans = 0;
        }
    }
    rows->total += rows->count;
    return true;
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
