#include "analysis/fourquadrant/parts.h"
#include "base/json.h"
#include "base/memory.h"
#include <math.h>
#include <stdlib.h>

enum star_load { STAR_THRUST, STAR_TORQUE, LOADS };

static const struct load_style {
    const char *key, *label;
    double scale;
} loads[LOADS] = {
    [STAR_THRUST] = {"CT_star", "C_{T}*", 1}, [STAR_TORQUE] = {"CQ_star", "10C_{Q}*", 10}};

static double load_of(const struct quadrant_point *point, enum star_load load)
{
    return load == STAR_THRUST ? point->c.CT_star : point->c.CQ_star;
}

/* Adds one load's coefficients to the fit, and to the rows of their table. */
static void put_series(json_t *fit, json_t *rows, const char *key, const struct beta_series *series)
{
    const double *terms = series->fit.coefficients;
    json_t *cosines = json_array(), *sines = json_array();

    for (size_t k = 0; k < json_array_size(rows); k++) {
        json_t *A = json_from_number(terms[k ? 2 * k - 1 : 0]);
        json_t *B = json_from_number(k ? terms[2 * k] : 0);

        json_array_append(cosines, A);
        json_array_append(sines, B);
        json_object_set_new(json_array_get(rows, k), key, json_pack("{so so}", "A", A, "B", B));
    }
    json_object_set_new(fit, key,
                        json_pack("{so so so}", "A", cosines, "B", sines, "see",
                                  json_from_number(series->fit.see)));
}

static void describe_series(const struct beta_series *series, struct document *document)
{
    static const struct document_column columns[] = {{"k", "k", "", 0, 0},
                                                     {"CT_star.A", "A of C_{T}*", "", 6, 0},
                                                     {"CT_star.B", "B of C_{T}*", "", 6, 0},
                                                     {"CQ_star.A", "A of C_{Q}*", "", 7, 0},
                                                     {"CQ_star.B", "B of C_{Q}*", "", 7, 0},
                                                     {0}};
    json_t *fit = json_pack("{si}", "harmonics", series->harmonics), *rows = json_array();

    for (int k = 0; k <= series->harmonics; k++)
        json_array_append_new(rows, json_pack("{si}", "k", k));
    for (enum star_load load = 0; load < LOADS; load++)
        put_series(fit, rows, loads[load].key, &series[load]);
    json_object_set_new(document_result(document), "fit", fit);
    document_fact(document, "Harmonics", "%d", series->harmonics);
    document_fact(document, "Standard error", "%.2g in CT*, %.2g in CQ*",
                  series[STAR_THRUST].fit.see, series[STAR_TORQUE].fit.see);
    document_table(document, "The series: the sum of A cos(kβ) + B sin(kβ)", columns, rows);
    json_decref(rows);
}

static void draw_load(struct plot *plot, const struct quadrant_test *test, enum star_load index,
                      const struct beta_series *series)
{
    const struct load_style *load = &loads[index];

    if (series) {
        struct series *curve = plot_series(plot, load->label, index, DRAW_LINE | DRAW_BAND);

        for (int beta = 0; beta <= 360; beta++) {
            const double value = load->scale * beta_series_value(series, beta);
            const double half = load->scale * beta_series_band(series, beta);

            series_add_range(curve, beta, value, value - half, value + half);
        }
    }
    struct series *marks = plot_series(plot, load->label, index, DRAW_MARKS);

    for (size_t i = 0; i < test->count; i++) {
        const struct quadrant_point *point = &test->points[i];
        const double U95 = index == STAR_THRUST ? point->U95.CT_star : point->U95.CQ_star;

        series_add_bars(marks, point->c.beta_deg, load->scale * load_of(point, index), NAN,
                        load->scale * U95);
    }
}

static void draw(const struct quadrant_test *test, const struct beta_series *series,
                 struct document *document)
{
    static const char *const names[MODES] = {"1 ahead", "2 crash-back", "3 astern",
                                             "4 crash-ahead"};
    struct plot *plot =
        document_plot(document, (struct plot_spec){.name = "four-quadrant",
                                                   .caption = "Thrust and torque in four quadrants",
                                                   .shape = PLOT_TALL,
                                                   .x = {"Advance angle β [deg]", 0, 360, 45},
                                                   .y = {"C_{T}*, 10C_{Q}*"}});

    for (int i = 0; i < MODES; i++)
        plot_rule_x(plot, 90 * i, names[i]);
    for (size_t i = 0; i < LOADS; i++)
        draw_load(plot, test, i, series ? &series[i] : NULL);
}

void quadrant_series(const struct quadrant_test *test, int harmonics, struct document *document)
{
    const size_t count = test->count;
    struct beta_series *series = allocate(LOADS, sizeof *series);
    double *angles = allocate(2 * count, sizeof *angles), *values = angles + count;
    int most = harmonics ? harmonics : SERIES_USUAL_HARMONICS;
    bool fitted = true;

    for (size_t i = 0; i < count; i++)
        angles[i] = test->points[i].c.beta_deg;

    const double gap = beta_widest_gap(angles, count);

    for (enum star_load load = 0; fitted && load < LOADS; load++) {
        for (size_t i = 0; i < count; i++)
            values[i] = load_of(&test->points[i], load);
        fitted = beta_series_fit(&series[load], angles, values, count, most);
        most = series[load].harmonics;
    }
    draw(test, fitted ? series : NULL, document);
    json_object_set_new(document_result(document), "fit", json_null());
    if (!fitted)
        document_warning(document,
                         "There is no Fourier series: it needs four points or more, with "
                         "no gap over 180 degrees, and these %zu leave %.0f.",
                         count, gap);
    else if (most < harmonics)
        document_warning(document,
                         "%zu points with a gap of %.1f degrees carry only %d of the %d "
                         "harmonics asked for.",
                         count, gap, most, harmonics);
    if (fitted)
        describe_series(series, document);
    free(angles);
    free(series);
}
