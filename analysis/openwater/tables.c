/* The tables of measured and of faired values. */
#include "analysis/openwater/test.h"
#include "base/json.h"
#include "hydro/uncertainty.h"
#include "model/point_json.h"
#include <math.h>

#define GRID_SLACK 0.002 /* A bollard pull measured at J = 0.001 still gives the row for 0. */

/* Under the names that a table is read by, so that the file gives the same curves again. */
static void save_points(struct document *document, const json_t *rows)
{
    static const char *const keys[] = {"run",
                                       "point",
                                       "V",
                                       "n",
                                       "T",
                                       "Q",
                                       "rho",
                                       "J",
                                       "KT",
                                       "KQ",
                                       "eta0",
                                       "J_corrected",
                                       "eta0_corrected",
                                       "sigma_n",
                                       "Re07",
                                       "U95.J",
                                       "U95.KT",
                                       "U95.KQ",
                                       "U95.eta0",
                                       "convention",
                                       "flags"};
    struct document_column columns[COUNT_OF(keys) + 1] = {0};

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const enum point_field field = field_named(keys[i]);
        const char *unit = field < FIELD_COUNT ? field_table[field].unit : "";

        columns[i] = (struct document_column){keys[i], keys[i], unit};
    }
    document_data(document, columns, rows);
}

static json_t *point_row(const struct open_water_test *test, const struct test_point *item)
{
    static const char *const only_in_runs[] = {"dynamometer", "tare",     "zeros",    "U95",
                                               "budget",      "left_out", "channels", "rejected"};
    const struct point *point = item->point;
    json_t *row = point_result(item), *stored = point_to_json(point);

    for (size_t i = 0; !item->run && i < COUNT_OF(only_in_runs); i++)
        json_object_del(stored, only_in_runs[i]);
    json_object_update_missing_new(row, stored);
    if (test->faired) {
        json_t *residual = json_object();

        json_put_number(residual, "KT", open_water_residual(test, CURVE_KT, point));
        json_put_number(residual, "KQ", open_water_residual(test, CURVE_KQ, point));
        json_object_set_new(row, "residual", residual);
        json_object_set_new(row, "outlier", json_boolean(open_water_is_outlier(test, point)));
    }
    return row;
}

void open_water_points(const struct open_water_test *test, struct document *document)
{
    static const struct document_column columns[] = {
        POINT_ORIGIN_COLUMNS,
        {"V", "V", "m/s", 4, 0},
        {"n", "n", "1/s", 3, 0},
        {"T", "T", "N", 2, 0},
        {"Q", "Q", "Nm", 4, 0},
        {"J", "J", "", 4, 0},
        CURVE_COLUMNS("", "", 4),
        {"J_corrected", "J_{c}", "", 4, 0},
        {"eta0_corrected", "η_{0c}", "", 4, 0},
        {"sigma_n", "σ_{n}", "", 3, 0},
        {"Re07", "Re_{0.7}/10^{6}", "", 3, 1e-6},
        {0},
    };
    json_t *points = json_array();

    for (size_t i = 0; i < test->set.count; i++)
        json_array_append_new(points, point_row(test, &test->set.points[i]));
    document_table(document,
                   test->wall_corrected ? "Measured points; c marks the wall correction"
                                        : "Measured points",
                   columns, points);
    save_points(document, points);
    json_object_set_new(document_result(document), "points", points);
}

json_t *open_water_grid(double from, double to, double step)
{
    json_t *rows = json_array();

    if (isnan(step))
        step = to - from > 1.05 ? 0.1 : 0.05;
    while ((to - from) / step > MAX_TEST_POINTS)
        step *= 10;

    const double first = ceil((from - GRID_SLACK) / step);
    const double steps = floor((to + GRID_SLACK) / step) - first;

    for (int i = 0; i <= steps; i++)
        json_array_append_new(rows, json_pack("{sf}", "J", round((first + i) * step * 1e9) / 1e9));
    return rows;
}

static void fill_faired_row(const struct open_water_test *test, json_t *row)
{
    const double J = json_get_number(row, "J"), t = student_t95((double)test->curves.KT.dof);
    json_t *band = json_object(), *U95 = json_object();

    for (int kind = 0; kind < CURVE_KINDS; kind++) {
        json_put_number(row, curve_styles[kind].key, curve_value(&test->curves, kind, J));
        json_put_number(band, curve_styles[kind].key, t * curve_u(&test->curves, kind, J));
        json_put_number(U95, curve_styles[kind].key, open_water_u95(test, kind, J));
    }
    json_object_set_new(row, "band", band);
    json_object_set_new(row, "U95", U95);
}

static void list_polynomials(const struct open_water_curves *curves, struct document *document)
{
    static const char *const terms[FAIRING_TERMS] = {"1",  "J",  "J²", "J³", "J⁴",
                                                     "J⁵", "J⁶", "J⁷", "J⁸"};
    static const struct document_column columns[] = {
        {"term", "Term", "", 0, 0}, {"KT", "K_{T}", "", 6, 0}, {"KQ", "10K_{Q}", "", 6, 10}, {0}};
    json_t *rows = json_array();

    for (int k = 0; k <= curves->KT.degree; k++)
        json_array_append_new(rows, json_pack("{sssfsf}", "term", terms[k], "KT",
                                              curves->KT.coefficients[k], "KQ",
                                              curves->KQ.coefficients[k]));
    json_array_append_new(rows, json_pack("{sssfsf}", "term", "standard error", "KT",
                                          curves->KT.see, "KQ", curves->KQ.see));
    document_table(document, "Coefficients of the polynomials", columns, rows);
    json_decref(rows);
}

void open_water_faired(const struct open_water_test *test, double step, struct document *document)
{
    static const struct document_column columns[] = {
        {"J", "J", "", 3, 0},
        CURVE_COLUMNS("", "", 4),
        CURVE_COLUMNS("U95.", "±", 4),
        {0},
    };
    json_t *rows =
        test->faired ? open_water_grid(test->curves.J_min, test->curves.J_max, step) : json_array();

    json_object_set_new(document_result(document), "curve", rows);
    if (!test->faired)
        return;
    for (size_t i = 0; i < json_array_size(rows); i++)
        fill_faired_row(test, json_array_get(rows, i));
    document_heading(document, "Faired curves");
    document_table(document,
                   test->set.points[0].run
                       ? "Faired values, with 95 % intervals from the scatter and the budget"
                       : "Faired values, with 95 % intervals from the points' scatter alone",
                   columns, rows);
    list_polynomials(&test->curves, document);
}
