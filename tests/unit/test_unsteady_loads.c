/* Angle classes, spectra, hull pressure, noise and wake, against worked examples. */
#include "hydro/harmonics.h"
#include "hydro/noise.h"
#include "hydro/order_tracking.h"
#include "hydro/wake_field.h"
#include "tests/unit/unit.h"
#include <stdlib.h>

#define DEGREE (M_PI / 180)

static struct error error;

static void fill_classes(struct angle_classes *classes, size_t step)
{
    for (int rev = 0; rev < 4; rev++) {
        for (size_t i = 0; i < classes->count; i += step) {
            const double turn = rev + ((double)i + 0.5) / (double)classes->count;
            const double angle = 2 * M_PI * turn;
            const double value =
                100 + 3 * cos(5 * angle - 30 * DEGREE) + cos(10 * angle) + (rev % 2 ? -0.2 : 0.2);

            angle_classes_add(classes, &turn, 0, &value, 1);
        }
    }
}

TEST(classes_give_means_scatter_and_harmonics)
{
    for (size_t step = 1; step <= 7; step += 6) { /* With 7, most classes stay empty. */
        struct angle_classes classes = {.count = 1440};
        struct harmonics harmonics;

        fill_classes(&classes, step);
        assert_vector(angle_class_mean(&classes.items[0]), 103.614);
        assert_vector(angle_class_sd(&classes.items[0]), 0.230940);
        assert_int_equal(isnan(angle_class_mean(&classes.items[1])) != 0, step > 1);
        assert_true(angle_classes_harmonics(&harmonics, &classes, 20, &error));
        assert_vector(harmonics.mean, 100);
        assert_vector(harmonics.orders[5].a, 2.59808);
        assert_vector(harmonics.orders[5].b, 1.5);
        assert_vector(harmonics.orders[5].amplitude, 3);
        assert_vector(harmonics.orders[5].phase_rad, 30 * DEGREE);
        assert_vector(harmonics.orders[10].amplitude, 1);
    }
}

TEST(wide_classes_weaken_a_harmonic_as_foretold)
{
    struct angle_classes fine = {.count = 1440}, wide;
    struct harmonics harmonics;

    assert_vector(angle_class_attenuation(20, 72), 0.877822);
    fill_classes(&fine, 1);
    angle_classes_join(&wide, &fine, 72);
    assert_true(angle_classes_harmonics(&harmonics, &wide, 40, &error));
    assert_int_equal(harmonics.max_order, 35);
    assert_near(harmonics.orders[10].amplitude, angle_class_attenuation(10, 72), 1e-4);
}

TEST(joined_classes_keep_the_scatter_and_negative_angles_wrap)
{
    const double turns[] = {-0.9, -0.6, 2.4, 0.9}, values[] = {1, 2, 6, 7};
    struct angle_classes four = {.count = 4}, two;

    angle_classes_add(&four, turns, 0, values, 4);
    angle_classes_join(&two, &four, 2);
    assert_vector(angle_class_mean(&two.items[0]), 3);
    assert_vector(angle_class_sd(&two.items[0]), sqrt(7));
    assert_true(isnan(angle_class_sd(&two.items[1])));
}

TEST(a_tone_has_its_density_amplitude_and_variance)
{
    struct welch *welch = welch_new(1024, 1024);

    for (int i = 0; i < 4096; i++)
        welch_add(welch, &(double){3 * sin(2 * M_PI * 75 * i / 1024)}, 1);
    assert_int_equal(welch->blocks, 7);
    assert_vector(welch_density(welch, 75), 3);
    assert_vector(welch_density(welch, 74), 0.75);
    assert_vector(welch_density(welch, 76), 0.75);
    assert_vector(welch_amplitude(welch, 75), 3);
    assert_vector(welch_band_power(welch, 0, 512), 4.5);
    assert_vector(welch_band_power(welch, 75, 100), 2.25);
    welch_free(welch);
}

TEST(no_block_spans_a_missing_sample)
{
    struct welch *welch = welch_new(16, 1);
    double values[40] = {[10] = NAN};

    welch_add(welch, values, 34);
    assert_int_equal(welch->blocks, 1);
    welch_break(welch);
    welch_add(welch, values + 11, 15);
    assert_int_equal(welch->blocks, 1);
    assert_near(welch_density(welch, 1), 0, 0);
    welch_free(welch);
}

TEST(orders_keep_their_amplitude_up_to_the_bandwidth)
{
    enum { SCANS = 4000, ORDER = 35 };
    static double turns[SCANS], values[SCANS];
    struct welch *welch = welch_new(4 * 128, 128);
    struct order_tracker *tracker = order_tracker_new(&welch, 1, 128);

    for (int i = 0; i < SCANS; i++) {
        turns[i] = -(i / 102.0 + 0.05 * sin(i / 300.0)); /* Astern, and wandering by 2 %. */
        values[i] = 500 + 2 * cos(2 * M_PI * ORDER * turns[i]);
    }
    for (size_t from = 0; from < SCANS; from += 100)
        order_tracker_add(tracker,
                          &(struct revolution){100, turns + from, &(const double *){values + from},
                                               -1, -1 / 102.0, from > 0});
    assert_near(welch_amplitude(welch, 4 * ORDER), 2, 0.004);
    assert_near(welch_amplitude(welch, 4 * ORDER + 2), 0, 0.004);
    free(tracker);
    welch_free(welch);
}

static const struct propeller_scale model = {997.44, 25, 0.25}, ship = {1026.02, 2, 6.25};

TEST(hull_pressure_scales_to_the_ship)
{
    assert_vector(hull_pressure_coefficient(1500, model), 0.0384986);
    assert_vector(hull_pressure_amplitude(0.0384986, ship), 6171.92);
}

TEST(noise_levels_follow_the_worked_example)
{
    const struct noise_band band = third_octave_band(0);
    const struct net_level net = noise_without_background(noise_level_db(10 * 10), 134);

    assert_vector(noise_level_db(10 * 10), 140);
    assert_vector(net.db, 138.744);
    assert_false(net.is_upper_bound);
    assert_vector(band.high_hz - band.low_hz, 230.768);
    assert_vector(noise_at_one_metre(net.db, 0.5), 132.723);
    assert_vector(noise_per_hertz(noise_at_one_metre(net.db, 0.5), band), 109.091);
    assert_vector(noise_ship_gain_db(model, ship), 40.2454);
    assert_vector(noise_ship_frequency(1000, model, ship), 80);
    assert_true(noise_without_background(140, 137.5).is_upper_bound);
    assert_vector(noise_without_background(140, 137.5).db, 140);
    assert_near(third_octave_band(-15).nominal_hz, 31.5, 0);
}

TEST(wake_means_follow_the_worked_example)
{
    const double x[] = {0.3, 0.5, 0.7, 0.9, 1.0}, axial[] = {0.50, 0.62, 0.74, 0.82, 0.85};

    assert_vector(wake_volume_mean(x, axial, 5, 0.3, 1), 0.271172);
    /* U = 0.32 + 0.6 x there, whose mean is 0.32 + 0.4 (0.6³ − 0.4³) / (0.6² − 0.4²). */
    assert_vector(wake_volume_mean(x, axial, 5, 0.4, 0.6), 1 - 0.624);
    assert_vector(wake_inflow_angle_rad(4.5, 1, 1, 20, 0.25), 17.0118 * DEGREE);
}

TEST(a_ring_gives_its_mean_and_harmonics_whole_or_mirrored)
{
    const double axial[] = {0.4, 0.7, 0.85, 0.9, 0.92, 0.9, 0.85, 0.7, 0.4};
    struct wake_sample samples[9];
    struct wake_ring_result ring;
    struct wake_field field;

    for (int i = 0; i < 9; i++)
        samples[i] =
            (struct wake_sample){0.7, 45 * DEGREE * i, {axial[i], NAN, sin(45 * DEGREE * i)}};
    for (int mirror = 0; mirror < 2; mirror++) {
        assert_true(wake_field_init(&field, samples, mirror ? 5 : 9, mirror, &error));
        assert_int_equal(field.rings[0].count, 8);
        assert_true(wake_ring_analyse(&ring, &field.rings[0], WAKE_AXIAL, 10, &error));
        assert_int_equal(ring.harmonics.max_order, 3);
        assert_vector(ring.mean, 0.7775);
        assert_vector(ring.harmonics.orders[1].a, -0.200711);
        assert_vector(ring.harmonics.orders[2].a, -0.095);
        assert_vector(ring.harmonics.orders[3].a, -0.0592893);
        assert_vector(wake_ring_value(&field.rings[0], WAKE_AXIAL, -15 * DEGREE), 0.5);
        assert_true(wake_ring_analyse(&ring, &field.rings[0], WAKE_TANGENTIAL, 10, &error));
        assert_vector(ring.harmonics.orders[1].b, 1);
        assert_true(wake_ring_analyse(&ring, &field.rings[0], WAKE_RADIAL, 10, &error));
        assert_true(isnan(ring.mean));
        wake_field_destroy(&field);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(classes_give_means_scatter_and_harmonics),
        cmocka_unit_test(wide_classes_weaken_a_harmonic_as_foretold),
        cmocka_unit_test(joined_classes_keep_the_scatter_and_negative_angles_wrap),
        cmocka_unit_test(a_tone_has_its_density_amplitude_and_variance),
        cmocka_unit_test(no_block_spans_a_missing_sample),
        cmocka_unit_test(orders_keep_their_amplitude_up_to_the_bandwidth),
        cmocka_unit_test(hull_pressure_scales_to_the_ship),
        cmocka_unit_test(noise_levels_follow_the_worked_example),
        cmocka_unit_test(wake_means_follow_the_worked_example),
        cmocka_unit_test(a_ring_gives_its_mean_and_harmonics_whole_or_mirrored),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
