#include "archive/run_reader.h"
#include "archive/sql/sql.h"
#include "base/json.h"
#include <string.h>

struct verification {
    struct archive *archive;
    struct progress *progress;
    json_t *problems;
    int64_t blocks, scans, scans_expected;
};

static void report(struct verification *check, int64_t run, const char *message)
{
    json_array_append_new(check->problems,
                          json_pack("{so sn sn so}", "run", run ? json_integer(run) : json_null(),
                                    "first_scan", "scans", "message", json_from_text(message)));
}

static void report_scans(struct verification *check, const struct stored_run *run, const char *what,
                         uint64_t first_scan, uint64_t scans)
{
    AUTO_FREE char *message =
        format_text("run %lld: %s scans %llu to %llu (%.3f s to %.3f s)", (long long)run->id, what,
                    (unsigned long long)first_scan, (unsigned long long)(first_scan + scans - 1),
                    (double)first_scan / run->layout.rate_hz,
                    (double)(first_scan + scans) / run->layout.rate_hz);

    json_array_append_new(check->problems, json_pack("{sI sI sI ss}", "run", (json_int_t)run->id,
                                                     "first_scan", (json_int_t)first_scan, "scans",
                                                     (json_int_t)scans, "message", message));
}

static bool envelope_is_sound(struct run_reader *reader, struct block *extremes)
{
    struct error unreadable;
    sqlite3_stmt *row =
        sql_start(reader->archive, "SELECT data FROM envelopes WHERE run = ? AND first_scan = ?",
                  SQL_ARGS(sql_integer(reader->run->id), sql_integer(reader->stored.first_scan)),
                  &unreadable);
    const uint8_t *bytes =
        row && sqlite3_step(row) == SQLITE_ROW ? sqlite3_column_blob(row, 0) : NULL;
    const bool sound = bytes && codec_decode(reader->codec, &reader->run->layout, bytes,
                                             sqlite3_column_bytes(row, 0), extremes);

    sqlite3_reset(row);
    return sound && extremes->first_scan == reader->stored.first_scan;
}

/* Between one sound block and the next, there may be only recorded gaps. */
static bool check_hole(struct verification *check, struct run_reader *reader, uint64_t first_scan,
                       uint64_t end_scan, struct error *error)
{
    uint64_t missing = 0;
    enum gap_cause cause;

    if (first_scan < end_scan &&
        !run_reader_unexplained(reader, first_scan, end_scan, &missing, &cause, error))
        return false;
    if (missing > 0)
        report_scans(check, reader->run, "a block is missing or damaged among", first_scan,
                     end_scan - first_scan);
    return true;
}

static bool check_blocks(struct verification *check, const struct stored_run *run,
                         struct error *error)
{
    AUTO_HANDLE(run_reader_close)
    struct run_reader *reader = run_reader_open(check->archive, run, 0, UINT64_MAX, error);
    AUTO(block_destroy) struct block extremes = {0};
    uint64_t next_scan = 0;
    bool ok = reader != NULL;

    block_init(&extremes, &run->layout, EXTREMES_CAPACITY);
    while (ok && (ok = run_reader_step(reader, error)) && reader->found != FOUND_END) {
        const struct block *block = &reader->stored;

        if (block->scans == 0)
            continue; /* Its extent is lost too: it shows as a hole. */
        ok = check_hole(check, reader, next_scan, block->first_scan, error);
        next_scan = block->first_scan + block->scans;
        check->blocks++;
        if (reader->found == FOUND_DAMAGED) {
            report_scans(check, run, "damaged block, which fails its checksum, of",
                         block->first_scan, block->scans);
            continue;
        }
        if (!envelope_is_sound(reader, &extremes))
            report_scans(check, run, "damaged envelope (no scans are lost) of", block->first_scan,
                         block->scans);
        check->scans += (int64_t)block->scans;
        progress_update(check->progress,
                        (double)check->scans / (double)(check->scans_expected + 1));
    }
    return ok && check_hole(check, reader, next_scan, run->scans, error);
}

/* The points are stored twice, so each copy checks the other. */
static bool check_points(struct verification *check, int64_t id, struct error *error)
{
    if (!archive_begin(check->archive, error))
        return false;

    json_auto_t *shown = archive_show_run(check->archive, id, error);
    const size_t last = json_array_size(json_object_get(shown, "results"));
    json_auto_t *kept =
        last ? archive_result_points(check->archive, id, (int64_t)last, error) : NULL;
    bool ok = shown && (!last || kept);

    if (kept && !json_equal(kept, json_object_get(shown, "points")))
        ok = fail(error, "its points differ from its last result: reprocess it");
    return archive_end(check->archive, ok, error);
}

static void check_structure(struct verification *check)
{
    struct error error;
    json_auto_t *findings = sql_rows(check->archive, "PRAGMA integrity_check(10)", NULL, &error);

    if (!findings)
        report(check, 0, error.message);
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const char *finding = json_string_value(json_array_get(findings, i));

        if (finding && strcmp(finding, "ok") != 0) {
            error_set(&error, false, "the file's structure is damaged: %s", finding);
            report(check, 0, error.message);
        }
    }
}

json_t *archive_verify(struct archive *archive, int64_t run, struct progress *progress,
                       struct error *error)
{
    struct verification check = {.archive = archive, .progress = progress};

    if (!sql_get_integer(archive, "SELECT total(scans) FROM runs WHERE ?1 IN (0, id)",
                         SQL_ARGS(sql_integer(run)), &check.scans_expected, error))
        return NULL;

    json_auto_t *ids = sql_rows(archive, "SELECT id FROM runs WHERE ?1 IN (0, id) ORDER BY id",
                                SQL_ARGS(sql_integer(run)), error);

    if (!ids)
        return NULL;

    const size_t runs = json_array_size(ids);

    check.problems = json_array();
    for (size_t i = 0; i < runs; i++) {
        const int64_t id = json_integer_value(json_array_get(ids, i));
        AUTO(stored_run_destroy) struct stored_run stored = {0};
        struct error damage;

        if (!archive_load_run(archive, id, &stored, &damage) ||
            !check_blocks(&check, &stored, &damage) || !check_points(&check, id, &damage)) {
            error_prefix(&damage, "run %lld", (long long)id);
            report(&check, id, damage.message);
        }
    }
    if (run == 0)
        check_structure(&check);
    progress_finish(progress);
    return json_pack("{sb sI sI sI so}", "ok", json_array_size(check.problems) == 0, "runs",
                     (json_int_t)runs, "blocks", (json_int_t)check.blocks, "scans",
                     (json_int_t)check.scans, "problems", check.problems);
}
