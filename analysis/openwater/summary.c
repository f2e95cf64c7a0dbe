/* The result: its main figures, what is doubtful about it, and the order of its parts. */
#include "analysis/openwater/test.h"
#include "base/json.h"
#include "base/memory.h"
#include <gsl/gsl_sort_double.h>
#include <math.h>

#define MIN_SHAFT_DEPTH 1.5   /* Diameters; nearer the surface the propeller draws air. */
#define IMPLAUSIBLE_PEAK 0.12 /* What a good propeller's efficiency becomes with 10 KQ for KQ. */

/* The J farthest from any that was measured, between the bollard pull and zero thrust. */
static double next_J(const struct open_water_test *test, double J0)
{
    const size_t count = test->set.count;
    AUTO_FREE double *J = allocate(count, sizeof *J);
    double best = 0, farthest = 0;

    for (size_t i = 0; i < count; i++)
        J[i] = open_J(test->set.points[i].point);
    gsl_sort(J, 1, count);
    for (size_t i = 1; i < count && !(J[i - 1] > J0); i++)
        if ((J[i] - J[i - 1]) / 2 > farthest) {
            farthest = (J[i] - J[i - 1]) / 2;
            best = J[i] - farthest;
        }
    const double lowest = count ? J[0] : INFINITY, highest = J[count ? count - 1 : 0];

    /* Upwards in short steps, since an extrapolated J0 may be far out. */
    const double room_above = isnan(J0) ? 0.2 : J0 - highest;

    if (lowest > fmax(farthest, room_above))
        return 0;
    return room_above > farthest ? highest + fmin(room_above, 0.2) : best;
}

static json_t *fit_json(const struct open_water_curves *curves)
{
    const size_t terms = curves->KT.degree + 1;

    return json_pack("{so so si s{so so} sI}", "KT",
                     json_from_numbers(curves->KT.coefficients, terms), "KQ",
                     json_from_numbers(curves->KQ.coefficients, terms), "degree", curves->KT.degree,
                     "see", "KT", json_from_number(curves->KT.see), "KQ",
                     json_from_number(curves->KQ.see), "dof", (json_int_t)curves->KT.dof);
}

static bool peak_is_at_end(const struct open_water_curves *curves, double best_J)
{
    return best_J <= curves->J_min || best_J >= curves->J_max;
}

static void summarise(const struct open_water_test *test, struct document *document)
{
    const struct open_water_curves *curves = &test->curves;
    const double best_J = test->faired ? fairing_best_J(curves) : NAN;
    const double J0 = test->faired ? fairing_zero_thrust_J(curves) : NAN;
    json_t *result = document_result(document);

    json_object_set_new(result, "wall_corrected", json_boolean(test->wall_corrected));
    json_object_set_new(result, "fit", test->faired ? fit_json(curves) : json_null());
    json_put_number(result, "J_min", test->faired ? curves->J_min : NAN);
    json_put_number(result, "J_max", test->faired ? curves->J_max : NAN);
    json_put_number(result, "eta0_max", fairing_eta0(curves, best_J));
    json_put_number(result, "J_at_eta0_max", best_J);
    json_put_number(result, "J0", J0);
    json_object_set_new(result, "J0_extrapolated",
                        isnan(J0) ? json_null() : json_boolean(!fairing_covers(curves, J0)));
    json_put_number(result, "effective_pitch", J0 * test->set.diameter_m);
    json_put_number(result, "next_J", next_J(test, J0));

    points_range_fact(&test->set, document, "Shaft rate n", FIELD_n, 1, 2, "1/s");
    points_range_fact(&test->set, document, "Reynolds number Re_{0.7}", FIELD_Re07, 1e-6, 3,
                      "million");
    if (test->wall_corrected)
        document_fact(document, "Wall correction", "Glauert's; curves are against the corrected J");
    if (!test->faired)
        return;
    document_fact(document, "Fairing", "degree %d, through %zu points from J = %.3f to %.3f",
                  curves->KT.degree, test->set.count, fmax(curves->J_min, 0), curves->J_max);
    if (!isnan(best_J))
        document_fact(document, "Peak efficiency η_{0}", "%.4f ± %.4f at J = %.3f%s",
                      fairing_eta0(curves, best_J), open_water_u95(test, CURVE_ETA0, best_J),
                      best_J,
                      peak_is_at_end(curves, best_J) ? " (the end of the measured range)" : "");
    if (!isnan(J0))
        document_fact(document, "Zero thrust", "J = %.3f%s", J0,
                      fairing_covers(curves, J0) ? "" : " (extrapolated)");
    document_number(document, "Effective pitch", 1000 * J0 * test->set.diameter_m, 1, "mm");
}

static void check_conditions(const struct point_set *set, double min_reynolds,
                             struct document *document)
{
    const double depth = set->propeller.shaft_depth / set->diameter_m;
    double lowest = INFINITY;
    size_t low = 0, corrected = 0;

    json_put_number(document_result(document), "min_reynolds", min_reynolds);
    for (size_t i = 0; i < set->count; i++) {
        const double reynolds = set->points[i].point->Re07;

        low += reynolds < min_reynolds;
        lowest = fmin(lowest, reynolds);
        corrected += !isnan(set->points[i].point->J_corrected);
    }
    if (low)
        document_warning(document,
                         "The Reynolds number is below %.0f at %zu of %zu points, down to %.0f: "
                         "laminar flow on the blades may distort the curves.",
                         min_reynolds, low, set->count, lowest);
    if (depth < MIN_SHAFT_DEPTH - 1e-9)
        document_warning(
            document, "The shaft is %.2f diameters deep, less than %g: the propeller may draw air.",
            depth, MIN_SHAFT_DEPTH);
    if (!isnan(points_mean(set, FIELD_F)))
        document_warning(document, "The points have a tow force. If the propeller worked behind a "
                                   "hull, these are not its open-water curves.");
    if (corrected && corrected < set->count)
        document_warning(document, "Only %zu of %zu points are corrected for a tunnel's walls.",
                         corrected, set->count);
}

static void check_outliers(const struct open_water_test *test, struct document *document)
{
    for (size_t i = 0; i < test->set.count; i++) {
        const struct point *point = test->set.points[i].point;

        if (open_water_outlier_score(test, point) <= 1)
            continue;
        AUTO_FREE char *name = test_point_name(&test->set.points[i]);

        document_warning(document,
                         "The point at J = %.4f (%s) is an outlier: KT is %+.4f and 10 KQ %+.4f "
                         "from the curves. It is kept in the fit.",
                         open_J(point), name, open_water_residual(test, CURVE_KT, point),
                         10 * open_water_residual(test, CURVE_KQ, point));
    }
}

static void check_peak(const struct open_water_curves *curves, struct document *document)
{
    const double J = fairing_best_J(curves), eta0 = fairing_eta0(curves, J);

    if (isnan(J))
        document_warning(document, "The curves have no efficiency: check the signs of T and Q.");
    else if (eta0 > ideal_efficiency(J, faired_value(&curves->KT, J)))
        document_warning(document, "The peak efficiency exceeds an ideal propeller's: check the "
                                   "tares, the calibration and the degree of the fit.");
    else if (eta0 < IMPLAUSIBLE_PEAK && J > 0.3)
        document_warning(document,
                         "The peak efficiency is only %.3f. Does a column named KQ hold 10 KQ, or "
                         "is a unit wrong?",
                         eta0);
    else if (peak_is_at_end(curves, J))
        document_warning(document, "The efficiency is highest at an end of the measured range, so "
                                   "its true peak was not measured.");
}

bool openwater_analyse(const struct point_source *source, const struct openwater_settings *settings,
                       struct document *document, struct error *error)
{
    AUTO(open_water_free) struct open_water_test test = {0};

    if (!source->table && !isnan(settings->section_area))
        return fail_usage(error, "--section-area is for a table; `dyno reprocess` corrects a run");
    if (settings->shaft_rate <= 0)
        return fail_usage(error, "--shaft-rate must be above 0");
    if (settings->step < 0.001)
        return fail_usage(error, "--step must be at least 0.001");
    if (!open_water_load(&test, source, settings, error))
        return false;
    document_title(document, "Open-water test");
    points_describe(&test.set, document);
    summarise(&test, document);
    check_conditions(&test.set, settings->min_reynolds, document);
    check_outliers(&test, document);
    if (test.faired)
        check_peak(&test.curves, document);
    else
        document_warning(document, "There are too few points to fair curves.");

    struct plot *diagram = open_water_diagram(&test, document);

    open_water_tables(&test, settings->step, document);
    if (test.faired)
        open_water_residuals(&test, document);
    open_water_uncertainty(&test, document);
    return open_water_compare(&test, settings, diagram, document, error);
}
