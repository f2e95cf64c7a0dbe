/* `dyno calib crosstalk`: both loads of a dynamometer in one calibration. */
#include "base/json.h"
#include "analysis/calibration/crosstalk_steps.h"
#include <string.h>

static json_t *matrix_to_json(const double matrix[LOAD_KINDS][LOAD_KINDS])
{
    return json_pack("[o,o]", json_from_numbers(matrix[0], LOAD_KINDS),
                     json_from_numbers(matrix[1], LOAD_KINDS));
}

static void list_matrix(const struct crosstalk *crosstalk, const char *reading_unit,
                        struct document *document)
{
    static const struct document_column columns[] = {{"reading", "Reading", "", 0, 0},
                                                     {"unit", "Unit", "", 0, 0},
                                                     {"per_N", "For each N", "", -7, 0},
                                                     {"u_per_N", "u", "", -2, 0},
                                                     {"per_Nm", "For each Nm", "", -7, 0},
                                                     {"u_per_Nm", "u", "", -2, 0},
                                                     {0}};
    json_t *rows = json_array(), *result = document_result(document);

    for (int kind = 0; kind < LOAD_KINDS; kind++) {
        json_t *row =
            json_pack("{s:s,s:s}", "reading", calib_load_names[kind], "unit", reading_unit);

        json_put_number(row, "per_N", crosstalk->matrix[kind][LOAD_THRUST]);
        json_put_number(row, "u_per_N", crosstalk->u_matrix[kind][LOAD_THRUST]);
        json_put_number(row, "per_Nm", crosstalk->matrix[kind][LOAD_TORQUE]);
        json_put_number(row, "u_per_Nm", crosstalk->u_matrix[kind][LOAD_TORQUE]);
        json_array_append_new(rows, row);
    }
    document_table(document, "The matrix, with its standard uncertainties", columns, rows);
    json_decref(rows);
    json_object_set_new(result, "matrix", matrix_to_json(crosstalk->matrix));
    json_object_set_new(result, "u_matrix", matrix_to_json(crosstalk->u_matrix));
    json_object_set_new(result, "inverse", matrix_to_json(crosstalk->inverse));
    json_object_set_new(result, "see", json_from_numbers(crosstalk->see, LOAD_KINDS));
    json_put_text(result, "reading_unit", reading_unit);
}

static json_t *rows_of(const struct crosstalk *crosstalk, const struct crosstalk_steps *steps)
{
    json_t *rows = json_array();

    for (size_t i = 0; i < steps->count; i++) {
        const struct crosstalk_step *step = &steps->items[i];
        json_t *row = json_pack("{s:i}", "step", (int)i + 1);

        json_put_number(row, "T", step->loads[LOAD_THRUST]);
        json_put_number(row, "Q", step->loads[LOAD_TORQUE]);
        json_put_number(row, "thrust_reading", step->readings[LOAD_THRUST]);
        json_put_number(row, "torque_reading", step->readings[LOAD_TORQUE]);
        json_put_number(row, "T_residual", crosstalk_residual(crosstalk, step, LOAD_THRUST));
        json_put_number(row, "Q_residual", crosstalk_residual(crosstalk, step, LOAD_TORQUE));
        json_array_append_new(rows, row);
    }
    return rows;
}

static void list_steps(const struct crosstalk *crosstalk, const struct crosstalk_steps *steps,
                       struct document *document)
{
    const struct document_column columns[] = {
        {"step", "Step", "", 0, 0},
        {"T", "T", "N", 3, 0},
        {"Q", "Q", "Nm", 4, 0},
        {"thrust_reading", "Thrust reading", steps->reading_unit, 6, 0},
        {"torque_reading", "Torque reading", steps->reading_unit, 6, 0},
        {"T_residual", "T residual", "N", 3, 0},
        {"Q_residual", "Q residual", "Nm", 4, 0},
        {0}};
    json_t *rows = rows_of(crosstalk, steps);
    struct plot *thrust = document_plot(
        document, (struct plot_spec){.name = "crosstalk",
                                     .caption = "The load applied, less the one measured",
                                     .shape = PLOT_STRIP,
                                     .x = {.label = "Step"},
                                     .y = {.label = "Thrust [N]"}});
    struct plot *torque = plot_panel_below(thrust, (struct plot_axis){.label = "Torque [Nm]"});

    series_add_rows(plot_series(thrust, NULL, 0, DRAW_MARKS), rows, "step", "T_residual");
    series_add_rows(plot_series(torque, NULL, 1, DRAW_MARKS), rows, "step", "Q_residual");
    plot_rule_y(thrust, 0, NULL);
    plot_rule_y(torque, 0, NULL);
    document_table(document, "Steps", columns, rows);
    json_object_set_new(document_result(document), "steps", rows);
}

static struct filed_channel filed_as(const struct crosstalk *crosstalk,
                                     const struct crosstalk_steps *steps, int kind)
{
    const struct calib_notes *notes = &steps->notes[kind];
    const double own = crosstalk->matrix[kind][kind];

    return (struct filed_channel){
        .name = *notes->channel ? notes->channel : calib_load_names[kind],
        .unit = calib_load_units[kind],
        .reading_unit = steps->reading_unit,
        .degree = 1,
        .gain = {1 / own},
        .zero = crosstalk->zeros[steps->items[steps->count - 1].series][kind],
        .crosstalk = crosstalk->matrix[kind][1 - kind] / own,
        .crosstalk_unit = kind == LOAD_THRUST ? "N/Nm" : "Nm/N",
        .load_min = crosstalk->load_min[kind],
        .load_max = crosstalk->load_max[kind],
        .u_load = crosstalk->u_load[kind],
        .dof = crosstalk->dof,
        .shunt_step = notes->shunt_step,
    };
}

static bool certify(const struct invocation *call, const struct crosstalk_steps *steps,
                    struct document *document, struct error *error)
{
    const char *thrust_on = steps->notes[LOAD_THRUST].date;
    const char *torque_on = steps->notes[LOAD_TORQUE].date;
    struct crosstalk crosstalk;
    struct calib_record record;

    if (!calib_record_read(&record, call, strcmp(thrust_on, torque_on) < 0 ? thrust_on : torque_on,
                           error))
        return false;
    if (!crosstalk_fit(&crosstalk, steps->items, steps->count, error))
        return fail_within(error, "%s", steps->source);
    const struct filed_channel channels[] = {filed_as(&crosstalk, steps, LOAD_THRUST),
                                             filed_as(&crosstalk, steps, LOAD_TORQUE)};

    document_title(document, "Calibration certificate: thrust and torque");
    calib_record_describe(&record, steps->source, document);
    document_fact(document, "Standard error", "%.4g N and %.4g Nm", crosstalk.see[LOAD_THRUST],
                  crosstalk.see[LOAD_TORQUE]);
    list_matrix(&crosstalk, steps->reading_unit, document);
    list_steps(&crosstalk, steps, document);
    return calib_file_issue(channels, LOAD_KINDS, &record, option_text(&call->arguments, "write"),
                            document, error);
}

bool calib_crosstalk_analyse(const struct invocation *call, struct document *document,
                             struct error *error)
{
    struct crosstalk_steps steps;
    const bool certified =
        crosstalk_steps_load(&steps, call, error) && certify(call, &steps, document, error);

    crosstalk_steps_free(&steps);
    return certified;
}
