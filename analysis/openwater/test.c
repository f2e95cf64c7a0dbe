/* From loaded points to faired curves. */
#include "analysis/openwater/test.h"
#include "base/json.h"
#include "base/memory.h"
#include <math.h>

/* A residual below this fraction of the curve's largest value may be the polynomial's misfit. */
#define SMALLEST_OUTLIER 0.002

/* Points are of one condition if a tunnel could not hold J and n (a fraction) any closer. */
#define SAME_J 0.005
#define SAME_N 0.02
#define LOWERED_SIGMA 0.9 /* A fraction of another point's: more than the barometer's change. */

const struct openwater_settings openwater_defaults = {
    .degree = FAIRING_DEFAULT_DEGREE,
    .step = NAN,
    .section_area = NAN,
    .min_sigma_n = NAN,
    .shaft_rate = NAN,
    .min_reynolds = 2e5, /* Below it, the flow on model blades is largely laminar. */
};

const struct curve_style curve_styles[CURVE_KINDS] = {
    [CURVE_KT] = {FIELD_KT, "KT", "K_{T}", 1},
    [CURVE_KQ] = {FIELD_KQ, "KQ", "10 K_{Q}", 10},
    [CURVE_ETA0] = {FIELD_eta0, "eta0", "η_{0}", 1},
};

double open_J(const struct point *point)
{
    return isnan(point->J_corrected) ? point->J : point->J_corrected;
}

double open_eta0(const struct test_point *item)
{
    const struct point *point = item->point;

    return fabs(point->V) < item->rest_speed && point->J < 0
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

/* What the search for lowered pressures compares. It visits every pair of points, so it reads these
 * from a compact array: the points themselves are too large for the processor's cache. */
struct tunnel_state {
    double J, n, sigma_n;
};

/* The pressure was lowered from another point at the same J and n, as in a cavitation test. */
static bool is_lowered(const struct tunnel_state *others, size_t count, const struct point *point)
{
    for (size_t i = 0; !isnan(point->sigma_n) && i < count; i++)
        if (point->sigma_n < LOWERED_SIGMA * others[i].sigma_n &&
            fabs(others[i].J - point->J) < SAME_J && !(fabs(others[i].n / point->n - 1) > SAME_N))
            return true;
    return false;
}

/* What surrounds a carriage run: the wait before it starts, and its return. */
static void leave_out_waits(struct point_set *set)
{
    for (size_t i = set->count; i-- > 0;) {
        const struct test_point *item = &set->points[i];

        if (test_point_is_return(item))
            points_leave_out(set, i, "the carriage's return");
        else if (fabs(item->point->V) < item->rest_speed &&
                 (item->point->n > 0 ? item->run_moves_ahead : item->run_moves))
            points_leave_out(set, i, "a wait at rest, before or after the carriage's run");
    }
}

static void select_points(struct point_set *set, const struct openwater_settings *settings)
{
    const double rate = settings->shaft_rate;
    const size_t count = set->count;
    AUTO_FREE struct tunnel_state *states = allocate(count, sizeof *states);

    for (size_t i = 0; i < count; i++) {
        const struct point *point = set->points[i].point;

        states[i] = (struct tunnel_state){point->J, point->n, point->sigma_n};
    }
    for (size_t i = count; i-- > 0;) {
        const struct point *point = set->points[i].point;
        const size_t count_before = set->count;

        if (point->n < 0)
            points_leave_out(set, i, "the shaft turns astern");
        else if (isnan(point->V) ? point->J < -SAME_J : point->V <= -set->points[i].rest_speed)
            points_leave_out(set, i, "the propeller moves astern");
        else if (!isnan(rate) && !(fabs(point->n / rate - 1) <= SAME_N))
            points_leave_out(set, i, "n is not within %g %% of %g 1/s", 100 * SAME_N, rate);
        else if (point->sigma_n < settings->min_sigma_n)
            points_leave_out(set, i, "sigma_n is below %g", settings->min_sigma_n);
        else if (isnan(settings->min_sigma_n) && is_lowered(states, count, point))
            points_leave_out(set, i, "may cavitate: this J was also run at a higher pressure");
        if (set->count < count_before)
            states[i].sigma_n = NAN; /* What is left out lowers no other point. */
    }
}

/* The correction depends only on J, KT and the blockage, so n and rho may as well be 1. */
static void correct_for_walls(struct point *point, double section_area)
{
    const struct operating_point at = {point->J * point->D, 1, point->KT * pow(point->D, 4), 0};
    const struct wall_correction wall = tunnel_wall_correction(section_area, at, point->D, 1);

    point->J_corrected = point->J * wall.speed_ratio;
    if (!wall.applies || wall.doubtful)
        point->flags |= FLAG_BIT(wall.applies ? FLAG_WALL_DOUBTFUL : FLAG_WALL_UNCORRECTED);
}

/* Does for a table's rows what the reduction has done for stored points. */
static bool correct_table(struct point_set *set, double section_area, struct error *error)
{
    if (!isnan(section_area) && isnan(set->diameter_m))
        return fail(error, "%s: the wall correction needs the propeller's --diameter", set->source);
    if (section_area <= disc_area(set->diameter_m))
        return fail(error, "a section of %g m2 cannot hold a propeller of %g m", section_area,
                    set->diameter_m);
    for (size_t i = 0; i < set->count; i++) {
        struct point *point = set->points[i].point;

        if (!isnan(section_area) && isnan(point->J_corrected))
            correct_for_walls(point, section_area);

        const double eta0 = open_eta0(&set->points[i]);

        if (!isnan(point->J_corrected)) {
            point->eta0_corrected = eta0;
            point->present |= fields_with(FIELD_NEEDS_WALLS);
        }
        if (eta0 > ideal_efficiency(open_J(point), point->KT))
            point->flags |= FLAG_BIT(FLAG_ABOVE_IDEAL_EFFICIENCY);
    }
    return true;
}

static bool fair(struct open_water_test *test, int degree, struct error *error)
{
    const size_t count = test->set.count;
    AUTO_FREE double *J = allocate(3 * count, sizeof *J);
    double *KT = J + count, *KQ = KT + count;

    for (size_t i = 0; i < count; i++) {
        J[i] = open_J(test->set.points[i].point);
        KT[i] = test->set.points[i].point->KT;
        KQ[i] = test->set.points[i].point->KQ;
    }
    if (degree == DEGREE_AUTO)
        degree = (int)fmin(FAIRING_DEFAULT_DEGREE,
                           fmin((double)count - 2, (double)fairing_distinct_count(J, count) - 1));
    test->faired = degree > 0;
    return !test->faired || fairing_fit(&test->curves, J, KT, KQ, count, degree, error);
}

double open_water_residual(const struct open_water_test *test, enum curve_kind kind,
                           const struct point *point)
{
    return point->values[curve_styles[kind].field] -
           curve_value(&test->curves, kind, open_J(point));
}

double open_water_outlier_score(const struct open_water_test *test, const struct point *point)
{
    const double J = open_J(point);
    double score = 0;

    for (enum curve_kind kind = CURVE_KT; test->faired && kind <= CURVE_KQ; kind++) {
        const struct faired_curve *curve = kind == CURVE_KT ? &test->curves.KT : &test->curves.KQ;
        const double value = point->values[curve_styles[kind].field];
        const double largest = fmax(fabs(faired_value(curve, test->curves.J_min)),
                                    fabs(faired_value(curve, test->curves.J_max)));

        if (fabs(value - faired_value(curve, J)) >= SMALLEST_OUTLIER * largest)
            score = fmax(score, fabs(faired_studentized(curve, J, value)) /
                                    faired_outlier_limit(curve, test->set.count));
    }
    return score;
}

/* False if there is none. */
static bool drop_worst_outlier(struct open_water_test *test)
{
    size_t worst = 0;
    double highest = 1;

    for (size_t i = 0; i < test->set.count; i++) {
        const double score = open_water_outlier_score(test, test->set.points[i].point);

        if (score > highest) {
            highest = score;
            worst = i;
        }
    }
    if (highest > 1)
        points_leave_out(&test->set, worst, "an outlier");
    return highest > 1;
}

static bool explain_too_few(const struct point_set *set, struct error *error)
{
    const struct error cause = *error;
    const json_t *first = json_array_get(set->left_out, 0);
    AUTO_FREE char *name = point_name(first);

    if (!first)
        return fail(error, "%s: %s; measure more, or lower --degree", set->source, cause.message);
    return fail(error, "%s: %s; %zu left out, such as %s (%s)", set->source, cause.message,
                json_array_size(set->left_out), name, json_get_text(first, "reason"));
}

bool open_water_load(struct open_water_test *test, const struct point_source *source,
                     const struct openwater_settings *settings, struct error *error)
{
    static const struct point_column columns[] = {{"sigma_n", ""}, {0}};
    struct point_set *set = &test->set;
    double section_area = settings->section_area;

    *test = (struct open_water_test){0};
    if (!points_load(set, source, (struct point_request){NEED_COEFFICIENTS, columns, false}, error))
        return false;
    if (!settings->keep_waits)
        leave_out_waits(set);
    select_points(set, settings);
    if (isnan(section_area) && !source->is_reference)
        section_area = set->setup->tunnel.section_area;
    if (source->table && !correct_table(set, section_area, error))
        return false;
    test->wall_corrected = !isnan(points_mean(set, FIELD_J_corrected));

    while (fair(test, settings->degree, error))
        if (!settings->drop_outliers || !drop_worst_outlier(test))
            return true;
    return explain_too_few(set, error);
}

void open_water_free(struct open_water_test *test)
{
    points_free(&test->set);
}

bool openwater_curves(struct open_water_curves *curves, struct point_set *set,
                      const struct point_source *source, int degree, struct error *error)
{
    struct openwater_settings settings = openwater_defaults;
    struct open_water_test test;

    settings.degree = degree;

    const bool ok = open_water_load(&test, source, &settings, error) &&
                    (test.faired || fail(error, "%s: too few points for a curve", test.set.source));

    *curves = test.curves;
    *set = test.set;
    return ok;
}
