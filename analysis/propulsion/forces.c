/* The resistance R and the tow force FD at each speed, where the points do not settle them. */
#include "analysis/propulsion/test.h"
#include "base/memory.h"
#include "calib/scaler.h"
#include "hydro/friction.h"
#include "model/transition.h"
#include "table/table.h"
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

/* A carriage never repeats a speed exactly. */
#define END_MARGIN 0.005

/* The nearest rows on one side of a speed: repeats are averaged. */
struct neighbour {
    double V, sum, count;
};

static void offer(struct neighbour *neighbour, double wanted, double V, double coefficient)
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
            offer(V[i] <= wanted ? &below : &above, wanted, V[i], R[i] / (V[i] * V[i]));
    if (below.count == 0 || above.count == 0) {
        const struct neighbour end = below.count > 0 ? below : above;

        return fabs(end.V / wanted - 1) <= END_MARGIN ? end.sum / end.count * wanted * wanted : NAN;
    }
    const double part = (wanted - below.V) / (above.V - below.V);

    return ((1 - part) * below.sum / below.count + part * above.sum / above.count) * wanted *
           wanted;
}

/* Takes the table, which may be NULL after a failure. */
static bool take_resistance(struct propulsion_test *test, struct table *table, struct error *error)
{
    struct table_field speed_field, force_field;
    const bool found = table && table_require(table, "V", "m/s", &speed_field, error) &&
                       table_require(table, "R", "N", &force_field, error);
    double *V = found ? table_numbers(table, &speed_field, error) : NULL;
    double *R = V ? table_numbers(table, &force_field, error) : NULL;
    const bool taken = R != NULL;

    for (size_t i = 0; taken && i < test->speed_count; i++)
        test->speeds[i].R = interpolate(V, R, table_rows(table), test->speeds[i].V);
    test->has_resistance_table = true;
    free(R);
    free(V);
    table_free(table);
    return taken;
}

static bool take_one_force(struct propulsion_test *test, const struct invocation *call,
                           const char *option, double *force, struct error *error)
{
    if (!option_quantity(&call->arguments, option, "N", force, error))
        return false;
    return *force == 0 || test->speed_count == 1 ||
           fail_usage(error, "--%s gives one force, but the test has %zu speeds", option,
                      test->speed_count);
}

static bool find_resistance(struct propulsion_test *test, const struct invocation *call,
                            struct error *error)
{
    const char *given = option_text(&call->arguments, "resistance");
    const struct rig *rig = test->set.rig;
    const struct rig_section *hull = rig ? rig_section(rig, "hull", NULL) : NULL;
    double force;

    if (given && access(given, F_OK) != 0 && quantity_parse(given, "N", &force, error))
        return take_one_force(test, call, "resistance", &test->speeds[0].R, error);
    if (given)
        return take_resistance(test, table_load(given, NULL, error), error);
    for (size_t i = 0; i < test->set.count; i++)
        if (!isnan(test->set.points[i].extra[COLUMN_R]))
            return true;
    if (!hull || !rig_has(hull, "resistance"))
        return true;
    return take_resistance(
        test, table_parse(rig_text(hull, "resistance"), rig_file(hull, "resistance"), NULL, error),
        error);
}

static bool need_viscosity(const struct propulsion_speed *speed, struct error *error)
{
    return !isnan(speed->nu) ||
           fail(error, "skin friction needs the water's temperature: give --temperature");
}

static bool correct_temperature(struct propulsion_test *test, struct error *error)
{
    const struct rig *rig = test->set.rig;
    const double tested_c =
        rig ? rig_number(rig_section(rig, "hull", NULL), "resistance_temperature") : NAN;
    struct hull hull;

    if (isnan(tested_c))
        return true;
    if (!hull_from_rig(&hull, rig, error))
        return false;
    const struct water tested = water_at(tested_c, water_spec_from_rig(rig).salinity_g_kg);

    for (struct propulsion_speed *at = test->speeds; at < test->speeds + test->speed_count; at++) {
        if (!need_viscosity(at, error))
            return false;
        at->R = at->R * at->rho / tested.rho +
                hull_resistance_change(&hull, at->V, at->rho, tested.nu, at->nu);
    }
    return true;
}

static bool tow_force_at(struct propulsion_speed *speed, const struct rig *rig, struct error *error)
{
    struct hull hull;

    if (!rig || !hull_is_given(rig))
        return fail(error,
                    "FD is not known at V = %.4g m/s: give a column FD, --fd, or a rig file "
                    "with [hull] and [ship]",
                    speed->V);
    if (!hull_from_rig(&hull, rig, error) || !need_viscosity(speed, error))
        return false;
    speed->FD = hull_tow_force(&hull, speed->V, speed->rho, speed->nu);
    return true;
}

static bool find_tow_force(struct propulsion_test *test, const struct invocation *call,
                           struct error *error)
{
    const struct rig *rig = test->set.rig;
    const bool rig_overrides = !test->source.table && rig && hull_is_given(rig);
    double given = NAN;

    if (option_given(&call->arguments, "fd") && !take_one_force(test, call, "fd", &given, error))
        return false;
    for (struct propulsion_speed *at = test->speeds; at < test->speeds + test->speed_count; at++) {
        if (!isnan(given))
            at->FD = given;
        else if ((rig_overrides || isnan(at->FD)) && !tow_force_at(at, rig, error))
            return false;
        for (size_t i = 0; !test->has_tow_force && i < at->run_count; i++)
            at->runs[i].F = at->FD;
    }
    return true;
}

static void read_figures(struct propulsion_test *test)
{
    const struct rig *rig = test->set.rig;
    struct scaler *scaler = allocate(1, sizeof *scaler);
    struct error no_inputs;
    const int column = rig && scaler_init_nominal(scaler, rig, &no_inputs)
                           ? layout_find(&scaler->layout, "tow_force")
                           : -1;

    test->u_resistance = rig ? rig_number(rig_section(rig, "hull", NULL), "u_resistance") : NAN;
    test->u_tow_force = column < 0 ? NAN : scaler->scales[column].u_absolute;
    test->u_tow_relative = column < 0 ? NAN : scaler->scales[column].u_relative;
    free(scaler);
}

bool propulsion_find_forces(struct propulsion_test *test, const struct invocation *call,
                            struct error *error)
{
    read_figures(test);
    return find_resistance(test, call, error) && correct_temperature(test, error) &&
           find_tow_force(test, call, error);
}
