/* A test against a reference curve, or against another test. */
#include "analysis/openwater/test.h"
#include "base/json.h"
#include <math.h>
#include <stdlib.h>

static void fill_difference(json_t *row, const struct open_water_test *test,
                            const struct open_water_test *other)
{
    const double J = json_get_number(row, "J");
    json_t *reference = json_object(), *difference = json_object(), *U95 = json_object();
    json_t *beyond = json_array();

    for (int kind = 0; kind < CURVE_KINDS; kind++) {
        const char *key = curve_styles[kind].key;
        const double theirs = curve_value(&other->curves, kind, J);
        const double change = curve_value(&test->curves, kind, J) - theirs;
        const double interval =
            hypot(open_water_u95(test, kind, J), open_water_u95(other, kind, J));

        json_put_number(reference, key, theirs);
        json_put_number(difference, key, change);
        json_put_number(U95, key, interval);
        if (fabs(change) > interval + 1e-9)
            json_array_append_new(beyond, json_string(key));
    }
    json_object_set_new(row, "reference", reference);
    json_object_set_new(row, "difference", difference);
    json_object_set_new(row, "U95", U95);
    json_object_set_new(row, "beyond_U95", beyond);
}

static void draw_reference(struct plot *diagram, const struct open_water_test *other, size_t index)
{
    char *label = label_from_text(other->set.name);

    for (int kind = 0; kind < CURVE_KINDS; kind++) {
        struct series *series =
            plot_series(diagram, label, index ? index + 3 : 0, DRAW_LINE | DRAW_FAINT);

        open_water_draw_curve(series, &other->curves, kind, other->curves.J_min,
                              other->curves.J_max);
    }
    free(label);
}

static json_t *show_comparison(const struct open_water_test *test,
                               const struct open_water_test *other, double step,
                               struct document *document)
{
    static const struct document_column columns[] = {
        {"J", "J", "", 3, 0},
        CURVE_COLUMNS("reference.", "", 4),
        CURVE_COLUMNS("difference.", "Δ", 4),
        {"beyond_U95", "Beyond the 95 % interval", "", 0, 0},
        {0},
    };
    const struct open_water_curves *ours = &test->curves, *theirs = &other->curves;
    json_t *rows = test->faired ? open_water_grid(fmax(ours->J_min, theirs->J_min),
                                                  fmin(ours->J_max, theirs->J_max), step)
                                : json_array();
    json_t *comparison = json_pack("{so}", "curve", rows);
    const double best_J = fairing_best_J(theirs);

    for (size_t i = 0; i < json_array_size(rows); i++)
        fill_difference(json_array_get(rows, i), test, other);
    json_put_text(comparison, "source", other->set.source);
    json_put_text(comparison, "convention", convention_name(other->set.convention));
    json_object_set_new(comparison, "simulated", json_boolean(other->set.is_simulated));
    json_put_number(comparison, "eta0_max", fairing_eta0(theirs, best_J));
    json_put_number(comparison, "J_at_eta0_max", best_J);
    json_object_set(comparison, "left_out", other->set.left_out);

    document_heading(document, "Comparison with %s", other->set.name);
    document_fact(document, "Tare convention", "%s", convention_meaning(other->set.convention));
    document_fact(document, "Fairing", "degree %d, through %zu points; %zu left out",
                  theirs->KT.degree, other->set.count, json_array_size(other->set.left_out));
    if (!isnan(best_J))
        document_fact(document, "Peak efficiency η_{0}", "%.4f at J = %.3f",
                      fairing_eta0(theirs, best_J), best_J);
    if (test->faired && !json_array_size(rows))
        document_warning(document, "This test and %s share no range of J.", other->set.name);
    document_table(document, "The reference's faired values, and this test's less those", columns,
                   rows);
    return comparison;
}

static bool check_comparable(const struct open_water_test *test,
                             const struct open_water_test *other, struct error *error)
{
    const enum convention ours = test->set.convention, theirs = other->set.convention;

    if (!other->faired)
        return fail(error, "%s: too few points for a curve to compare with", other->set.source);
    if (ours && theirs && ours != theirs)
        return fail(error, "tare conventions cannot be mixed, but this test is %s and %s is %s",
                    convention_name(ours), other->set.source, convention_name(theirs));
    return true;
}

bool open_water_compare(const struct open_water_test *test, const struct point_source *source,
                        const struct openwater_settings *settings, struct plot *diagram,
                        struct document *document, struct error *error)
{
    struct openwater_settings usual = openwater_defaults;
    json_t *comparisons = json_array();
    bool ok = true;

    usual.degree = DEGREE_AUTO;
    json_object_set_new(document_result(document), "comparisons", comparisons);
    for (size_t i = 0; ok && settings->compare && settings->compare[i]; i++) {
        const struct point_source reference = point_source_reference(source, settings->compare[i]);
        struct open_water_test other;

        ok = open_water_load(&other, &reference, &usual, error) &&
             check_comparable(test, &other, error);
        if (ok) {
            draw_reference(diagram, &other, i);
            json_array_append_new(comparisons,
                                  show_comparison(test, &other, settings->step, document));
        }
        points_free(&other.set);
    }
    return ok;
}
