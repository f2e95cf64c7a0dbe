/* The resistance R and the tow force FD at each speed, where the points do not settle them. */
#include "analysis/propulsion/test.h"

/* A carriage never repeats a speed exactly, so the table reaches this part beyond its ends. */
#define END_MARGIN 0.005

/* The nearest rows on one side of a speed: repeats are averaged. */
struct neighbour {
    double V, sum, count;
};

static void keep_if_nearest(struct neighbour *neighbour, double wanted, double V,
                            double coefficient)
{
    if (neighbour->count == 0 || fabs(V - wanted) < fabs(neighbour->V - wanted))
        *neighbour = (struct neighbour){.V = V};
    if (V == neighbour->V) {
        neighbour->sum += coefficient;
        neighbour->count++;
    }
}

/* R / V² is far nearer to a straight line than R is. NaN outside the table. */
static double interpolate(const double *V, const double *R, size_t count, double wanted)
{
    struct neighbour below = {0}, above = {0};

    for (size_t i = 0; i < count; i++)
        if (V[i] > 0 && !isnan(R[i]))
            keep_if_nearest(V[i] <= wanted ? &below : &above, wanted, V[i], R[i] / (V[i] * V[i]));
    if (below.count == 0 || above.count == 0) {
        const struct neighbour end = below.count > 0 ? below : above;

        return fabs(end.V / wanted - 1) <= END_MARGIN ? end.sum / end.count * wanted * wanted : NAN;
    }
    const double part = (wanted - below.V) / (above.V - below.V);

    return ((1 - part) * below.sum / below.count + part * above.sum / above.count) * wanted *
           wanted;
}

static bool check_one_speed(const struct propulsion_test *test, const char *option, double force,
                            struct error *error)
{
    return isnan(force) || force == 0 || test->speed_count == 1 ||
           fail_usage(error, "--%s gives one force, but the test has %zu speeds", option,
                      test->speed_count);
}

static bool find_resistance(struct propulsion_test *test, const struct rig_section *hull,
                            struct error *error)
{
    const char *path = test->settings->resistance_table;
    struct table_field speed_field, force_field;
    bool points_give_it = false;

    if (!isnan(test->settings->R)) {
        test->speeds[0].R = test->settings->R;
        return check_one_speed(test, "resistance", test->settings->R, error);
    }
    for (size_t i = 0; i < test->speed_count; i++)
        points_give_it |= !isnan(test->speeds[i].R);
    if (!path && (points_give_it || !rig_has(hull, "resistance")))
        return true;
    AUTO_HANDLE(table_free)
    struct table *table =
        path ? table_load(path, NULL, error)
             : table_parse(rig_text(hull, "resistance"), rig_file(hull, "resistance"), NULL, error);

    if (!table || !table_require(table, "V", "m/s", &speed_field, error) ||
        !table_require(table, "R", "N", &force_field, error))
        return false;
    AUTO_FREE double *V = table_numbers(table, &speed_field, error);
    AUTO_FREE double *R = V ? table_numbers(table, &force_field, error) : NULL;

    if (!R)
        return false;
    for (size_t i = 0; i < test->speed_count; i++)
        test->speeds[i].R = interpolate(V, R, table_rows(table), test->speeds[i].V);
    test->has_resistance_table = true;
    return true;
}

bool require_hull(const struct setup *setup, struct error *error)
{
    const struct rig_section *hull = rig_section(setup->rig, "hull", NULL);

    return setup->has_hull ||
           (rig_require(hull, "length", error) && rig_require(hull, "wetted_area", error) &&
            rig_require(rig_section(setup->rig, "ship", NULL), "scale", error));
}

bool require_viscosity(double nu, struct error *error)
{
    return !isnan(nu) ||
           fail(error, "skin friction needs the water's temperature: give --temperature");
}

static bool correct_temperature(struct propulsion_test *test, double tested_c, struct error *error)
{
    const struct setup *setup = test->set.setup;

    if (isnan(tested_c))
        return true;
    const struct water tested = water_at(tested_c, setup->water.salinity_g_kg);

    for (struct propulsion_speed *at = test->speeds; at < test->speeds + test->speed_count; at++) {
        if (!require_hull(setup, error) || !require_viscosity(at->nu, error))
            return false;
        at->R = at->R * at->rho / tested.rho +
                hull_resistance_change(&setup->hull, at->V, at->rho, tested.nu, at->nu);
    }
    return true;
}

/* A table's column FD outranks the rig file; what a run stored does not. */
static bool find_tow_force(struct propulsion_test *test, struct error *error)
{
    const struct setup *setup = test->set.setup;
    const bool rig_overrides = test->set.points[0].run && setup->has_hull;

    for (struct propulsion_speed *at = test->speeds; at < test->speeds + test->speed_count; at++) {
        if (!isnan(test->settings->FD)) {
            at->FD = test->settings->FD;
        } else if (rig_overrides || isnan(at->FD)) {
            if (!setup->has_hull)
                return fail(
                    error,
                    "FD is not known at V = %.4g m/s: give a column FD, --fd, or a rig file "
                    "with [hull] and [ship]",
                    at->V);
            if (!require_viscosity(at->nu, error))
                return false;
            at->FD = hull_tow_force(&setup->hull, at->V, at->rho, at->nu);
        }
        for (size_t i = 0; !test->has_tow_force && i < at->run_count; i++)
            at->runs[i].F = at->FD;
    }
    return check_one_speed(test, "fd", test->settings->FD, error);
}

bool propulsion_find_forces(struct propulsion_test *test, struct error *error)
{
    const struct setup *setup = test->set.setup;
    const struct rig_section *hull = rig_section(setup->rig, "hull", NULL);
    const int column =
        setup_dynamometer_of(setup, test->set.points[0].point)->columns[ROLE_TOW_FORCE];

    test->u_resistance = rig_number(hull, "u_resistance");
    test->u_tow_force = column < 0 ? NAN : setup->scaler.scales[column].u_absolute;
    test->u_tow_relative = column < 0 ? NAN : setup->scaler.scales[column].u_relative;
    return find_resistance(test, hull, error) &&
           correct_temperature(test, rig_number(hull, "resistance_temperature"), error) &&
           find_tow_force(test, error);
}
