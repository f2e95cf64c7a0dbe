/* Runs go into an archive and come back out. */
#include "archive/envelope.h"
#include "archive/journal.h"
#include "archive/run_reader.h"
#include "base/json.h"
#include "model/point_json.h"
#include "runs/choice.h"
#include "tests/unit/support/stored_runs.h"
#include "tests/unit/unit.h"
#include <sqlite3.h>
#include <stdlib.h>
#include <unistd.h>

static json_t *parsed(const char *text)
{
    json_t *json = json_loads(text, JSON_DECODE_ANY, NULL);

    assert_non_null(json);
    return json;
}

static void assert_json(const json_t *actual, const char *expected)
{
    char *text = json_dumps(actual, JSON_COMPACT | JSON_ENCODE_ANY);

    assert_non_null(text);
    assert_string_equal(text, expected);
    free(text);
}

TEST(blocks_of_any_size_with_gaps_and_flushes_come_back)
{
    struct error error;
    struct archive *archive = open_for_writing("runs.db");

    for (uint64_t seed = 1; seed <= 6; seed++) {
        struct run_writer *writer = start_known_run(archive, &error);
        uint64_t scan = 0, written = 0;

        for (uint64_t i = 0; i < 40; i++) {
            const uint64_t dice = scrambled(1000 * seed + i);
            const size_t scans = 1 + (dice >> 16) % (UINT64_C(1) << (dice >> 8) % 17);

            scan += dice % 7 == 0 ? 1 + (dice >> 40) % 5000 : 0;
            assert_done(append_known_scans(writer, scan, scans, &error) &&
                        (dice % 5 != 0 || run_writer_flush(writer, &error)));
            scan += scans;
            written += scans;
        }
        run_writer_skip_to(writer, scan + 7, GAP_RING);
        assert_done(run_writer_finish(writer, RUN_COMPLETE, NULL, &error));

        const struct reading_back back = read_known_run("runs.db", run_writer_id(writer));

        assert_int_equal(back.sound, written);
        assert_int_equal(back.missing[GAP_OVERRUN], scan - written);
        assert_int_equal(back.missing[GAP_RING], 7);
        assert_false(append_known_scans(writer, scan, 1, &error));
        run_writer_free(writer);
    }
    archive_close(archive);
    assert_archive_sound("runs.db");
}

static const uint64_t far = (UINT64_C(1) << 32) - 100000;

/* 300,000 scans across 2^32, with a gap of 5,000 after the first half. */
static struct archive *open_far_run(struct stored_run *run)
{
    struct error error;
    struct archive *archive = open_for_writing("runs.db");
    struct run_writer *writer = start_known_run(archive, &error);

    assert_done(append_known_scans(writer, far, 150000, &error) &&
                append_known_scans(writer, far + 155000, 150000, &error) &&
                run_writer_finish(writer, RUN_COMPLETE, NULL, &error) &&
                archive_load_run(archive, 1, run, &error));
    run_writer_free(writer);
    return archive;
}

TEST(scan_counts_pass_2_to_the_32_and_reading_starts_anywhere)
{
    struct error error;
    struct stored_run run;
    struct block block;
    struct archive *archive = open_far_run(&run);
    struct run_reader *reader = run_reader_open(archive, &run, far + 149990, far + 155003, &error);

    assert_int_equal(read_known_run("runs.db", 1).sound, 300000);
    assert_done(run_reader_next(reader, &block, &error));
    assert_int_equal(block.first_scan, far + 149990);
    assert_int_equal(block.scans, 10);
    assert_near(block_sample(&block, &run.layout, 0, 0), known_sample(0, far + 149990), 0);
    assert_done(run_reader_next(reader, &block, &error));
    assert_int_equal(block.gap_before, GAP_OVERRUN);
    assert_int_equal(block.scans, 3);
    assert_done(run_reader_next(reader, &block, &error));
    assert_int_equal(block.scans, 0);
    assert_int_equal(block.gap_before, GAP_NONE);
    run_reader_close(reader);
    stored_run_destroy(&run);
    archive_close(archive);
}

static void check_bin(const struct envelope *envelope, size_t column, size_t bin)
{
    const uint64_t first = envelope->first_scan + bin * envelope->scans_per_bin;
    double min = INFINITY, max = -INFINITY;

    for (uint64_t scan = first; scan < first + envelope->scans_per_bin; scan++)
        if (scan >= far && scan < far + 305000 && (scan < far + 150000 || scan >= far + 155000)) {
            min = fmin(min, known_sample(column, scan));
            max = fmax(max, known_sample(column, scan));
        }
    if (min > max) {
        assert_true(isnan(envelope->min[column][bin]) && isnan(envelope->max[column][bin]));
    } else {
        assert_near(envelope->min[column][bin], min, 0);
        assert_near(envelope->max[column][bin], max, 0);
    }
}

static void check_envelope(struct archive *archive, const struct stored_run *run, uint64_t first,
                           uint64_t end, size_t most)
{
    struct error error;
    struct envelope envelope;

    assert_done(envelope_read(&envelope, archive, run, first, end, most, &error));
    assert_in_range(envelope.bins, (most + 1) / 2, most);
    assert_true(envelope.first_scan <= first);
    assert_true(envelope.first_scan + envelope.bins * envelope.scans_per_bin >= end);
    for (size_t column = 0; column < run->layout.column_count; column++)
        for (size_t bin = 0; bin < envelope.bins; bin++)
            check_bin(&envelope, column, bin);
    envelope_destroy(&envelope);
}

TEST(envelopes_are_the_true_extremes_at_every_zoom_even_if_damaged)
{
    struct stored_run run;
    struct archive *archive = open_far_run(&run);

    check_envelope(archive, &run, far - 9000, run.scans, 100);
    check_envelope(archive, &run, far + 40001, far + 200000, 7);
    check_envelope(archive, &run, far + 140000, far + 160000, 500);
    check_envelope(archive, &run, far + 99990, far + 100010, 20);
    execute_sql("runs.db", "UPDATE envelopes SET data = x'00' WHERE first_scan % 3 = 0");
    check_envelope(archive, &run, far - 9000, run.scans, 100);

    json_t *problems = problems_in("runs.db");

    assert_contains(json_get_text(json_array_get(problems, 0), "message"), "no scans are lost");
    json_decref(problems);
    stored_run_destroy(&run);
    archive_close(archive);
}

TEST(a_new_result_replaces_the_points_and_keeps_the_old_ones)
{
    struct error error;
    struct stored_run run;
    json_t *first = parsed("[{\"J\":0.30000000000000004,\"KT\":null,\"flags\":[\"gap\"]},{}]");
    json_t *second = parsed("[{\"J\":1e-300}]"), *rig = parsed("{\"text\":\"corrected\"}");
    struct points two = points_from_json(first), one = points_from_json(second), loaded;
    struct archive *archive = open_for_writing("runs.db");
    struct run_writer *writer = start_known_run(archive, &error);

    run_writer_add_point(writer, &one.items[0]);
    assert_done(run_writer_flush(writer, &error));

    json_t *provisional = archive_points(archive, 1, &error);

    assert_done(
        run_writer_finish(writer, RUN_COMPLETE, &(struct run_result){&two, .reason = "a"},
                          &error) &&
        archive_store_result(archive, 1, &(struct run_result){&two, "b", rig, first}, &error) &&
        archive_store_result(archive, 1, &(struct run_result){&one, "c", NULL, rig}, &error) &&
        archive_load_run(archive, 1, &run, &error) &&
        archive_load_points(archive, 1, &loaded, &error));

    json_t *now = archive_points(archive, 1, &error);
    json_t *kept = archive_result_points(archive, 1, 1, &error);

    assert_true(json_equal(provisional, now) && loaded.count == 1 && loaded.items[0].J == 1e-300);
    assert_int_equal(json_array_size(kept), 2);
    assert_true(json_get_number(json_array_get(kept, 0), "J") == 0.30000000000000004);
    assert_json(json_object_get(json_array_get(kept, 0), "KT"), "null");
    assert_json(json_object_get(json_array_get(kept, 0), "flags"), "[\"gap\"]");
    assert_json(run.rig, "{\"text\":\"corrected\"}");
    assert_true(json_equal(run.scales, rig));
    assert_false(archive_store_result(archive, 2, &(struct run_result){.points = &two}, &error));
    assert_string_equal(error.message, "runs.db has no run 2");
    json_decref(json_pack("[oooooo]", first, second, rig, provisional, now, kept));
    points_destroy(&one);
    points_destroy(&two);
    points_destroy(&loaded);
    stored_run_destroy(&run);
    run_writer_free(writer);
    archive_close(archive);
}

TEST(the_next_writer_finds_an_interrupted_run)
{
    struct error error;
    struct stored_run run;
    struct archive *archive = open_for_writing("runs.db");
    struct run_writer *writer = start_known_run(archive, &error);

    assert_done(append_known_scans(writer, 0, 100, &error) && run_writer_flush(writer, &error));
    run_writer_free(writer);
    archive_close(archive);
    archive = open_for_writing("runs.db");

    json_t *unreduced = archive_unreduced_runs(archive, &error);

    assert_json(unreduced, "[1]");
    assert_done(archive_load_run(archive, 1, &run, &error));
    assert_int_equal(run.state, RUN_INTERRUPTED);
    assert_int_equal(run.scans, 100);
    assert_json(run.rig, "{\"text\":\"as recorded\"}");
    json_decref(unreduced);
    stored_run_destroy(&run);
    archive_close(archive);
}

TEST(there_is_one_writer_under_any_name)
{
    struct error error;
    struct archive *archive = open_for_writing("runs.db");

    assert_int_equal(symlink("runs.db", "alias.db"), 0);
    assert_true(archive_has_writer("alias.db"));
    assert_null(archive_open_writer("alias.db", ARCHIVE_CREATE, &error));
    assert_contains(error.message, "one writer");
    assert_true(archive_has_writer("./runs.db"));
    archive_close(archive);
    assert_false(archive_has_writer("runs.db"));
    archive_close(open_for_writing("alias.db"));
    assert_int_equal(size_of_file("runs.db-wal") + size_of_file("runs.db-lock"), -2);
}

TEST(an_abandoned_run_leaves_the_archive_as_it_was)
{
    struct error error;

    for (int existed = 0; existed < 2; existed++) {
        const long long size = size_of_file("runs.db");
        struct archive *archive = open_for_writing("runs.db");

        assert_done(archive_begin(archive, &error));

        struct run_writer *writer = start_known_run(archive, &error);

        assert_done(append_known_scans(writer, 0, 1200000, &error));
        run_writer_free(writer);
        archive_abandon(archive);
        assert_int_equal(size_of_file("runs.db"), size);
        assert_int_equal(size_of_file("runs.db-wal"), -1);
        write_known_run("runs.db", 10);
    }
    assert_int_equal(read_known_run("runs.db", 2).sound, 10);
}

TEST(the_log_is_bounded_and_shrinks_once_a_reader_lets_go)
{
    enum { STEP = 500000, MIB = 1 << 20 };
    struct error error;
    struct archive *archive = open_for_writing("runs.db");
    struct run_writer *writer = start_known_run(archive, &error);
    sqlite3 *reader;

    sqlite3_open("runs.db", &reader);
    for (uint64_t step = 0; step < 30; step++) {
        if (step == 12)
            assert_int_equal(sqlite3_exec(reader, "BEGIN; SELECT * FROM runs", NULL, NULL, NULL),
                             0);
        if (step == 27) {
            assert_true(size_of_file("runs.db-wal") > 12 * MIB);
            assert_int_equal(sqlite3_exec(reader, "END", NULL, NULL, NULL), 0);
        }
        assert_done(append_known_scans(writer, step * STEP, STEP, &error) &&
                    run_writer_flush(writer, &error));
        if (step < 12 || step > 27)
            assert_true(size_of_file("runs.db-wal") <= 8 * MIB);
    }
    sqlite3_close(reader);
    run_writer_free(writer);
    archive_close(archive);
}

TEST(a_backup_holds_what_is_still_in_the_log)
{
    struct error error;
    struct archive *archive = open_for_writing("runs.db");
    struct run_writer *writer = start_known_run(archive, &error);
    struct archive *reader = archive_open_reader("runs.db", &error);

    assert_done(append_known_scans(writer, 0, 50000, &error) && run_writer_flush(writer, &error) &&
                archive_backup(reader, "copy.db", NULL, &error));
    assert_false(archive_backup(reader, "runs.db", NULL, &error));
    assert_contains(error.message, "never replaces");
    archive_close(reader);
    assert_int_equal(read_known_run("copy.db", 1).sound, 50000);
    assert_archive_sound("copy.db");
    run_writer_free(writer);
    archive_close(archive);
}

TEST(labels_commands_and_state_are_kept)
{
    struct error error;
    json_t *labels = parsed("{\"name\":null,\"notes\":\"'; DROP TABLE runs\"}");
    struct logged_command command = {0, 0, "ann", "arm", labels, NULL};

    write_known_run("runs.db", 1);

    struct archive *archive = open_for_writing("runs.db");

    struct run_labels given;

    assert_done(run_labels_from_json(&given, labels, &error) &&
                archive_label_run(archive, 1, &given, &error) &&
                archive_log_command(archive, &command, &error));
    command = (struct logged_command){0, 1, "bob", "set", NULL, "not armed"};
    assert_done(archive_log_command(archive, &command, &error) &&
                archive_save_state(archive, "plan", labels, &error) &&
                archive_save_state(archive, "zero", json_true(), &error) &&
                archive_save_state(archive, "plan", NULL, &error));

    json_t *run = archive_show_run(archive, 1, &error),
           *saved = archive_saved_state(archive, &error);
    json_t *all = archive_commands(archive, 0, 9, &error);
    json_t *last = archive_commands(archive, 0, 1, &error);

    assert_null(json_get_text(run, "name"));
    assert_string_equal(json_get_text(run, "notes"), "'; DROP TABLE runs");
    assert_json(saved, "{\"zero\":true}");
    assert_true(json_equal(json_object_get(json_array_get(all, 0), "params"), labels));
    assert_json(last, "[{\"id\":2,\"utc\":\"1970-01-01T00:00:00.000000Z\",\"run\":1,\"sender\":"
                      "\"bob\",\"method\":\"set\",\"params\":null,\"refusal\":\"not armed\"}]");
    json_decref(json_pack("[ooooo]", labels, run, saved, all, last));
    archive_close(archive);
}

TEST(ranges_of_runs_are_read_or_refused)
{
    static const struct {
        const char *text, *ids;
    } cases[] = {
        {"2-4, 1", "2341"}, {"3-", "34"}, {"all", "1234"}, {"last,4,2 - 3", "423"},
        {"", NULL},         {"0", NULL},  {"5", NULL},     {"3-2", NULL},
        {"1,,2", NULL},     {"-1", NULL}, {"1.5", NULL},   {"1-99999999999999999999", NULL}};
    struct error error;
    struct run_range range;
    struct archive *archive = open_for_writing("runs.db");

    for (int i = 0; i < 4; i++)
        run_writer_free(start_known_run(archive, &error));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char ids[8] = "";

        assert_int_equal(run_range_parse(cases[i].text, archive, &range, &error), !!cases[i].ids);
        for (size_t k = 0; k < range.count; k++)
            ids[k] = (char)('0' + range.ids[k]);
        assert_string_equal(ids, cases[i].ids ? cases[i].ids : "");
        free(range.ids);
    }
    archive_close(archive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_SCRATCH_FOLDER(blocks_of_any_size_with_gaps_and_flushes_come_back),
        IN_SCRATCH_FOLDER(scan_counts_pass_2_to_the_32_and_reading_starts_anywhere),
        IN_SCRATCH_FOLDER(envelopes_are_the_true_extremes_at_every_zoom_even_if_damaged),
        IN_SCRATCH_FOLDER(a_new_result_replaces_the_points_and_keeps_the_old_ones),
        IN_SCRATCH_FOLDER(the_next_writer_finds_an_interrupted_run),
        IN_SCRATCH_FOLDER(there_is_one_writer_under_any_name),
        IN_SCRATCH_FOLDER(an_abandoned_run_leaves_the_archive_as_it_was),
        IN_SCRATCH_FOLDER(the_log_is_bounded_and_shrinks_once_a_reader_lets_go),
        IN_SCRATCH_FOLDER(a_backup_holds_what_is_still_in_the_log),
        IN_SCRATCH_FOLDER(labels_commands_and_state_are_kept),
        IN_SCRATCH_FOLDER(ranges_of_runs_are_read_or_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
