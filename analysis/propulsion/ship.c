#include "analysis/propulsion/ship.h"
#include "base/json.h"
#include "hydro/powering.h"
#include "model/transition.h"
#include <math.h>

/* The open-water test's Re07, moved to another section at that test's mean J. */
static double tested_reynolds(const struct point_set *open_set, double radius, double chord_ratio)
{
    const double J = points_mean(open_set, FIELD_J);

    return points_mean(open_set, FIELD_Re07) * chord_ratio * hypot(J, radius * M_PI) /
           hypot(J, 0.7 * M_PI);
}

static const char *key_or(const struct rig_section *keys, const char *key, const char *otherwise)
{
    return rig_has(keys, key) ? key : otherwise;
}

static bool read_section(struct blade_section *section, const struct propulsion_test *test,
                         const struct invocation *call, double scale, struct error *error)
{
    const struct rig *rig = test->set.rig;
    const struct rig_section *keys =
        propeller_section(rig, test->conditions[0].points[0]->point->dynamometer);
    const double radius = rig_number(keys, "scaling_radius");
    const bool at_07 = fabs(radius - 0.7) < 1e-9;
    const char *chord = at_07 ? key_or(keys, "scaling_chord", "chord_07") : "scaling_chord";
    const char *pitch = key_or(keys, "scaling_pitch_ratio", "pitch_ratio");
    const char *thickness = key_or(keys, "scaling_thickness_ratio", "thickness_ratio");
    const char *const needed[] = {chord, "blades", pitch, thickness};

    for (size_t i = 0; i < COUNT_OF(needed); i++)
        if (!rig_require(keys, needed[i], error))
            return fail_within(error, "to scale the propeller (--unscaled-propeller does without)");
    *section = (struct blade_section){
        .diameter_m = scale * test->set.diameter_m,
        .chord_m = scale * rig_number(keys, chord),
        .thickness_ratio = rig_number(keys, thickness),
        .pitch_ratio = rig_number(keys, pitch),
        .blades = rig_number(keys, "blades"),
        .roughness_m = rig_number(rig_section(rig, "ship", NULL), "blade_roughness"),
        .model_reynolds = tested_reynolds(&test->open_set, radius,
                                          rig_number(keys, chord) / rig_number(keys, "chord_07")),
        .radius = radius,
    };
    if (!option_quantity(&call->arguments, "reynolds", "", &section->model_reynolds, error))
        return false;
    if (isnan(section->model_reynolds))
        return fail(error,
                    "%s does not tell the open-water test's Reynolds number: give "
                    "--reynolds, or --unscaled-propeller",
                    test->open_set.source);
    return section->model_reynolds >= SCALING_MIN_REYNOLDS ||
           fail(error,
                "the open-water test's Reynolds number, %.3g, is below %g, where the scale "
                "correction means nothing; --unscaled-propeller leaves it out",
                section->model_reynolds, SCALING_MIN_REYNOLDS);
}

static bool read_ship(struct ship_spec *ship, struct blade_section *section,
                      const struct propulsion_test *test, const struct invocation *call,
                      struct error *error)
{
    const struct rig *rig = test->set.rig;

    if (!rig)
        return fail_usage(error, "give a rig file with [hull] and [ship], with -c");
    const struct rig_section *keys = rig_section(rig, "ship", NULL);

    *ship = (struct ship_spec){.screws = (double)test->screws,
                               .air_allowance = rig_number(keys, "air_allowance"),
                               .rudder_wake = rig_number(keys, "rudder_wake"),
                               .cap_wake = rig_flag(keys, "cap_wake"),
                               .power_factor = rig_number(keys, "power_factor"),
                               .shaft_rate_factor = rig_number(keys, "shaft_rate_factor")};
    if (!hull_from_rig(&ship->hull, rig, error))
        return false;
    ship->diameter_m = ship->hull.scale * test->set.diameter_m;
    if (!option_given(&call->arguments, "unscaled-propeller")) {
        if (!read_section(section, test, call, ship->hull.scale, error))
            return false;
        ship->correction = propeller_scale_correction(section);
    }
    return true;
}

static void describe_ship(const struct ship_spec *ship, const struct blade_section *section,
                          struct document *document)
{
    const double reynolds = section->model_reynolds;
    const struct hull *hull = &ship->hull;
    json_t *json =
        json_pack("{sf sf sf sf sf sf sf sf sb sf sf sf sf so so}", "scale", hull->scale, "D",
                  ship->diameter_m, "rho", hull->ship_rho, "nu", hull->ship_nu, "form_factor",
                  hull->form_factor, "dCF", hull->roughness_allowance, "air_allowance",
                  ship->air_allowance, "rudder_wake", ship->rudder_wake, "cap_wake", ship->cap_wake,
                  "power_factor", ship->power_factor, "shaft_rate_factor", ship->shaft_rate_factor,
                  "dKT", ship->correction.dKT, "dKQ", ship->correction.dKQ, "reynolds",
                  json_from_number(reynolds), "scaling_radius", json_from_number(section->radius));

    json_object_set_new(document_result(document), "ship", json);
    document_heading(document, "The ship");
    document_fact(document, "Scale", "%g: %.4g m long, with propellers of %.4g m", hull->scale,
                  hull->scale * hull->length_m, ship->diameter_m);
    document_fact(document, "Resistance", "k = %g, dCF = %.4g, air allowance %g", hull->form_factor,
                  hull->roughness_allowance, ship->air_allowance);
    document_fact(document, "Wake", "%g from the rudder; %s", ship->rudder_wake,
                  ship->cap_wake ? "never above the model's" : "not capped");
    if (isnan(reynolds))
        document_fact(document, "Propeller", "not corrected for scale");
    else
        document_fact(document, "Propeller", "KT %+.6f and KQ %+.6f, from Re = %.3g at %g R",
                      -ship->correction.dKT, -ship->correction.dKQ, reynolds, section->radius);
    document_fact(document, "Trial factors", "%g on power, %g on shaft rate", ship->power_factor,
                  ship->shaft_rate_factor);
}

static json_t *ship_point_to_json(const struct ship_point *point, const struct model_result *model,
                                  const struct open_water_curves *curves)
{
    double model_J = NAN;
    const bool has_identity =
        faired_solve(&curves->KT, point->KT, curves->J_min, curves->J_max, &model_J) == 1;
    const struct {
        const char *key;
        double value;
    } numbers[] = {
        {"V", point->V},       {"V_model", model->V},
        {"n", point->n},       {"PD", point->PD},
        {"PE", point->PE},     {"R", point->R},
        {"T", point->T},       {"Q", point->Q},
        {"CT", point->CT},     {"w", point->w},
        {"w_model", model->w}, {"t", model->t},
        {"J", point->J},       {"J_model", has_identity ? model_J : NAN},
        {"KT", point->KT},     {"KQ", point->KQ},
        {"eta0", point->eta0}, {"etaH", point->etaH},
        {"etaR", model->etaR}, {"etaD", point->etaD},
    };
    json_t *json = json_object();

    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        json_put_number(json, numbers[i].key, numbers[i].value);
    return json;
}

static json_t *predict_speeds(struct propulsion_test *test, const struct ship_spec *ship,
                              struct error *error)
{
    json_t *rows = json_array();

    for (struct propulsion_speed *at = test->speeds; at < test->speeds + test->speed_count; at++) {
        const struct propulsion_factors *factors = &at->factors[IDENTITY_THRUST];
        const struct model_result model = {at->V,      at->R,      at->rho,      at->nu,
                                           factors->w, factors->t, factors->etaR};
        struct ship_point point;

        if (!at->is_solved)
            continue;
        if (!powering_predict(&point, ship, &model, &test->curves, error)) {
            propulsion_leave_out(test, at, error->message);
            error_prefix(error, "%s: at V = %.4g m/s", test->set.source, at->V);
            continue;
        }
        json_t *row = ship_point_to_json(&point, &model, &test->curves);

        json_object_set_new(row, "flags", propulsion_speed_flags(at));
        json_array_append_new(rows, row);
    }
    json_t *sorted = propulsion_sorted(rows, "V");

    json_decref(rows);
    return sorted;
}

static void draw_against_knots(struct series *series, const json_t *speeds, const char *key,
                               double scale)
{
    for (size_t i = 0; i < json_array_size(speeds); i++)
        series_add(series, KNOTS_PER_M_S * json_get_number(json_array_get(speeds, i), "V"),
                   scale * json_get_number(json_array_get(speeds, i), key));
}

static void show_speeds(const json_t *speeds, struct document *document)
{
    static const struct document_column power[] = {{"V", "V", "kn", 2, KNOTS_PER_M_S},
                                                   {"n", "n", "rpm", 2, 60},
                                                   {"PD", "P_{D}", "kW", 1, 1e-3},
                                                   {"PE", "P_{E}", "kW", 1, 1e-3},
                                                   {"R", "R", "kN", 2, 1e-3},
                                                   {"T", "T a screw", "kN", 2, 1e-3},
                                                   {"Q", "Q a screw", "kNm", 2, 1e-3},
                                                   {"flags", "Flags", "", 0, 0},
                                                   {0}};
    static const struct document_column factors[] = {{"V", "V", "kn", 2, KNOTS_PER_M_S},
                                                     {"CT", "1000C_{T}", "", 4, 1000},
                                                     {"w_model", "Model's w", "", 4, 0},
                                                     {"w", "w", "", 4, 0},
                                                     {"t", "t", "", 4, 0},
                                                     {"J", "J", "", 4, 0},
                                                     {"KT", "K_{T}", "", 4, 0},
                                                     {"eta0", "η_{0}", "", 4, 0},
                                                     {"etaH", "η_{H}", "", 4, 0},
                                                     {"etaR", "η_{R}", "", 4, 0},
                                                     {"etaD", "η_{D}", "", 4, 0},
                                                     {0}};
    const unsigned draw = DRAW_LINE | DRAW_MARKS;

    document_table(document, "Power and shaft rate", power, speeds);

    struct plot *plot =
        document_plot(document, (struct plot_spec){.name = "powering",
                                                   .caption = "The ship's power and shaft rate",
                                                   .x = {"Ship speed [kn]"},
                                                   .y = {"Power [kW]", .from_zero = true}});
    struct plot *rate = plot_panel_below(plot, (struct plot_axis){.label = "Shaft rate [rpm]"});

    draw_against_knots(plot_series(plot, "Delivered, P_{D}", 0, draw), speeds, "PD", 1e-3);
    draw_against_knots(plot_series(plot, "Effective, P_{E}", 1, draw), speeds, "PE", 1e-3);
    draw_against_knots(plot_series(rate, NULL, 2, draw), speeds, "n", 60);
    document_table(document, "The ship's propulsion factors", factors, speeds);
}

bool ship_predict(struct propulsion_test *test, const struct invocation *call,
                  struct document *document, struct error *error)
{
    struct ship_spec ship;
    struct blade_section section = {.model_reynolds = NAN, .radius = NAN};

    if (!read_ship(&ship, &section, test, call, error))
        return false;
    if (isnan(test->set.nu))
        return fail(error, "skin friction needs the water's temperature: give --temperature");
    json_t *speeds = predict_speeds(test, &ship, error);

    json_object_set_new(document_result(document), "speeds", speeds);
    if (json_array_size(speeds) == 0)
        return false;
    propulsion_describe(test, document);
    describe_ship(&ship, &section, document);
    show_speeds(speeds, document);
    points_list_left_out(&test->set, document);
    return true;
}
