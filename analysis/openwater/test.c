/* From loaded points to faired curves. */
#include "analysis/openwater/test.h"
#include "base/json.h"
#include "base/memory.h"
#include "analysis/points/curves.h"
#include "hydro/tunnel.h"
#include <math.h>
#include <stdlib.h>

#define SMALLEST_OUTLIER                                                                           \
    0.002 /* Of the largest value: less may be the polynomial's own misfit.                        \
           */

const struct curve_style curve_styles[CURVE_KINDS] = {
    {"KT", "K_{T}", 1}, {"KQ", "10 K_{Q}", 10}, {"eta0", "η_{0}", 1}};

static const struct point_column columns[] = {{"sigma_n", "", NULL, false}, {0}};
enum { SIGMA_N_COLUMN };

struct open_water_settings open_water_defaults(int degree)
{
    return (struct open_water_settings){.degree = degree, .section_area = NAN, .min_sigma_n = NAN};
}

double open_J(const struct test_point *point)
{
    const double corrected = json_get_number(point->json, "J_corrected");

    return isnan(corrected) ? point->J : corrected;
}

double open_eta0(const struct test_point *point)
{
    return fabs(point->V) < RESTING_SPEED && point->J < 0
               ? 0
               : open_water_eta0(open_J(point), point->KT, point->KQ);
}

double curve_value(const struct open_water_curves *curves, enum curve_kind kind, double J)
{
    if (kind == CURVE_ETA0)
        return fairing_eta0(curves, J);
    return faired_value(kind == CURVE_KT ? &curves->KT : &curves->KQ, J);
}

double curve_u(const struct open_water_curves *curves, enum curve_kind kind, double J)
{
    if (kind == CURVE_ETA0)
        return fairing_eta0_u(curves, J);
    return faired_u(kind == CURVE_KT ? &curves->KT : &curves->KQ, J);
}

static void add_flag(const struct test_point *point, const char *flag)
{
    json_t *flags = json_object_get(point->json, "flags");

    if (!json_has_text(flags, flag))
        json_array_append_new(flags, json_string(flag));
}

/* The pressure was lowered from another point at the same J and n, as in a cavitation test. */
static bool is_lowered(const struct point_set *set, const struct test_point *point)
{
    for (size_t i = 0; !isnan(point->extra[SIGMA_N_COLUMN]) && i < set->count; i++) {
        const struct test_point *other = &set->points[i];

        if (point->extra[SIGMA_N_COLUMN] < 0.9 * other->extra[SIGMA_N_COLUMN] &&
            fabs(other->J - point->J) < 0.005 && !(fabs(other->n / point->n - 1) > 0.02))
            return true;
    }
    return false;
}

static void select_points(struct point_set *set, const struct open_water_settings *settings)
{
    if (!settings->keep_waits)
        points_leave_out_waits(set);
    for (size_t i = set->count; i-- > 0;) {
        const struct test_point *point = &set->points[i];

        if (point->n < 0)
            points_leave_out(set, i, "the shaft turns astern");
        else if (isnan(point->V) ? point->J < -0.005 : point->V <= -RESTING_SPEED)
            points_leave_out(set, i, "the propeller moves astern");
        else if (point->extra[SIGMA_N_COLUMN] < settings->min_sigma_n)
            points_leave_out(set, i, "sigma_n is below %g", settings->min_sigma_n);
        else if (isnan(settings->min_sigma_n) && is_lowered(set, point))
            points_leave_out(set, i, "may cavitate: this J was also run at a higher pressure");
    }
}

/* The correction depends only on J, KT and the blockage, so n and rho may as well be 1. */
static void correct_for_walls(const struct test_point *point, double section_area)
{
    const double D = point->diameter_m;
    const struct operating_point at = {point->J * D, 1, point->KT * pow(D, 4), 0};
    const struct wall_correction wall = tunnel_wall_correction(section_area, at, D, 1);

    json_put_number(point->json, "J_corrected", point->J * wall.speed_ratio);
    if (!wall.applies || wall.doubtful)
        add_flag(point, wall.applies ? "wall_doubtful" : "wall_uncorrected");
}

static bool correct_table(struct point_set *set, double section_area, struct error *error)
{
    if (!isnan(section_area) && isnan(set->diameter_m))
        return fail(error, "%s: the wall correction needs the propeller's --diameter", set->source);
    if (section_area <= disc_area(set->diameter_m))
        return fail(error, "a section of %g m2 cannot hold a propeller of %g m", section_area,
                    set->diameter_m);
    for (size_t i = 0; i < set->count; i++) {
        const struct test_point *point = &set->points[i];

        if (!isnan(section_area) && !json_object_get(point->json, "J_corrected"))
            correct_for_walls(point, section_area);
        if (json_object_get(point->json, "J_corrected"))
            json_put_number(point->json, "eta0_corrected", open_eta0(point));

        const double J = open_J(point);

        if (open_eta0(point) > 2 / (1 + sqrt(1 + 8 * point->KT / (M_PI * J * J))))
            add_flag(point, "above_ideal_efficiency");
    }
    return true;
}

static bool fair(struct open_water_test *test, int degree, struct error *error)
{
    const size_t count = test->set.count;
    double *J = allocate(3 * count + 1, sizeof *J), *KT = J + count, *KQ = KT + count;

    for (size_t i = 0; i < count; i++) {
        J[i] = open_J(&test->set.points[i]);
        KT[i] = test->set.points[i].KT;
        KQ[i] = test->set.points[i].KQ;
    }
    if (degree == DEGREE_AUTO)
        degree = (int)fmin(FAIRING_DEFAULT_DEGREE,
                           fmin((double)count - 2, (double)fairing_distinct_count(J, count) - 1));
    test->faired = degree > 0;

    const bool ok = !test->faired || fairing_fit(&test->curves, J, KT, KQ, count, degree, error);

    free(J);
    return ok;
}

/* Over 1 for an outlier. */
static double oddness(const struct open_water_test *test, const struct faired_curve *curve,
                      double J, double value)
{
    const double largest = fmax(fabs(faired_value(curve, test->curves.J_min)),
                                fabs(faired_value(curve, test->curves.J_max)));

    if (fabs(value - faired_value(curve, J)) < SMALLEST_OUTLIER * largest)
        return 0;
    return fabs(faired_studentized(curve, J, value)) / faired_outlier_limit(curve, test->set.count);
}

/* Marks every outlier, and gives the index of the worst, or the count if there is none. */
static size_t mark_outliers(const struct open_water_test *test)
{
    const struct open_water_curves *curves = &test->curves;
    size_t worst = test->set.count;
    double highest = 1;

    for (size_t i = 0; test->faired && i < test->set.count; i++) {
        const struct test_point *point = &test->set.points[i];
        const double J = open_J(point);
        const double odd = fmax(oddness(test, &curves->KT, J, point->KT),
                                oddness(test, &curves->KQ, J, point->KQ));
        json_t *residual = json_object();

        json_put_number(residual, "KT", point->KT - faired_value(&curves->KT, J));
        json_put_number(residual, "KQ", point->KQ - faired_value(&curves->KQ, J));
        json_object_set_new(point->json, "residual", residual);
        json_object_set_new(point->json, "outlier", json_boolean(odd > 1));
        if (odd > highest) {
            highest = odd;
            worst = i;
        }
    }
    return worst;
}

static bool explain_too_few(const struct point_set *set, struct error *error)
{
    const struct error cause = *error;
    const json_t *first = json_array_get(set->left_out, 0);
    char name[POINT_NAME_SIZE];

    if (!first)
        return fail(error, "%s: %s; measure more, or lower --degree", set->source, cause.message);
    point_name(first, name);
    return fail(error, "%s: %s; %zu left out, such as %s (%s)", set->source, cause.message,
                json_array_size(set->left_out), name, json_get_text(first, "reason"));
}

bool open_water_load(struct open_water_test *test, const struct invocation *call,
                     struct point_request request, const struct open_water_settings *settings,
                     struct error *error)
{
    struct point_set *set = &test->set;

    *test = (struct open_water_test){0};
    request.needs = NEED_COEFFICIENTS;
    request.columns = columns;
    if (!points_load(set, call, request, error))
        return false;
    select_points(set, settings);
    if (request.table && !correct_table(set, settings->section_area, error))
        return false;
    test->wall_corrected = !isnan(points_mean(set, "J_corrected"));

    while (fair(test, settings->degree, error)) {
        const size_t worst = mark_outliers(test);

        if (worst == set->count || !settings->drop_outliers)
            return true;
        points_leave_out(set, worst, "an outlier");
    }
    return explain_too_few(set, error);
}

bool curves_load(struct open_water_curves *curves, struct point_set *set,
                 const struct invocation *call, const char *source, int degree, struct error *error)
{
    const struct open_water_settings settings = open_water_defaults(degree);
    struct open_water_test test;
    const bool ok = open_water_load(&test, call, point_source(source), &settings, error) &&
                    (test.faired || fail(error, "%s: too few points for a curve", test.set.source));

    *curves = test.curves;
    *set = test.set;
    return ok;
}
