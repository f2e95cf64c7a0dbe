/* The simulated and the replayed source, read in blocks of any size. */
#include "archive/run_writer.h"
#include "base/clock.h"
#include "drivers/source.h"
#include "tests/unit/unit.h"
#include <stdlib.h>
#include <unistd.h>

enum { SCANS = 200000 };

/* Scans 30000 to 30999 of every 50000 are lost. */
static const char rig_text_with_gaps[] = "[source]\ndriver = sim\n"
                                         "[channel thrust]\ninput = ai0\ngain = 100 N/V\n"
                                         "[channel shaft]\ninput = ai1\npulses_per_rev = 60\n"
                                         "[channel speed]\ninput = counter0\npulses_per_m = 500\n"
                                         "[sim]\nn = 15 rps\nV = 3 m/s\nwander = 1 %\n"
                                         "gap_at = 3 s\ngap_every = 5 s\n";

struct reading {
    const struct source_driver *driver;
    void *source;
    struct source_info info;
    struct block block;
    size_t used;
};

static struct setup *setup;
static char folder[] = "/tmp/propdyno-replay-XXXXXX", path[64];
static struct error error;

static void begin(struct reading *reading, const struct source_driver *driver, size_t block_scans,
                  double speed)
{
    const struct source_options options = {speed, path, 1};

    *reading = (struct reading){.driver = driver};
    reading->source = driver->open(setup, &options, &reading->info, &error);
    assert_non_null(reading->source);
    block_init(&reading->block, &reading->info.layout, block_scans);
}

static void end(struct reading *reading)
{
    reading->driver->close(reading->source);
    block_destroy(&reading->block);
    source_info_destroy(&reading->info);
}

static enum source_result next_block(struct reading *reading)
{
    enum source_result result = SOURCE_WAITING;

    reading->block.scans = reading->used = 0;
    while (result == SOURCE_WAITING)
        result = reading->driver->read(reading->source, &reading->block, &error);
    return result;
}

static int record_run(void **state)
{
    struct reading simulation;

    (void)state;
    assert_non_null(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/runs.db", folder);
    struct rig *rig = rig_parse("rig.ini", rig_text_with_gaps, NULL, &error);
    assert_non_null(rig);
    setup = setup_new(rig, NULL, NULL, &error);
    assert_non_null(setup);
    begin(&simulation, &sim_source, 1000, 0);

    json_t *json = rig_to_json(rig);
    rig_free(rig);
    struct archive *archive = archive_open_writer(path, ARCHIVE_CREATE, &error);
    const struct run_start start = {
        .source = SOURCE_SIMULATED, .layout = &simulation.info.layout, .rig = json};
    struct run_writer *writer = run_writer_start(archive, &start, &error);

    while (next_block(&simulation) == SOURCE_BLOCK && simulation.block.first_scan < SCANS)
        assert_true(run_writer_append(writer, &simulation.block, &error));
    run_writer_skip_to(writer, SCANS + 7, GAP_RING);
    assert_true(run_writer_finish(writer, RUN_COMPLETE, NULL, &error));
    run_writer_free(writer);
    archive_close(archive);
    json_decref(json);
    end(&simulation);
    return 0;
}

static int remove_run(void **state)
{
    static const char *const suffixes[] = {"", "-wal", "-shm", "-lock", ".lock"};
    char name[80];

    (void)state;
    setup_free(setup);
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        snprintf(name, sizeof name, "%s%s", path, suffixes[i]);
        unlink(name);
    }
    return rmdir(folder);
}

static void assert_same_scan(struct reading *a, struct reading *b)
{
    const struct layout *layout = &a->info.layout;

    assert_int_equal(a->block.first_scan + a->used, b->block.first_scan + b->used);
    for (size_t column = 0; column < layout->column_count; column++)
        assert_true(block_sample(&a->block, layout, column, a->used) ==
                    block_sample(&b->block, layout, column, b->used));
    a->used++;
    b->used++;
}

static void compare_with_a_new_simulation(size_t replay_scans, size_t simulation_scans)
{
    struct reading replay, simulation;
    uint64_t scans = 0, gaps = 0;

    begin(&replay, &replay_source, replay_scans, 0);
    begin(&simulation, &sim_source, simulation_scans, 0);
    assert_int_equal(replay.info.end_scan, SCANS + 7);
    while (next_block(&replay) == SOURCE_BLOCK) {
        gaps += replay.block.gap_before == GAP_OVERRUN;
        for (; replay.used < replay.block.scans; scans++) {
            if (simulation.used == simulation.block.scans)
                assert_int_equal(next_block(&simulation), SOURCE_BLOCK);
            assert_same_scan(&replay, &simulation);
        }
    }
    assert_int_equal(scans, SCANS - 4000);
    assert_int_equal(gaps, 4);
    assert_int_equal(next_block(&replay), SOURCE_ENDED);
    end(&replay);
    end(&simulation);
}

TEST(the_block_size_changes_no_scan)
{
    compare_with_a_new_simulation(1, 70001);
    compare_with_a_new_simulation(70001, 1);
    compare_with_a_new_simulation(333, 17);
}

TEST(a_paced_block_never_comes_before_it_is_due)
{
    const struct source_driver *const drivers[] = {&sim_source, &replay_source};

    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        struct reading reading;

        begin(&reading, drivers[i], 3000, 2); /* Each takes longer than a read may. */

        const int64_t start_ns = clock_mono_ns();

        assert_true(reading.info.paced);
        assert_int_equal(next_block(&reading), SOURCE_BLOCK);

        const int64_t first_ns = reading.block.mono_ns;

        assert_true(first_ns >= start_ns + 149 * NS_PER_MS);
        assert_int_equal(next_block(&reading), SOURCE_BLOCK);
        assert_int_equal(reading.block.first_scan, 3000);
        assert_near(reading.block.mono_ns - first_ns, 150 * NS_PER_MS, 2);
        assert_true(clock_mono_ns() >= reading.block.mono_ns);
        end(&reading);
    }
}

TEST(a_missing_run_is_refused)
{
    struct source_info info;

    assert_null(replay_source.open(setup, &(struct source_options){0, path, 2}, &info, &error));
    assert_contains(error.message, "run 2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_block_size_changes_no_scan),
        cmocka_unit_test(a_paced_block_never_comes_before_it_is_due),
        cmocka_unit_test(a_missing_run_is_refused),
    };

    return cmocka_run_group_tests(tests, record_run, remove_run);
}
