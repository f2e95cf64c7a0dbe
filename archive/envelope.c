#include "archive/envelope.h"
#include "archive/run_reader.h"
#include "archive/sql/sql.h"
#include <math.h>
#include <stdlib.h>

/* Below this, bins of whole cells would be too coarse, and the scans are few enough to read. */
enum { FEWEST_CELLS_A_BIN = 2 };

struct envelope_reader {
    struct envelope *envelope;
    struct archive *archive;
    const struct stored_run *run;
    uint64_t next_scan, end_scan;
};

/* Adds `count` values, of which the first is the `skipped`th of the envelope, `per_bin` to a bin.
 * Each is a sample, or a cell's least or greatest. */
static void add_values(struct envelope *envelope, const struct layout *layout,
                       const struct block *values, size_t from, size_t count, uint64_t skipped,
                       uint64_t per_bin)
{
    for (size_t done = 0; done < count;) {
        const size_t bin = (skipped + done) / per_bin;
        const uint64_t room = per_bin - (skipped + done) % per_bin;
        const size_t part = room < count - done ? room : count - done;

        for (size_t i = 0; bin < envelope->bins && i < layout->column_count; i++) {
            double min, max;

            extremes_of_samples(layout->columns[i].type, values->columns[i], from + done, part,
                                &min, &max);
            envelope->min[i][bin] = fmin(envelope->min[i][bin], min);
            envelope->max[i][bin] = fmax(envelope->max[i][bin], max);
        }
        done += part;
    }
}

static bool add_scans_up_to(struct envelope_reader *reader, uint64_t end_scan, struct error *error)
{
    if (reader->next_scan >= end_scan)
        return true;

    struct envelope *envelope = reader->envelope;
    AUTO_HANDLE(run_reader_close)
    struct run_reader *scans =
        run_reader_open(reader->archive, reader->run, reader->next_scan, end_scan, error);
    struct block block;
    bool ok = scans != NULL;

    while (ok && (ok = run_reader_next(scans, &block, error)) && block.scans > 0)
        add_values(envelope, &reader->run->layout, &block, 0, block.scans,
                   block.first_scan - envelope->first_scan, envelope->scans_per_bin);
    reader->next_scan = end_scan;
    return ok;
}

/* Where a stored envelope is missing or damaged, the scans are read instead. */
static bool add_cells(struct envelope_reader *reader, const struct block *extremes, uint64_t scans,
                      struct error *error)
{
    struct envelope *envelope = reader->envelope;
    const size_t cells = extremes->scans / 2;
    const uint64_t first_cell = extremes->first_scan / CELL_SCANS;
    const uint64_t origin = envelope->first_scan / CELL_SCANS;
    const size_t early = origin > first_cell ? origin - first_cell : 0;

    if (cells != extremes_cell_count(extremes->first_scan, scans) || early >= cells)
        return true;
    if (!add_scans_up_to(reader, extremes->first_scan, error))
        return false;
    for (size_t half = 0; half < 2; half++)
        add_values(envelope, &reader->run->layout, extremes, half * cells + early, cells - early,
                   first_cell + early - origin, envelope->scans_per_bin / CELL_SCANS);
    if (extremes->first_scan + scans > reader->next_scan)
        reader->next_scan = extremes->first_scan + scans;
    return true;
}

static bool add_stored_envelopes(struct envelope_reader *reader, struct error *error)
{
    const struct layout *layout = &reader->run->layout;
    sqlite3_stmt *rows =
        sql_start(reader->archive,
                  "SELECT first_scan, scans, data FROM envelopes"
                  " WHERE run = ? AND first_scan > ? - ? AND first_scan < ? ORDER BY first_scan",
                  SQL_ARGS(sql_integer(reader->run->id), sql_integer(reader->next_scan),
                           sql_integer(CODEC_MAX_SCANS), sql_integer(reader->end_scan)),
                  error);

    if (!rows)
        return false;

    struct codec *codec = codec_new();
    struct block extremes;
    bool ok = true;

    block_init(&extremes, layout, EXTREMES_CAPACITY);
    while (ok && sqlite3_step(rows) == SQLITE_ROW) {
        const uint8_t *bytes = sqlite3_column_blob(rows, 2);

        if (codec_decode(codec, layout, bytes, sqlite3_column_bytes(rows, 2), &extremes) &&
            extremes.first_scan == (uint64_t)sqlite3_column_int64(rows, 0))
            ok = add_cells(reader, &extremes, sqlite3_column_int64(rows, 1), error);
    }
    sqlite3_reset(rows);
    block_destroy(&extremes);
    codec_free(codec);
    return ok;
}

static uint64_t divide_up(uint64_t amount, uint64_t divisor)
{
    return (amount + divisor - 1) / divisor;
}

bool envelope_read(struct envelope *envelope, struct archive *archive, const struct stored_run *run,
                   uint64_t first_scan, uint64_t end_scan, size_t max_bins, struct error *error)
{
    end_scan = end_scan < run->scans ? end_scan : run->scans;
    first_scan = first_scan < end_scan ? first_scan : end_scan;

    const bool of_cells = (end_scan - first_scan) / max_bins >= FEWEST_CELLS_A_BIN * CELL_SCANS;
    const uint64_t grain = of_cells ? CELL_SCANS : 1, origin = first_scan - first_scan % grain;
    const uint64_t grains = divide_up(end_scan - origin, grain);
    const uint64_t per_bin = grain * (grains ? divide_up(grains, max_bins) : 1);
    const size_t bins = divide_up(end_scan - origin, per_bin);
    struct envelope_reader reader = {envelope, archive, run, origin, origin + bins * per_bin};

    *envelope = (struct envelope){origin, per_bin, bins};
    for (size_t i = 0; i < run->layout.column_count; i++) {
        envelope->min[i] = allocate(bins + 1, sizeof(double));
        envelope->max[i] = allocate(bins + 1, sizeof(double));
        for (size_t bin = 0; bin < bins; bin++)
            envelope->min[i][bin] = envelope->max[i][bin] = NAN;
    }
    if ((!of_cells || add_stored_envelopes(&reader, error)) &&
        add_scans_up_to(&reader, reader.end_scan, error))
        return true;
    envelope_destroy(envelope);
    return false;
}

void envelope_destroy(struct envelope *envelope)
{
    for (size_t i = 0; i < MAX_COLUMNS; i++) {
        free(envelope->min[i]);
        free(envelope->max[i]);
    }
    *envelope = (struct envelope){0};
}
