#include "hydro/buckets.h"
#include "tests/unit/unit.h"

static const double speeds[] = {6, 8, 10, 12}, ship_J[] = {0.90, 0.89, 0.87, 0.84};

static struct inception_speed meet(const double *J, const double *sigma, size_t count,
                                   double factor)
{
    const struct operating_curve ship = {speeds, ship_J,  4,     101325 + 1026.02 * 9.80665 * 5,
                                         1671,   1026.02, factor};
    struct buckets buckets = {0};

    for (size_t i = count; i-- > 0;)
        buckets_add(&buckets, "tip vortex", false, 0, (struct bucket_point){J[i], NAN, sigma[i]});
    buckets_finish(&buckets);

    const struct inception_speed found = bucket_inception_speed(buckets.curves, &ship);

    buckets_free(&buckets);
    return found;
}

static const double bucket_J[] = {0.80, 0.85, 0.90, 0.95}, bucket_sigma_V[] = {5.2, 4.0, 3.1, 2.5};

TEST(the_operating_curve_meets_the_bucket)
{
    const struct inception_speed found = meet(bucket_J, bucket_sigma_V, 4, 1);

    assert_int_equal(found.outcome, INCEPTION_FOUND);
    assert_vector(found.speed, 9.15481);
    assert_vector(found.J, 0.878452);
    assert_vector(found.sigma_V, 3.48787);
    assert_vector(tip_vortex_factor(50, 0.3), 3.23364);
}

TEST(a_bucket_is_never_extrapolated)
{
    const struct inception_speed below = meet(bucket_J, bucket_sigma_V, 4, 3.23364);
    const struct inception_speed above = meet((double[]){0.88, 0.95}, (double[]){3.4, 2.5}, 2, 1);

    assert_int_equal(below.outcome, INCEPTION_BELOW);
    assert_vector(below.speed, 6);
    assert_int_equal(above.outcome, INCEPTION_ABOVE);
    assert_vector(above.speed, 9); /* Where the ship's J leaves the bucket. */
    assert_int_equal(meet((double[]){1.0, 1.1}, bucket_sigma_V, 2, 1).outcome, INCEPTION_UNCOVERED);
}

TEST(curves_are_kept_apart_and_repeats_averaged)
{
    struct buckets buckets = {0};

    buckets_add(&buckets, "face", false, 1, (struct bucket_point){1.4, 0.17, 5});
    buckets_add(&buckets, "face", true, 1, (struct bucket_point){1.4, 0.17, 6});
    buckets_add(&buckets, "face", false, 3, (struct bucket_point){1.4, 0.17, 7});
    buckets_add(&buckets, "face", false, 1, (struct bucket_point){1.199, 0.27, 2});
    buckets_add(&buckets, "face", false, 1, (struct bucket_point){1.201, 0.27, 4});
    buckets_finish(&buckets);
    assert_int_equal(buckets.count, 3);
    assert_int_equal(buckets.curves[0].count, 2);
    assert_vector(bucket_sigma(buckets.curves, 1.3), 4);
    assert_true(isnan(bucket_sigma(buckets.curves, 1.41)));
    buckets_free(&buckets);
}

TEST(thrust_breaks_down_where_it_first_falls_through)
{
    const double sigma[] = {5, 3, 2, 1.5}, KT[] = {0.387, 0.386, 0.381, 0.360};

    assert_vector(thrust_breakdown_sigma(sigma, KT, 4, 0.98), 1.95857);
    assert_true(isnan(thrust_breakdown_sigma(sigma, KT, 3, 0.98)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_operating_curve_meets_the_bucket),
        cmocka_unit_test(a_bucket_is_never_extrapolated),
        cmocka_unit_test(curves_are_kept_apart_and_repeats_averaged),
        cmocka_unit_test(thrust_breaks_down_where_it_first_falls_through),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
