/* Water, coefficients, tares, the tunnel and uncertainty, against worked examples. */
#include "base/memory.h"
#include "hydro/tare.h"
#include "hydro/tunnel.h"
#include "hydro/uncertainty.h"
#include "tests/unit/unit.h"
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_statistics.h>
#include <stdlib.h>

static const struct propeller PROPELLER = {.diameter = 0.25, .chord_07 = 0.10417};
static const struct water WATER = {998.67, 1.070e-6, 2000};
static const struct operating_point POINT = {3.75, 15, 350, 21.4};

static struct coefficients at(double V, double n, double T, double Q)
{
    return coefficients_at((struct operating_point){V, n, T, Q}, &PROPELLER, WATER);
}

static void assert_water(double t, double salinity, double rho, double nu, double pv)
{
    const struct water water = water_at(t, salinity);

    assert_vector(water.rho, rho);
    assert_vector(water.nu, nu);
    assert_vector(water.pv, pv);
}

TEST(fresh_and_sea_water)
{
    const struct water_spec spec = {.temperature_c = 15, .given = {997.44, NAN, NAN}};

    assert_water(15, 0, 999.103, 1.13857e-6, 1705.68);
    assert_water(20, 0, 998.207, 1.00337e-6, 2339.19);
    assert_water(23.2, 0, 997.493, 9.30076e-7, 2845.17);
    assert_water(15, SEA_SALINITY_G_KG, 1025.99, 1.18919e-6, 1670.75);
    assert_water(20, SEA_SALINITY_G_KG, 1024.76, 1.05079e-6, 2291.29);
    assert_vector(water_of(&spec, NAN).pv, 1705.68);
    assert_vector(water_of(&spec, 20).pv, 2339.19);
    assert_near(water_of(&spec, 20).rho, 997.44, 0);
    assert_vector(water_oxygen_saturation_mg_l(20, 101325), 9.09243);
    assert_vector(400 / water_oxygen_saturation_mg_l(20, 99000), 45.0508);
}

TEST(open_water_coefficients)
{
    const struct coefficients c = coefficients_at(POINT, &PROPELLER, WATER);

    assert_vector(c.J, 1);
    assert_vector(c.KT, 0.398753);
    assert_vector(c.KQ, 0.0975235);
    assert_vector(c.eta0, 0.650750);
    assert_vector(c.CTh, 1.01542);
    assert_vector(c.Re07, 881966);
    assert_vector(c.delivered_power, 2016.90);
    assert_vector(c.thrust_power, 1312.50);
    assert_vector(c.eta_ideal, 0.826565);
    assert_vector(at(-3.75, -15, -350, -21.4).eta0, 0.650750);
}

TEST(what_is_undefined_is_missing)
{
    const struct coefficients locked = at(2, 0.09, -50, -2), bollard = at(-0.0009, 15, 800, 40);

    assert_true(isnan(locked.J) && isnan(locked.KT) && isnan(locked.KQ) && isnan(locked.eta0));
    assert_true(isfinite(locked.KT_prime) && isfinite(locked.CT_star));
    assert_true(bollard.J == 0 && bollard.eta0 == 0 && bollard.beta_deg == 0);
    assert_true(isnan(bollard.CTh) && isnan(bollard.inverse_J) && isnan(bollard.KT_prime));
    assert_true(isnan(at(6, 15, -10, 2).eta0) && isnan(at(6, 15, 10, -2).eta0));
    assert_true(isnan(at(0, 0, 1, 1).beta_deg));
}

TEST(four_quadrant_coefficients)
{
    const struct coefficients c = coefficients_at((struct operating_point){2, -10, -200, -7.5},
                                                  &PROPELLER, (struct water){.rho = 1000});

    assert_int_equal(c.mode, 2);
    assert_vector(c.J, -0.8);
    assert_vector(c.inverse_J, -1.25);
    assert_vector(c.KT, -0.512);
    assert_vector(c.KQ, -0.0768);
    assert_vector(c.KT_prime, -0.8);
    assert_vector(c.KQ_prime, -0.12);
    assert_vector(c.beta_deg, 160.009);
    assert_vector(c.CT_star, -0.238088);
    assert_vector(c.CQ_star, -0.0357133);
}

static struct tare_table tare_from(const struct tare_row *rows, size_t count, bool has_V)
{
    struct tare_table tare = {allocate(count, sizeof *rows), count, true, has_V};

    memcpy(tare.rows, rows, count * sizeof *rows);
    tare_table_arrange(&tare);
    return tare;
}

TEST(tares_interpolate_but_never_extrapolate_or_cross_a_stopped_shaft)
{
    static const struct tare_row idling[] = {
        {20, 0, 0.3}, {-10, 0, -0.25}, {10, 0, 0.19}, {10.02, 0, 0.21}, {0, 0, 0}};
    static const struct tare_row towed[] = {
        {10.01, 0, 1}, {9.99, 2, 3}, {20, 0, 2}, {20, 2, 6}, {20, 4, 10}};
    struct tare_table idle = tare_from(idling, COUNT_OF(idling), false);
    struct tare_table hub = tare_from(towed, COUNT_OF(towed), true);

    assert_near(tare_table_at(&idle, 7, 15.005), 0.25, 1e-9);
    assert_near(tare_table_at(&idle, 0, 20.2), 0.3, 1e-9);
    assert_near(tare_table_at(&idle, 0, -9.9), -0.25, 1e-9);
    assert_near(tare_table_at(&idle, 0, 0.05), 0, 0);
    assert_true(isnan(tare_table_at(&idle, 0, 21)) && isnan(tare_table_at(&idle, 0, 5)));
    assert_near(tare_table_at(&hub, 1, 15), 3, 1e-9);
    assert_near(tare_table_at(&hub, 3, 19.9), 8, 1e-9);
    assert_near(tare_table_at(&hub, -0.005, 10), 1, 1e-9);
    assert_true(isnan(tare_table_at(&hub, 3, 15)) && isnan(tare_table_at(&hub, 4.2, 20)));
    assert_true(isnan(tare_table_at(&hub, -1, 20)) && isnan(tare_table_at(&hub, NAN, 20)));
    tare_table_destroy(&idle);
    tare_table_destroy(&hub);
}

TEST(cavitation_numbers_and_their_set_points)
{
    struct tunnel tunnel = {.sensor_height = 0.3, .local_radius = 0.8, .gravity = 9.80665};
    const struct tunnel_flow flow = {6.36544, 24.987, 0.25, {997.44, NAN, 2818}};
    const double p = tunnel_pressure_for_sigma(&tunnel, SIGMA_N, 2.024, &flow);

    assert_vector(p, 42207.1);
    assert_vector(tunnel_channel_pressure(&tunnel, p, NAN, 997.44), 39272.6);
    assert_vector(tunnel_sigma(&tunnel, SIGMA_V, p, &flow), 1.94923);
    assert_vector(tunnel_sigma(&tunnel, SIGMA_LOCAL, p, &flow), 0.268357);
    tunnel.local_radius = 0.7;
    assert_vector(tunnel_pressure_for_sigma(&tunnel, SIGMA_LOCAL, 0.337055, &flow), 42207.1);
    /* cP is the difference of two local cavitation numbers. */
    assert_vector(tunnel_sigma(&tunnel, SIGMA_LOCAL, 20000, &flow) - 0.337055, -0.194248);
    tunnel.inverted = true;
    assert_vector(tunnel_pressure_for_sigma(&tunnel, SIGMA_LOCAL, 0, &flow), 2818 - 855.885);
    tunnel.gauge_pressure = true;
    tunnel.atmosphere = 1e5;
    assert_vector(tunnel_axis_pressure(&tunnel, -60727.4, NAN, 997.44), 42207.1);
    assert_vector(tunnel_axis_pressure(&tunnel, -59727.4, 99000, 997.44), 42207.1);
}

TEST(walls_venturi_and_blockage)
{
    const struct tunnel tunnel = {.venturi_area_ratio = 1 / 6.0,
                                  .venturi_factor = 1,
                                  .blockage_area = 0.12,
                                  .section_area = 1.167};
    struct operating_point point = {6.36544, 24.987, 0.387 * 997.44 * 24.987 * 24.987 / 256, 0};
    double V = 5, p = 0;

    assert_vector(tunnel_wall_correction(0.36, point, 0.25, 997.44).speed_ratio, 0.976826);
    assert_false(tunnel_wall_correction(0.36, point, 0.25, 997.44).doubtful);
    assert_true(tunnel_wall_correction(0.2, point, 0.25, 997.44).doubtful);
    point.T = -1;
    assert_false(tunnel_wall_correction(0.36, point, 0.25, 997.44).applies);
    assert_vector(tunnel_venturi_speed(&tunnel, 20000, 997.44), 6.42250);
    assert_true(isnan(tunnel_venturi_speed(&tunnel, -1, 997.44)));
    tunnel_remove_blockage(&tunnel, 998, &V, &p);
    assert_vector(V, 4.48586);
    assert_vector(p, 2433.65);
}

TEST(scatter_of_segments_and_of_repeats)
{
    const double means[] = {350.2, 349.6, 350.5, 349.9, 350.1, 349.4, 350.6, 349.7};
    const double runs[] = {0.3988, 0.3995, 0.3979, 0.3991, 0.3984};
    const struct scatter segments = scatter_of(means, 8), repeats = scatter_of(runs, 5);

    assert_vector(segments.mean, 350);
    assert_vector(segments.u_mean, 0.151186);
    assert_vector(segments.u_mean * student_t95(7), 0.357498);
    assert_vector(segments.drift_ratio, -0.268866);
    assert_vector(repeats.mean, 0.398740);
    assert_vector(repeats.sd, 0.000618870);
    assert_vector(repeats.u_mean * student_t95(4), 0.000768429);
    assert_vector(hypot(repeats.sd, repeats.u_mean) * student_t95(4), 0.00188226);
}

TEST(degrees_of_freedom_and_students_factor)
{
    struct uncertainty_sum sum = {0};

    uncertainty_add(&sum, 0.3, 4);
    uncertainty_add(&sum, 0.2, 7);
    uncertainty_add(&sum, 0.1, INFINITY);
    assert_vector(sqrt(sum.variance), 0.374166);
    assert_vector(uncertainty_dof(&sum), 8.69731);
    assert_vector(uncertainty_u95(&sum), 0.862828);
    for (int dof = 1; dof < 200; dof++)
        assert_vector(student_t95(dof), gsl_cdf_tdist_Pinv(0.975, dof));
}

TEST(linear_propagation_agrees_with_monte_carlo)
{
    enum { DRAWS = 1000000 };
    const struct input_errors inputs[] = {{.V = 0.004}, {.n = 0.003}, {.diameter = 5e-5},
                                          {.T = 0.5},   {.Q = 0.04},  {.rho = 0.05}};
    double *eta0 = calloc(DRAWS, sizeof *eta0), u_eta0 = 0, u_KT = 0, KT_squares = 0;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);

    assert_true(eta0 && random);
    for (size_t i = 0; i < COUNT_OF(inputs); i++) {
        u_eta0 = hypot(u_eta0, coefficient_errors_from(POINT, 0.25, WATER.rho, inputs[i]).eta0);
        u_KT = hypot(u_KT, coefficient_errors_from(POINT, 0.25, WATER.rho, inputs[i]).KT);
    }
    for (size_t i = 0; i < DRAWS; i++) {
        double z[6];

        for (size_t k = 0; k < COUNT_OF(z); k++)
            z[k] = gsl_ran_gaussian_ziggurat(random, 1);

        const struct coefficients c =
            coefficients_at((struct operating_point){3.75 + 0.004 * z[0], 15 + 0.003 * z[1],
                                                     350 + 0.5 * z[2], 21.4 + 0.04 * z[3]},
                            &(struct propeller){.diameter = 0.25 + 5e-5 * z[4]},
                            (struct water){.rho = WATER.rho + 0.05 * z[5]});

        eta0[i] = c.eta0;
        KT_squares += (c.KT - 0.398753) * (c.KT - 0.398753);
    }
    assert_vector(u_eta0, 0.00168598);
    assert_vector(u_KT, 0.000672383);
    assert_near(gsl_stats_sd(eta0, 1, DRAWS), u_eta0, 0.005 * u_eta0);
    assert_near(sqrt(KT_squares / DRAWS), u_KT, 0.005 * u_KT);
    assert_near(gsl_stats_select(eta0, 1, DRAWS, DRAWS / 40), 0.64746, 3e-5);
    assert_near(gsl_stats_select(eta0, 1, DRAWS, DRAWS - DRAWS / 40), 0.65406, 3e-5);
    gsl_rng_free(random);
    free(eta0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fresh_and_sea_water),
        cmocka_unit_test(open_water_coefficients),
        cmocka_unit_test(what_is_undefined_is_missing),
        cmocka_unit_test(four_quadrant_coefficients),
        cmocka_unit_test(tares_interpolate_but_never_extrapolate_or_cross_a_stopped_shaft),
        cmocka_unit_test(cavitation_numbers_and_their_set_points),
        cmocka_unit_test(walls_venturi_and_blockage),
        cmocka_unit_test(scatter_of_segments_and_of_repeats),
        cmocka_unit_test(degrees_of_freedom_and_students_factor),
        cmocka_unit_test(linear_propagation_agrees_with_monte_carlo),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
