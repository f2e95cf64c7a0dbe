#include "archive/run_reader.h"
#include "archive/sql/sql.h"
#include "base/json.h"
#include <stdlib.h>

struct run_reader *run_reader_open(struct archive *archive, const struct stored_run *run,
                                   uint64_t first_scan, uint64_t end_scan, struct error *error)
{
    struct run_reader *reader = allocate(1, sizeof *reader);

    *reader = (struct run_reader){.archive = archive, .run = run, .codec = codec_new()};
    reader->end_scan = end_scan < run->scans ? end_scan : run->scans;
    reader->next_scan = first_scan < reader->end_scan ? first_scan : reader->end_scan;
    block_init(&reader->stored, &run->layout, CODEC_MAX_SCANS);
    if (sql_get_integer(archive,
                        "SELECT max(first_scan) FROM blocks WHERE run = ? AND first_scan <= ?",
                        SQL_ARGS(sql_integer(run->id), sql_integer(reader->next_scan)),
                        &reader->search_from, error))
        return reader;
    run_reader_close(reader);
    return NULL;
}

void run_reader_close(struct run_reader *reader)
{
    if (!reader)
        return;
    codec_free(reader->codec);
    block_destroy(&reader->stored);
    free(reader);
}

bool run_reader_step(struct run_reader *reader, struct error *error)
{
    struct block *block = &reader->stored;
    int64_t first_scan = -1;

    if (!sql_get_integer(reader->archive,
                         "SELECT min(first_scan) FROM blocks WHERE run = ? AND first_scan >= ?",
                         SQL_ARGS(sql_integer(reader->run->id), sql_integer(reader->search_from)),
                         &first_scan, error))
        return false;
    if (first_scan < reader->search_from || first_scan < 0 ||
        (uint64_t)first_scan >= reader->run->scans) {
        reader->found = FOUND_END;
        return true;
    }
    reader->search_from = first_scan + 1;

    sqlite3_stmt *row = sql_start(
        reader->archive, "SELECT scans, data FROM blocks WHERE run = ? AND first_scan = ?",
        SQL_ARGS(sql_integer(reader->run->id), sql_integer(first_scan)), error);

    if (!row)
        return false;

    /* Damage to the pages that hold a block is damage to that block alone. */
    const int step = sqlite3_step(row);
    const bool ok = step == SQLITE_ROW || step == SQLITE_DONE || step == SQLITE_CORRUPT ||
                    sql_fail(reader->archive, error);
    const int64_t scans = step == SQLITE_ROW ? sqlite3_column_int64(row, 0) : 0;
    const uint8_t *bytes = step == SQLITE_ROW ? sqlite3_column_blob(row, 1) : NULL;
    const bool sound = bytes &&
                       codec_decode(reader->codec, &reader->run->layout, bytes,
                                    sqlite3_column_bytes(row, 1), block) &&
                       block->first_scan == (uint64_t)first_scan && block->scans == (size_t)scans;

    sqlite3_reset(row);
    reader->found = sound ? FOUND_SOUND : FOUND_DAMAGED;
    block->first_scan = first_scan;
    block->scans = scans > 0 && scans <= CODEC_MAX_SCANS ? scans : 0;
    return ok;
}

bool run_reader_unexplained(const struct run_reader *reader, uint64_t first_scan, uint64_t end_scan,
                            uint64_t *unexplained, enum gap_cause *first_cause, struct error *error)
{
    json_auto_t *gaps = sql_rows(
        reader->archive,
        "SELECT min(first_scan + scans, ?3) - max(first_scan, ?2) AS scans, cause FROM gaps"
        " WHERE run = ?1 AND first_scan < ?3 AND first_scan + scans > ?2 AND first_scan >="
        " (SELECT coalesce(max(first_scan), 0) FROM gaps WHERE run = ?1 AND first_scan <= ?2)"
        " ORDER BY first_scan",
        SQL_ARGS(sql_integer(reader->run->id), sql_integer(first_scan), sql_integer(end_scan)),
        error);

    if (!gaps)
        return false;

    const char *cause = json_get_text(json_array_get(gaps, 0), "cause");

    *first_cause = cause ? gap_cause_named(cause) : GAP_DAMAGED;
    *unexplained = end_scan - first_scan;
    for (size_t i = 0; i < json_array_size(gaps); i++) {
        const uint64_t scans =
            json_integer_value(json_object_get(json_array_get(gaps, i), "scans"));

        *unexplained -= scans < *unexplained ? scans : *unexplained;
    }
    return true;
}

/* Sets *block to the next sound scans that are wanted, or to none at the end. */
static bool find_scans(struct run_reader *reader, struct block *block, struct error *error)
{
    const struct block *stored = &reader->stored;

    *block = (struct block){.first_scan = reader->end_scan};
    while (reader->next_scan < reader->end_scan) {
        if (!run_reader_step(reader, error))
            return false;
        if (reader->found == FOUND_END || stored->first_scan >= reader->end_scan)
            break;

        const uint64_t stored_end = stored->first_scan + stored->scans;
        const uint64_t first =
            stored->first_scan > reader->next_scan ? stored->first_scan : reader->next_scan;
        const uint64_t end = stored_end < reader->end_scan ? stored_end : reader->end_scan;

        if (reader->found == FOUND_SOUND && first < end) {
            *block =
                block_slice(stored, &reader->run->layout, first - stored->first_scan, end - first);
            break;
        }
    }
    return true;
}

bool run_reader_next(struct run_reader *reader, struct block *block, struct error *error)
{
    uint64_t damaged = 0;

    if (!find_scans(reader, block, error))
        return false;
    block->gap_before = GAP_NONE;
    if (block->first_scan > reader->next_scan &&
        !run_reader_unexplained(reader, reader->next_scan, block->first_scan, &damaged,
                                &block->gap_before, error))
        return false;
    if (damaged > 0)
        block->gap_before = GAP_DAMAGED;
    reader->damaged_scans += damaged;
    reader->next_scan = block->first_scan + block->scans;
    return true;
}
