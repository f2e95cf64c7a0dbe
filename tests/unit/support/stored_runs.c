#include "tests/unit/support/stored_runs.h"
#include "archive/run_reader.h"
#include "base/json.h"
#include "base/memory.h"
#include "tests/unit/unit.h"
#include <ftw.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <unistd.h>

int enter_scratch_folder(void **state)
{
    char *folder = copy_text("/tmp/propdyno-test-XXXXXX");

    *state = folder;
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, __attribute__((unused)) const struct stat *status,
                        __attribute__((unused)) int type, __attribute__((unused)) struct FTW *walk)
{
    return remove(path);
}

int leave_scratch_folder(void **state)
{
    const int result = chdir("/") || nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);

    free(*state);
    return result;
}

void fail_with(const char *message, const char *file, int line)
{
    print_error("%s\n", message);
    _fail(file, line);
    abort();
}

uint64_t scrambled(uint64_t key)
{
    for (int round = 0; round < 3; round++) {
        key = (key + 1) * UINT64_C(0x9e3779b97f4a7c15);
        key ^= key >> 31;
    }
    return key;
}

const struct layout *known_layout(void)
{
    static struct layout layout = {.rate_hz = 10000, .column_count = 3};

    layout.columns[0] = column_of_converter("thrust", UINT16_MAX, -10, 10);
    layout.columns[1] =
        (struct column){"shaft", SAMPLE_U32, READING_COUNTER, .max_code = UINT32_MAX};
    layout.columns[2] = (struct column){"pressure", SAMPLE_F64, .kind = READING_REGISTER};
    return &layout;
}

double known_sample(size_t column, uint64_t scan)
{
    const uint64_t reading = scan / 3000;

    if (column == 0)
        return (uint16_t)scrambled(scan);
    if (column == 1)
        return (uint32_t)(scan * 77777);
    return reading % 5 == 3 ? NAN : 0.1 * (double)reading;
}

struct archive *open_for_writing(const char *path)
{
    struct error error;
    struct archive *archive = archive_open_writer(path, ARCHIVE_CREATE, &error);

    assert_done(archive);
    return archive;
}

struct run_writer *start_known_run(struct archive *archive, struct error *error)
{
    json_t *rig = json_pack("{ss}", "text", "as recorded");
    const struct run_start start = {.labels.name = "known",
                                    .source = SOURCE_SIMULATED,
                                    .started_utc_ns = INT64_C(1772366400000000000),
                                    .layout = known_layout(),
                                    .rig = rig};
    struct run_writer *writer = run_writer_start(archive, &start, error);

    json_decref(rig);
    return writer;
}

bool append_known_scans(struct run_writer *writer, uint64_t first_scan, size_t scans,
                        struct error *error)
{
    struct block block;

    block_init(&block, known_layout(), scans);
    block.first_scan = first_scan;
    block.scans = scans;
    block.gap_before = GAP_OVERRUN;
    for (size_t i = 0; i < scans; i++) {
        ((uint16_t *)block.columns[0])[i] = (uint16_t)known_sample(0, first_scan + i);
        ((uint32_t *)block.columns[1])[i] = (uint32_t)known_sample(1, first_scan + i);
        ((double *)block.columns[2])[i] = known_sample(2, first_scan + i);
    }

    const bool ok = run_writer_append(writer, &block, error);

    block_destroy(&block);
    return ok;
}

void write_known_run(const char *path, size_t scans)
{
    struct error error;
    struct archive *archive = open_for_writing(path);
    struct run_writer *writer = start_known_run(archive, &error);

    assert_done(writer && append_known_scans(writer, 0, scans, &error) &&
                run_writer_finish(writer, RUN_COMPLETE, NULL, &error));
    run_writer_free(writer);
    archive_close(archive);
}

static void check_samples(const struct block *block, const struct layout *layout)
{
    for (size_t column = 0; column < layout->column_count; column++)
        for (size_t i = 0; i < block->scans; i++) {
            const double got = block_sample(block, layout, column, i);
            const double expected = known_sample(column, block->first_scan + i);

            if (got != expected && !(isnan(got) && isnan(expected)))
                fail_with("a sample came back changed", __FILE__, __LINE__);
        }
}

struct reading_back read_known_run(const char *path, int64_t id)
{
    struct error error;
    struct archive *archive = archive_open_reader(path, &error);
    struct stored_run run;
    struct reading_back back = {0};
    struct block block;

    assert_done(archive && archive_load_run(archive, id, &run, &error));

    struct run_reader *reader = run_reader_open(archive, &run, 0, UINT64_MAX, &error);

    do {
        assert_done(reader && run_reader_next(reader, &block, &error));
        assert_true(block.first_scan >= back.length);
        check_samples(&block, &run.layout);
        back.missing[block.gap_before] += block.first_scan - back.length;
        back.sound += block.scans;
        back.length = block.first_scan + block.scans;
    } while (block.scans > 0);
    assert_int_equal(back.length, run.scans);
    assert_int_equal(back.missing[GAP_NONE], 0);
    assert_int_equal(back.missing[GAP_DAMAGED], reader->damaged_scans);
    run_reader_close(reader);
    stored_run_destroy(&run);
    archive_close(archive);
    return back;
}

json_t *problems_in(const char *path)
{
    struct error error;
    struct archive *archive = archive_open_reader(path, &error);
    json_t *findings = archive ? archive_verify(archive, 0, NULL, &error) : NULL;
    json_t *problems = json_incref(json_object_get(findings, "problems"));

    assert_done(problems);
    json_decref(findings);
    archive_close(archive);
    return problems;
}

void assert_archive_sound(const char *path)
{
    json_t *problems = problems_in(path);

    if (json_array_size(problems) > 0)
        fail_with(json_get_text(json_array_get(problems, 0), "message"), __FILE__, __LINE__);
    json_decref(problems);
}

void execute_sql(const char *path, const char *sql)
{
    sqlite3 *db;

    if (sqlite3_open(path, &db) != SQLITE_OK ||
        sqlite3_exec(db, sql, NULL, NULL, NULL) != SQLITE_OK)
        fail_with(sqlite3_errmsg(db), __FILE__, __LINE__);
    sqlite3_close(db);
}

long long size_of_file(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 ? status.st_size : -1;
}
