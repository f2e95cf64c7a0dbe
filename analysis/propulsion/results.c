#include "analysis/propulsion/test.h"
#include "base/json.h"
#include <math.h>
#include <string.h>

static const char *const identity_keys[IDENTITIES] = {"thrust_identity", "torque_identity"};
static const char *const method_names[] = {"constant loading", "load varying", "mixed"};

json_t *propulsion_speed_flags(const struct propulsion_speed *speed)
{
    const char *const flags[] = {speed->extrapolated ? "extrapolated" : NULL,
                                 speed->curved ? "curved" : NULL,
                                 speed->off_target ? "off_target" : NULL,
                                 speed->resistance_from_fit ? "resistance_from_fit" : NULL,
                                 speed->lacks_torque_identity ? "no_torque_identity" : NULL};
    json_t *list = json_array();

    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (flags[i])
            json_array_append_new(list, json_string(flags[i]));
    return list;
}

static void warn_of_speed(const struct propulsion_speed *speed, struct document *document)
{
    if (!speed->is_solved) {
        document_warning(document, "V = %.3f m/s is left out, for the reason listed.", speed->V);
        return;
    }
    if (speed->extrapolated)
        document_warning(document,
                         "At V = %.3f m/s the self-propulsion point is extrapolated: it "
                         "lies outside the measured loads.",
                         speed->V);
    if (speed->curved)
        document_warning(document,
                         "At V = %.3f m/s the loads spread too far for straight lines, "
                         "which shifts w: use --load-degree 2.",
                         speed->V);
    if (speed->off_target)
        document_warning(document,
                         "At V = %.3f m/s the tow force was %.2f N, not FD = %.2f N, and "
                         "the results are for that. Vary the load at one speed to move them.",
                         speed->V, speed->point.F, speed->FD);
    if (speed->resistance_from_fit)
        document_warning(document,
                         "At V = %.3f m/s no resistance is given, so R is the tow force "
                         "extrapolated to zero thrust.",
                         speed->V);
    if (speed->lacks_torque_identity)
        document_warning(document,
                         "At V = %.3f m/s there is no torque identity: the open-water "
                         "curve lacks its KQ, and is not extrapolated.",
                         speed->V);
}

void propulsion_describe(const struct propulsion_test *test, struct document *document)
{
    const struct point_set *open = &test->open_set;
    json_t *result = document_result(document);

    points_describe(&test->set, document);
    document_fact(document, "Open-water test", "%s, degree %d, J %.3g to %.3g", open->source,
                  test->curves.KT.degree, test->curves.J_min, test->curves.J_max);
    document_fact(document, "Screws", "%zu%s", test->screws,
                  test->screws > test->measured_screws ? ", taken as equal to the one measured"
                                                       : "");
    json_put_text(result, "open_water", open->source);
    json_put_integer(result, "open_water_degree", test->curves.KT.degree);
    json_put_integer(result, "load_degree", test->load_degree);
    if (test->load_degree > 1)
        document_fact(document, "Load variation", "n² and Q as parabolas in T, from three runs up");
    if (!test->has_tow_force)
        document_warning(document, "No tow force F is given, so it is taken to have been FD.");
    for (size_t i = 0; i < test->speed_count; i++)
        warn_of_speed(&test->speeds[i], document);
}

static json_t *factors_to_json(const struct propulsion_factors *factors)
{
    json_t *json = json_object();

    json_put_number(json, "J", factors->J);
    json_put_number(json, "w", factors->w);
    json_put_number(json, "t", factors->t);
    json_put_number(json, "eta0", factors->eta0);
    json_put_number(json, "etaR", factors->etaR);
    json_put_number(json, "etaH", factors->etaH);
    json_put_number(json, "etaD", factors->etaD);
    return json;
}

static json_t *load_to_json(double V, struct screw_load load)
{
    json_t *json = json_object();

    json_put_number(json, "V", V);
    json_put_number(json, "n", load.n);
    json_put_number(json, "T", load.T);
    json_put_number(json, "Q", load.Q);
    json_put_number(json, "PD", 2 * M_PI * load.n * load.Q);
    return json;
}

/* The thrust deduction is the hull's, so each screw has the same. */
static json_t *screw_to_json(const struct propulsion_test *test,
                             const struct propulsion_speed *speed, size_t screw)
{
    struct behind_hull behind = speed->behind;
    json_t *json = load_to_json(speed->V, speed->point.screws[screw]);

    behind.load = speed->point.screws[screw];
    behind.net_resistance *= behind.load.T / speed->behind.load.T;
    json_put_text(json, "dynamometer",
                  point_shown_dynamometer(test->conditions[0].points[screw]->point));
    for (int identity = 0; identity < IDENTITIES; identity++) {
        struct propulsion_factors factors;
        struct error outside;
        const bool found =
            propulsion_factors_find(&factors, &behind, &test->curves, identity, &outside);

        json_object_set_new(json, identity_keys[identity],
                            found ? factors_to_json(&factors) : json_null());
    }
    return json;
}

static json_t *model_point_to_json(const struct propulsion_speed *speed)
{
    if (!speed->lines)
        return json_null();
    const struct towed_run point = load_lines_read(speed->lines, speed->point, 0);
    const struct screw_load total = towed_run_total(&point);
    json_t *json = load_to_json(speed->V, total);

    json_object_set_new(
        json, "extrapolated",
        json_boolean(total.T < speed->lines->F.x_min || total.T > speed->lines->F.x_max));
    return json;
}

static json_t *speed_to_json(const struct propulsion_test *test,
                             const struct propulsion_speed *speed)
{
    json_t *json = load_to_json(speed->V, towed_run_total(&speed->point)), *screws = json_array();

    json_put_number(json, "R", speed->R);
    json_put_number(json, "FD", speed->FD);
    json_put_number(json, "F", speed->point.F);
    json_put_number(json, "KT", behind_hull_KT(&speed->behind));
    json_put_number(json, "KQ", behind_hull_KQ(&speed->behind));
    json_put_text(json, "method", method_names[speed->method]);
    json_put_integer(json, "points", (json_int_t)speed->run_count);
    json_put_number(json, "dF_dT", speed->lines ? speed->lines->F.coefficients[1] : NAN);
    for (int identity = 0; identity < IDENTITIES; identity++) {
        json_t *factors = factors_to_json(&speed->factors[identity]);

        json_object_set_new(factors, "U95", factors_to_json(&speed->U95[identity]));
        json_object_set_new(json, identity_keys[identity], factors);
    }
    json_object_set_new(json, "model_point", model_point_to_json(speed));
    for (size_t s = 0; test->measured_screws > 1 && s < test->screws; s++)
        json_array_append_new(screws, screw_to_json(test, speed, s));
    json_object_set_new(json, "screws", screws);
    json_object_set_new(json, "flags", propulsion_speed_flags(speed));
    return json;
}

#define SPEED_COLUMN                                                                               \
    {                                                                                              \
        "V", "V", "m/s", 3, 0                                                                      \
    }
#define LOAD_COLUMNS(in)                                                                           \
    {in "n", "n", "1/s", 4, 0}, {in "T", "T", "N", 3, 0}, {in "Q", "Q", "Nm", 4, 0},               \
    {                                                                                              \
        in "PD", "P_{D}", "W", 2, 0                                                                \
    }
#define FACTOR_COLUMNS(in)                                                                         \
    {in "J", "J", "", 4, 0}, {in "w", "w", "", 4, 0}, {in "t", "t", "", 4, 0},                     \
        {in "eta0", "η_{0}", "", 4, 0}, {in "etaH", "η_{H}", "", 4, 0},                            \
        {in "etaR", "η_{R}", "", 4, 0},                                                            \
    {                                                                                              \
        in "etaD", "η_{D}", "", 4, 0                                                               \
    }

static void list_speeds(const json_t *speeds, struct document *document)
{
    static const struct document_column points[] = {SPEED_COLUMN,
                                                    {"R", "R", "N", 3, 0},
                                                    {"FD", "F_{D}", "N", 3, 0},
                                                    LOAD_COLUMNS(""),
                                                    {"dF_dT", "dF/dT", "", 4, 0},
                                                    {"method", "Method", "", 0, 0},
                                                    {"flags", "Flags", "", 0, 0},
                                                    {0}};
    static const struct document_column thrust[] = {
        SPEED_COLUMN, FACTOR_COLUMNS("thrust_identity."), {0}};
    static const struct document_column torque[] = {
        SPEED_COLUMN, FACTOR_COLUMNS("torque_identity."), {0}};

    document_table(document, "Self-propulsion points", points, speeds);
    document_table(document, "By thrust identity", thrust, speeds);
    document_table(document, "By torque identity", torque, speeds);
}

static void list_parts(const json_t *speeds, struct document *document)
{
    static const struct document_column screw_columns[] = {
        SPEED_COLUMN,
        {"dynamometer", "Screw", "", 0, 0},
        LOAD_COLUMNS(""),
        {"thrust_identity.w", "w_{T}", "", 4, 0},
        {"torque_identity.w", "w_{Q}", "", 4, 0},
        {"thrust_identity.etaR", "η_{R}", "", 4, 0},
        {0}};
    static const struct document_column model_columns[] = {
        SPEED_COLUMN, LOAD_COLUMNS(""), {"extrapolated", "Extrapolated", "", 0, 0}, {0}};
    json_t *screws = json_array(), *models = json_array();

    for (size_t i = 0; i < json_array_size(speeds); i++) {
        json_t *model = json_object_get(json_array_get(speeds, i), "model_point");

        json_array_extend(screws, json_object_get(json_array_get(speeds, i), "screws"));
        if (json_is_object(model))
            json_array_append(models, model);
    }
    document_table(document, "Each screw", screw_columns, screws);
    document_table(document, "The model's own point, at F = 0", model_columns, models);
    json_decref(screws);
    json_decref(models);
}

static void list_uncertainty(const struct propulsion_test *test, const json_t *speeds,
                             struct document *document)
{
    static const struct document_column columns[] = {
        SPEED_COLUMN, FACTOR_COLUMNS("thrust_identity.U95."), {0}};
    json_t *unknown = propulsion_unknown_errors(test);
    char words[256] = "";

    for (size_t i = 0; i < json_array_size(unknown); i++)
        snprintf(words + strlen(words), sizeof words - strlen(words), "%s%s", i ? "; " : "",
                 json_string_value(json_array_get(unknown, i)));
    document_table(document, "U_{95}, by thrust identity", columns, speeds);
    document_paragraph(document, "U95 leaves out: %s.", words);
    json_object_set_new(document_result(document), "uncertainty_left_out", unknown);
}

void propulsion_list_results(const struct propulsion_test *test, struct document *document)
{
    json_t *speeds = json_array();

    for (size_t i = 0; i < test->speed_count; i++)
        if (test->speeds[i].is_solved)
            json_array_append_new(speeds, speed_to_json(test, &test->speeds[i]));
    json_object_set_new(document_result(document), "speeds", speeds);
    list_speeds(speeds, document);
    propulsion_plot(test, speeds, document);
    list_parts(speeds, document);
    list_uncertainty(test, speeds, document);
}
