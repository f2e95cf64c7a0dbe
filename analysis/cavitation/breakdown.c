/* Thrust breakdown: sweeps of pressure at one J and one shaft rate. */
#include "base/json.h"
#include "base/memory.h"
#include "analysis/cavitation/observations.h"
#include <math.h>
#include <stdlib.h>

#define SAME_J 0.005
#define SAME_N 0.02     /* A fraction. */
#define SAME_SIGMA 0.02 /* A fraction: such points are repeats, and are averaged. */
#define WIDE_STEP 1.5   /* A ratio of sigmas, across which a straight line is a poor guess. */

/* As measured, where that is known. */
static double measured(const json_t *point, const char *key)
{
    const double value = json_get_number(point, key);

    return isnan(value) ? observation_corrected(point, key) : value;
}

static int by_falling_sigma(const void *left, const void *right)
{
    const double a = measured(*(json_t *const *)left, "sigma_n");
    const double b = measured(*(json_t *const *)right, "sigma_n");

    return (a < b) - (a > b);
}

static bool same_condition(const json_t *a, const json_t *b)
{
    return fabs(measured(a, "J") - measured(b, "J")) <= SAME_J &&
           !(fabs(json_get_number(a, "n") / json_get_number(b, "n") - 1) > SAME_N);
}

/* Gives the number of levels; sigma and KT have room for every point. */
static size_t average_levels(const json_t *points, double *sigma, double *KT)
{
    size_t levels = 0, i;
    double repeats = 0;
    const json_t *point;

    json_array_foreach (points, i, point) {
        const double own = measured(point, "sigma_n");

        if (!levels || own < (1 - SAME_SIGMA) * sigma[levels - 1]) {
            levels++;
            repeats = 0;
        }
        repeats++;
        sigma[levels - 1] += (own - sigma[levels - 1]) / repeats;
        KT[levels - 1] += (json_get_number(point, "KT") - KT[levels - 1]) / repeats;
    }
    return levels;
}

static void put_breakdown(json_t *sweep, const double *sigma, const double *KT, size_t levels,
                          double fraction)
{
    const double found = thrust_breakdown_sigma(sigma, KT, levels, fraction);
    size_t below = 1;

    while (below < levels && KT[below] >= fraction * KT[0])
        below++;
    json_put_number(sweep, "sigma_n", found);
    json_put_number(sweep, "sigma_n_below", below < levels ? sigma[below] : NAN);
    json_put_number(sweep, "sigma_n_above", below < levels ? sigma[below - 1] : NAN);
}

/* NULL unless the points, in falling sigma, are at several pressures. */
static json_t *sweep_json(json_t *points, double fraction)
{
    const size_t count = json_array_size(points);
    double *sigma = allocate(2 * count, sizeof *sigma), *KT = sigma + count;
    const size_t levels = average_levels(points, sigma, KT);
    const json_t *first = json_array_get(points, 0);
    json_t *sweep = levels > 1 && KT[0] > 0 ? json_object() : NULL;

    for (size_t i = 0; sweep && i < count; i++) {
        json_t *point = json_array_get(points, i);

        json_put_number(point, "KT_ratio", json_get_number(point, "KT") / KT[0]);
        json_put_number(point, "KQ_ratio",
                        json_get_number(point, "KQ") / json_get_number(first, "KQ"));
    }
    if (sweep) {
        json_put_number(sweep, "J", measured(first, "J"));
        json_put_number(sweep, "n", json_get_number(first, "n"));
        json_put_number(sweep, "KT_reference", KT[0]);
        json_put_number(sweep, "sigma_n_reference", sigma[0]);
        json_put_number(sweep, "sigma_n_lowest", sigma[levels - 1]);
        json_put_number(sweep, "KT_ratio_lowest", KT[levels - 1] / KT[0]);
        put_breakdown(sweep, sigma, KT, levels, fraction);
        json_object_set(sweep, "points", points);
    }
    free(sigma);
    return sweep;
}

/* Lists of the points at one condition, each in falling sigma. */
static json_t *group_points(const json_t *points)
{
    const size_t count = json_array_size(points);
    json_t **sorted = allocate(count + 1, sizeof *sorted), *groups = json_array();

    for (size_t i = 0; i < count; i++)
        sorted[i] = json_array_get(points, i);
    qsort(sorted, count, sizeof *sorted, by_falling_sigma);
    for (size_t i = 0; i < count; i++) {
        size_t at = 0, place = 0;

        for (; at < json_array_size(groups); at++) {
            const json_t *first = json_array_get(json_array_get(groups, at), 0);

            if (same_condition(first, sorted[i]))
                break;
            place += measured(first, "J") < measured(sorted[i], "J");
        }
        if (at < json_array_size(groups))
            json_array_append(json_array_get(groups, at), sorted[i]);
        else
            json_array_insert_new(groups, place, json_pack("[O]", sorted[i]));
    }
    free(sorted);
    return groups;
}

static void draw_sweeps(const json_t *sweeps, double fraction, struct document *document)
{
    struct plot *thrust = document_plot(
        document, (struct plot_spec){"thrust-breakdown",
                                     "Thrust and torque as the pressure falls, over their values "
                                     "at the highest pressure.",
                                     .x = {"Cavitation number σ_{n}", .from_zero = true},
                                     .y = {.label = "K_{T} / K_{T0}"}});
    const json_t *sweep;
    char label[64];
    size_t i;

    snprintf(label, sizeof label, "%g %%", 100 * fraction);
    plot_rule_y(thrust, fraction, label);

    const bool has_torque = json_is_number(document_lookup(
        json_array_get(json_object_get(json_array_get(sweeps, 0), "points"), 0), "KQ_ratio"));
    struct plot *torque =
        has_torque ? plot_panel_below(thrust, (struct plot_axis){.label = "K_{Q} / K_{Q0}"}) : NULL;

    json_array_foreach (sweeps, i, sweep) {
        const json_t *point;
        size_t k;

        snprintf(label, sizeof label, "J = %.3f", json_get_number(sweep, "J"));
        for (struct plot *panel = thrust; panel; panel = panel == thrust ? torque : NULL) {
            struct series *series = plot_series(panel, label, i, DRAW_LINE | DRAW_MARKS);

            json_array_foreach (json_object_get(sweep, "points"), k, point)
                series_add(series, measured(point, "sigma_n"),
                           json_get_number(point, panel == thrust ? "KT_ratio" : "KQ_ratio"));
        }
    }
}

static void list_sweeps(const json_t *sweeps, double fraction, struct document *document)
{
    static const struct document_column sweep_columns[] = {
        {"J", "J", "", 4, 0},
        {"n", "n", "1/s", 2, 0},
        {"KT_reference", "K_{T0}", "", 4, 0},
        {"sigma_n_reference", "Highest σ_{n}", "", 3, 0},
        {"sigma_n_lowest", "Lowest σ_{n}", "", 3, 0},
        {"KT_ratio_lowest", "K_{T}/K_{T0} there", "", 4, 0},
        {"breakdown", "Breakdown σ_{n}", "", 3, 0},
        {"sigma_n_below", "Between", "", 3, 0},
        {"sigma_n_above", "and", "", 3, 0},
        {0},
    };
    static const struct document_column point_columns[] = {
        POINT_ORIGIN_COLUMNS,
        {"V", "V", "m/s", 3, 0},
        {"n", "n", "1/s", 3, 0},
        {"p", "p", "kPa", 2, 1e-3},
        {"J", "J", "", 4, 0},
        {"sigma_n", "σ_{n}", "", 3, 0},
        {"sigma_V", "σ_{V}", "", 3, 0},
        {"KT", "K_{T}", "", 4, 0},
        {"KQ", "10K_{Q}", "", 4, 10},
        {"KT_ratio", "K_{T}/K_{T0}", "", 4, 0},
        {0},
    };
    json_t *rows = json_deep_copy(sweeps), *points = json_array(), *row;
    char caption[100];
    size_t i;

    json_array_foreach (rows, i, row) {
        const double sigma = json_get_number(row, "sigma_n");
        const double below = json_get_number(row, "sigma_n_below");
        const double above = json_get_number(row, "sigma_n_above");

        json_object_set_new(row, "breakdown",
                            isnan(sigma) ? json_string("not reached") : json_real(sigma));
        json_array_extend(points, json_object_get(row, "points"));
        if (above > WIDE_STEP * below)
            document_warning(document,
                             "At J = %.3f the breakdown is known only to lie between sigma_n %.2f "
                             "and %.2f: measure between them.",
                             json_get_number(row, "J"), below, above);
    }
    snprintf(caption, sizeof caption, "Where K_{T} falls through %g %% of K_{T0}", 100 * fraction);
    document_table(document, caption, sweep_columns, rows);
    document_table(document, "Points of the sweeps", point_columns, points);
    json_decref(points);
    json_decref(rows);
}

size_t cavitation_breakdown(struct observations *seen, double fraction, struct document *document)
{
    json_t *groups = group_points(seen->points), *sweeps = json_array(), *group;
    size_t i;

    json_array_foreach (groups, i, group) {
        json_t *sweep = sweep_json(group, fraction), *point;
        size_t k;

        if (sweep) {
            json_array_append_new(sweeps, sweep);
            continue;
        }
        json_array_foreach (group, k, point)
            json_put_text(point, "reason",
                          json_get_number(point, "KT") > 0 ? "this J was run at one pressure only"
                                                           : "it gives no thrust");
        json_array_extend(seen->left_out, group);
    }
    json_decref(groups);
    json_put_number(document_result(document), "breakdown_fraction", fraction);
    json_object_set_new(document_result(document), "breakdown", sweeps);
    if (json_array_size(sweeps)) {
        document_heading(document, "Thrust breakdown");
        draw_sweeps(sweeps, fraction, document);
        list_sweeps(sweeps, fraction, document);
    }
    return json_array_size(sweeps);
}
