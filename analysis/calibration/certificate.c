#include "analysis/calibration/parts.h"
#include "base/json.h"
#include "hydro/uncertainty.h"
#include <string.h>

enum { CURVE_POINTS = 60, LABEL_SIZE = 128 };

/* As a part of the span. Load cells scatter far less, so more points to a mistake in the table. */
#define SUSPECT_STANDARD_ERROR 0.01

static void put_result(const struct calibration *calibration, const struct calib_steps *steps,
                       json_t *result)
{
    const struct polynomial_fit *fit = &calibration->fit;

    json_object_set_new(result, "coefficients",
                        json_from_numbers(fit->coefficients, fit->degree + 1));
    json_put_number(result, "see", fit->see);
    json_object_set_new(result, "u_coefficients",
                        json_from_numbers(fit->u_coefficients, fit->degree + 1));
    json_put_integer(result, "dof", (json_int_t)fit->dof);
    json_put_number(result, "r_squared", calibration->r_squared);
    json_put_number(result, "hysteresis", calibration->hysteresis);
    json_put_number(result, "non_linearity", calibration->non_linearity);
    json_put_number(result, "zero_return", calibration->zero_return);
    json_put_text(result, "load_unit", steps->load_unit);
    json_put_text(result, "reading_unit", steps->reading_unit);
    json_object_set(result, "steps", steps->rows);
}

static void fill_rows(const struct polynomial_fit *fit, double span,
                      const struct calib_steps *steps)
{
    bool rising = true;

    for (size_t i = 0; i < steps->count; i++) {
        json_t *row = json_array_get(steps->rows, i);
        const double fitted = polynomial_fit_value(fit, steps->readings[i]);
        const double change = steps->loads[i ? i : 1] - steps->loads[i ? i - 1 : 0];

        rising = change == 0 ? rising : change > 0;
        json_put_text(row, "direction", rising ? "up" : "down");
        json_put_number(row, "load", steps->loads[i]);
        json_put_number(row, "reading", steps->readings[i]);
        json_put_number(row, "fitted", fitted);
        json_put_number(row, "residual", steps->loads[i] - fitted);
        json_put_number(row, "residual_of_span", (steps->loads[i] - fitted) / span);
    }
}

static void list_coefficients(const struct polynomial_fit *fit, struct document *document)
{
    static const struct document_column columns[] = {{"power", "Power of the reading", "", 0, 0},
                                                     {"value", "Coefficient", "", -10, 0},
                                                     {"u", "Standard uncertainty", "", -3, 0},
                                                     {0}};
    json_auto_t *rows = json_array();

    for (size_t k = 0; k <= fit->degree; k++) {
        json_t *row = json_pack("{s:i}", "power", (int)k);

        json_put_number(row, "value", fit->coefficients[k]);
        json_put_number(row, "u", fit->u_coefficients[k]);
        json_array_append_new(rows, row);
    }
    document_table(document, "The load as a polynomial in the reading", columns, rows);
}

static const char *label_with(char label[LABEL_SIZE], const char *name, const char *unit)
{
    snprintf(label, LABEL_SIZE, *unit ? "%s [%s]" : "%s%s", name, unit);
    return label;
}

static void draw_steps(struct plot *plot, const json_t *rows, const char *key)
{
    struct series *up = plot_series(plot, "Load rising", 0, DRAW_MARKS);
    struct series *down = NULL;

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        const bool rising = strcmp(json_get_text(row, "direction"), "up") == 0;

        if (!rising && !down)
            down = plot_series(plot, "Load falling", 1, DRAW_MARKS | DRAW_HOLLOW);
        series_add(rising ? up : down, json_get_number(row, "reading"), json_get_number(row, key));
    }
}

static void draw(const struct polynomial_fit *fit, const struct calib_steps *steps,
                 struct document *document)
{
    char x[LABEL_SIZE], y[LABEL_SIZE], below[LABEL_SIZE];
    struct plot *plot = document_plot(
        document, (struct plot_spec){.name = "calibration",
                                     .caption = "The calibration, and what the fit leaves over",
                                     .x = {.label = label_with(x, "Reading", steps->reading_unit)},
                                     .y = {.label = label_with(y, "Load", steps->load_unit)}});
    struct plot *residuals = plot_panel_below(
        plot, (struct plot_axis){.label = label_with(below, "Residual", steps->load_unit)});
    struct series *curve = plot_series(plot, "Fit", 2, DRAW_LINE | DRAW_SOLID);
    struct series *band = plot_series(residuals, "95 % of single loads", 2, DRAW_BAND);

    for (int i = 0; i <= CURVE_POINTS; i++) {
        const double reading = fit->x_min + (fit->x_max - fit->x_min) * i / CURVE_POINTS;
        const double half = student_t95((double)fit->dof) * polynomial_fit_u_point(fit, reading);

        series_add(curve, reading, polynomial_fit_value(fit, reading));
        series_add_range(band, reading, 0, -half, half);
    }
    plot_rule_y(residuals, 0, NULL);
    draw_steps(plot, steps->rows, "load");
    draw_steps(residuals, steps->rows, "residual");
}

/* Decimals that give the largest of a column this many digits. */
static int decimals_for(double largest, int digits)
{
    return (int)fmin(fmax(digits - 1 - floor(log10(largest)), 0), 12);
}

static void list_steps(const struct calibration *calibration, const struct calib_steps *steps,
                       struct document *document)
{
    const struct polynomial_fit *fit = &calibration->fit;
    const int load = decimals_for(fmax(-calibration->load_min, calibration->load_max), 6);
    const int reading = decimals_for(fmax(-fit->x_min, fit->x_max), 7);
    const struct document_column columns[] = {
        {"file", "File", "", 0, 0},
        {"line", "Line", "", 0, 0},
        {"direction", "Going", "", 0, 0},
        {"load", "Load", steps->load_unit, load, 0},
        {"reading", "Reading", steps->reading_unit, reading, 0},
        {"fitted", "Fitted", steps->load_unit, load, 0},
        {"residual", "Residual", steps->load_unit, load, 0},
        {"residual_of_span", "Of the span", "%", 4, 100},
        {0}};

    document_table(document, "Steps", columns, steps->rows);
}

void certificate_describe(const struct calibration *calibration, const struct calib_steps *steps,
                          struct document *document)
{
    const struct polynomial_fit *fit = &calibration->fit;
    const double span = calibration->load_max - calibration->load_min;
    const char *unit = steps->load_unit, *space = *unit ? " " : "";

    fill_rows(fit, span, steps);
    put_result(calibration, steps, document_result(document));
    document_fact(document, "Range", "%.6g to %.6g%s%s, in %zu steps", calibration->load_min,
                  calibration->load_max, space, unit, steps->count);
    document_fact(document, "Standard error", "%.4g%s%s (%.3g %% of the span)", fit->see, space,
                  unit, 100 * fit->see / span);
    document_fact(document, "U_{95} of one load", "%.3g%s%s, from the scatter alone",
                  student_t95((double)fit->dof) * calibration->u_load, space, unit);
    document_number(document, "Hysteresis", 100 * calibration->hysteresis, 4, "% of the span");
    document_number(document, "Non-linearity", 100 * calibration->non_linearity, 4,
                    "% of the span");
    document_number(document, "Zero return", 100 * calibration->zero_return, 4, "% of the span");
    for (size_t i = 0; i < json_array_size(steps->incomplete); i++)
        document_warning(document, "%s is left out: it lacks the load or the reading.",
                         json_string_value(json_array_get(steps->incomplete, i)));
    if (fit->see > SUSPECT_STANDARD_ERROR * span)
        document_warning(document, "The standard error is over 1 %% of the span: look for a wrong "
                                   "load among the steps, or for the wrong channel.");
    if (!calibration->is_monotonic)
        document_warning(document, "The fit turns back within its range: lower the degree.");
    list_coefficients(fit, document);
    draw(fit, steps, document);
    list_steps(calibration, steps, document);
}
