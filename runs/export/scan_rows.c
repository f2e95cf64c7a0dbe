#include "runs/export/scan_rows.h"
#include "base/memory.h"
#include <stdlib.h>
#include <string.h>

/* A speed from pulses is worked out this often, over this long a time. */
#define SPEED_STEP_S 0.001
#define SPEED_WINDOW_S 0.01

_Static_assert((int)RECORDING_MAX_SCANS <= (int)EXPORT_MAX_ROWS, "a block must fit one write");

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

void scan_rows_init(struct scan_rows *rows, struct recording *recording,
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

void scan_rows_destroy(struct scan_rows *rows)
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

bool scan_rows_next(struct scan_rows *rows, struct error *error)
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
