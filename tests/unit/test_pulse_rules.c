/* The small rules that the trackers are made of. */
#include "calib/tracking/sensors.h"
#include "tests/unit/scalers.h"
#include <stdlib.h>

static struct repaired repair_all(const double *edges, size_t count)
{
    struct repair repair;
    struct repaired total = {0};

    repair_start(&repair, edges[0]);
    for (size_t i = 1; i < count; i++) {
        const struct repaired one = repair_edge(&repair, edges[i]);

        total.pulses += one.pulses;
        total.missing += one.missing;
        total.doubled += one.doubled;
        total.flags |= one.flags;
    }
    return total;
}

#define REPAIR(...) repair_all((double[]){__VA_ARGS__}, COUNT_OF(((double[]){__VA_ARGS__})))

TEST(an_edge_is_timed_between_samples_and_needs_rearming)
{
    double volts[] = {0.2, 1.0, 4.2, 4.8, 2.4, 2.7, 4.6, 0.9, 2.0, 3.0, 4.5};
    const struct layout layout = {1e4, 1, {{.name = "shaft", .type = SAMPLE_F64}}};
    const struct block block = {.scans = COUNT_OF(volts), .columns = {volts}};
    struct tracker *tracker = tracker_new(
        make_scaler("[channel shaft]\npulses_per_rev = 60\nhysteresis = 1 V\n", &layout), 0);
    struct tracker_step step;
    size_t used = 0;

    assert_true(tracker_next(tracker, &block, &used, &step));
    assert_vector(step.scan / 1e4, 146.875e-6);
    assert_true(tracker_next(tracker, &block, &used, &step));
    assert_vector(step.scan / 1e4, 850e-6);
    assert_false(tracker_next(tracker, &block, &used, &step));
    tracker_free(tracker);
}

TEST(speed_is_whole_intervals_over_their_time)
{
    struct travel travel = {.per_unit = 60, .knot_spacing = 1000}; /* 1 ms at 1 MHz. */
    struct tracker_step step;

    for (int pulse = 0; pulse <= 90; pulse++) {
        const double uneven = pulse % 2 ? 100 : 0;

        travel_step(&travel, (struct knot){round(pulse * 99987.0 / 90) + uneven, pulse}, 0, &step);
    }
    assert_vector(travel_mean_speed(&travel, 1e5) * 1e6 / 60, 15.0020);
}

TEST(counters_wrap_either_way)
{
    assert_int_equal(counter_difference(4294967000U, 200, UINT32_MAX), 496);
    assert_int_equal(counter_difference(4, 65530, UINT16_MAX), -10);
    assert_int_equal(counter_difference(0xfffff0, 5, 0xffffff), 21);
}

TEST(quadrature_counts_and_finds_a_skipped_state)
{
    const bool tracks[][2] = {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}, {0, 1}, {1, 0}};
    int count = 0, errors = 0;

    for (size_t i = 1; i < COUNT_OF(tracks); i++) {
        const int counts =
            quadrature_counts(tracks[i - 1][0], tracks[i - 1][1], tracks[i][0], tracks[i][1]);

        errors += counts == 2;
        count += counts == 2 ? 0 : counts;
    }
    assert_int_equal(count, 3);
    assert_int_equal(errors, 1);
}

/* The last edge shows that the long interval before it was no change of speed. */
TEST(missing_and_doubled_pulses_are_counted_by_time)
{
    const struct repaired total = REPAIR(0, 1000, 2000, 3000, 5000, 6000, 6200, 7000, 10000, 11000);

    assert_int_equal(total.missing, 3);
    assert_int_equal(total.doubled, 1);
    assert_vector(total.pulses * 1e6 / (60 * 11000), 16.6667);
    assert_int_equal(total.flags, TRACKER_MISSING | TRACKER_DOUBLED);
}

TEST(an_extra_pulse_is_dropped_wherever_it_falls)
{
    for (int at = 2; at < 100; at += 2) {
        const struct repaired total = REPAIR(0, 100, 200, 300, 400, 400 + at, 500, 600, 700);

        assert_int_equal(total.pulses, 7);
        assert_int_equal(total.flags, TRACKER_DOUBLED);
    }
}

TEST(a_sudden_change_of_speed_loses_and_invents_nothing)
{
    const double intervals[] = {10, 25, 33, 50, 70, 140, 200, 300, 1000};

    for (size_t i = 0; i < COUNT_OF(intervals); i++) {
        double edges[30];

        for (int k = 0; k < 30; k++)
            edges[k] = k <= 10 ? 100 * k : 1000 + (k - 10) * intervals[i];
        const struct repaired total = repair_all(edges, 30);

        assert_int_equal(total.pulses, 29);
        assert_int_equal(total.flags, 0);
    }
}

TEST(what_cannot_be_put_right_is_flagged)
{
    assert_true(REPAIR(0, 10, 100, 110, 200, 210, 300, 310).flags & TRACKER_IRREGULAR);
    assert_true(REPAIR(0, 100, 300, 400, 500).flags & TRACKER_IRREGULAR);
    assert_true(REPAIR(0, 100, 200, 300, 320, 340, 360, 380, 400, 500, 600).flags &
                TRACKER_IRREGULAR);
    assert_true(REPAIR(0, 100, 200, 300, 5300, 5400).flags & TRACKER_IRREGULAR);
}

/* 90 intervals take about 99987 scans. Each end is rounded to a scan, so the error is triangular.
 */
TEST(square_pulses_are_timed_to_one_scan)
{
    enum { PHASES = 12, SCANS = 101500 };
    static double volts[SCANS];
    const struct layout layout = {1e6, 1, {{.name = "shaft", .type = SAMPLE_F64}}};
    const struct scaler *scaler = make_scaler("[channel shaft]\npulses_per_rev = 60\n", &layout);
    const struct block block = {.scans = SCANS, .columns = {volts}};
    double squares = 0;

    for (int i = 0; i < PHASES * PHASES; i++) {
        const div_t grid = div(i, PHASES);
        const double first = 100 + (grid.quot + 0.5) / PHASES;
        const double last = 100 + 99987 + (grid.rem + 0.5) / PHASES, period = (last - first) / 90;
        struct tracker *tracker = tracker_new(scaler, 0);

        for (int scan = 0; scan < SCANS; scan++) {
            const double pulses = (scan - first) / period;

            volts[scan] = pulses >= 0 && pulses < 91 && pulses - floor(pulses) < 0.5 ? 5 : 0;
        }
        assert_int_equal(tracker_feed(tracker, &block), 0);
        const double error = tracker_speed(tracker, 1) / (1e6 / (60 * period)) - 1;

        assert_near(error, 0, 1.00013e-5);
        squares += error * error;
        tracker_free(tracker);
    }
    assert_near(sqrt(squares / (PHASES * PHASES)), 4.08301e-6, 0.005 * 4.08301e-6);
}

TEST(a_gate_is_right_to_one_count)
{
    const struct layout layout = {
        10, 1, {{.name = "shaft", .kind = READING_COUNTER, .type = SAMPLE_U32, .max_code = 65535}}};
    const struct scaler *scaler = make_scaler("[channel shaft]\npulses_per_rev = 60\n", &layout);

    for (int extra = -1; extra <= 1; extra++) {
        uint32_t counts[] = {0, 90, 180, 270, (uint32_t)(360 + extra)};
        const struct block block = {.scans = COUNT_OF(counts), .columns = {counts}};
        struct tracker *tracker = tracker_new(scaler, 0);

        assert_int_equal(tracker_feed(tracker, &block), 0);
        assert_near(tracker_speed(tracker, 0.1), 15 + extra * 0.166667, 1e-6);
        tracker_free(tracker);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_edge_is_timed_between_samples_and_needs_rearming),
        cmocka_unit_test(speed_is_whole_intervals_over_their_time),
        cmocka_unit_test(counters_wrap_either_way),
        cmocka_unit_test(quadrature_counts_and_finds_a_skipped_state),
        cmocka_unit_test(missing_and_doubled_pulses_are_counted_by_time),
        cmocka_unit_test(an_extra_pulse_is_dropped_wherever_it_falls),
        cmocka_unit_test(a_sudden_change_of_speed_loses_and_invents_nothing),
        cmocka_unit_test(what_cannot_be_put_right_is_flagged),
        cmocka_unit_test(square_pulses_are_timed_to_one_scan),
        cmocka_unit_test(a_gate_is_right_to_one_count),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
