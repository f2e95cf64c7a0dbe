/* The wake survey: from its samples to the result. */
#include "base/json.h"
#include "base/memory.h"
#include "analysis/wake/show.h"
#include "analysis/wake/survey.h"
#include <math.h>
#include <stdlib.h>

enum { USUAL_ORDERS = 10 };

#define DEGREES (180 / M_PI)

/* A circle with a wider step between its angles has no mean. */
#define MAX_STEP_RAD (91 / DEGREES)

/* A radius this close to the hub or the tip is on it. */
#define REACH_X 0.005

static const char *const component_keys[WAKE_COMPONENTS] = {"axial", "radial", "tangential"};

struct wake {
    struct survey survey;
    struct wake_field field;
    struct document *document;
    long max_order;
    double hub_x;
    double x[WAKE_MAX_RADII], mean_axial[WAKE_MAX_RADII];
    size_t closed_rings; /* Those in the two arrays. */
};

static json_t *component_to_json(const struct wake_ring_result *result)
{
    if (!(result->widest_step_rad <= MAX_STEP_RAD))
        return json_null();

    json_t *json = json_object(), *list = json_array();

    for (size_t order = 1; order <= result->harmonics.max_order; order++) {
        const struct harmonic *harmonic = &result->harmonics.orders[order];
        json_t *item = json_pack("{s:I}", "order", (json_int_t)order);

        json_put_number(item, "a", harmonic->a);
        json_put_number(item, "b", harmonic->b);
        json_put_number(item, "amplitude", harmonic->amplitude);
        json_put_number(item, "phase_deg", harmonic->phase_rad * DEGREES);
        json_array_append_new(list, item);
    }
    json_put_number(json, "mean", result->mean);
    json_object_set_new(json, "harmonics", list);
    return json;
}

/* Adds the ring's samples to `points`, and their extremes to the ring. */
static void add_samples(const struct survey *survey, const struct wake_ring *ring, json_t *json,
                        json_t *points)
{
    double peak = NAN, least_deg = NAN, most_deg = NAN;

    for (size_t i = 0; i < ring->count; i++) {
        const double *ratio = ring->samples[i].ratio;
        const double inflow_deg =
            DEGREES * wake_inflow_angle_rad(ratio[WAKE_AXIAL] * survey->speed,
                                            ratio[WAKE_TANGENTIAL] * survey->speed, ring->x,
                                            survey->n, survey->diameter_m);
        json_t *point = json_object();

        json_put_number(point, "x", ring->x);
        json_put_number(point, "angle_deg", ring->samples[i].angle_rad * DEGREES);
        json_put_number(point, "w", 1 - ratio[WAKE_AXIAL]);
        for (int component = 0; component < WAKE_COMPONENTS; component++)
            json_put_number(point, component_keys[component], ratio[component]);
        json_put_number(point, "inflow_deg", inflow_deg);
        json_array_append_new(points, point);
        peak = fmax(peak, 1 - ratio[WAKE_AXIAL]);
        least_deg = fmin(least_deg, inflow_deg);
        most_deg = fmax(most_deg, inflow_deg);
    }
    json_put_number(json, "w_max", peak);
    json_put_number(json, "inflow_min_deg", least_deg);
    json_put_number(json, "inflow_max_deg", most_deg);
}

static bool add_ring(struct wake *wake, const struct wake_ring *ring, json_t *result,
                     struct error *error)
{
    json_t *json =
        json_pack("{s:f, s:I, s:n}", "x", ring->x, "angles", (json_int_t)ring->count, "w");
    struct wake_ring_result component;

    json_array_append_new(json_object_get(result, "radii"), json);
    add_samples(&wake->survey, ring, json, json_object_get(result, "points"));
    for (int i = WAKE_COMPONENTS; i-- > 0;) {
        if (!wake_ring_analyse(&component, ring, i, (size_t)wake->max_order, error))
            return fail_within(error, "%s: at r/R = %.3f", wake->survey.source, ring->x);
        json_object_set_new(json, component_keys[i], component_to_json(&component));
    }
    if (component.widest_step_rad > MAX_STEP_RAD) {
        document_warning(wake->document,
                         "At r/R = %.3f the angles leave %.0f° open, so that radius has no mean.",
                         ring->x, component.widest_step_rad * DEGREES);
        return true;
    }
    json_put_number(json, "w", 1 - component.mean);
    wake->x[wake->closed_rings] = ring->x;
    wake->mean_axial[wake->closed_rings++] = component.mean;
    return true;
}

static void add_volume_mean(const struct wake *wake, json_t *result)
{
    const double inner = wake->x[0], outer = wake->x[wake->closed_rings - 1];
    const double from = fmax(inner, wake->hub_x), to = fmin(outer, 1);
    const double w = wake_volume_mean(wake->x, wake->mean_axial, wake->closed_rings, from, to);
    struct document *document = wake->document;
    json_t *flags = json_array();

    json_put_number(result, "w", w);
    json_put_number(result, "x_from", isnan(w) ? NAN : from);
    json_put_number(result, "x_to", isnan(w) ? NAN : to);
    json_object_set_new(result, "flags", flags);
    if (isnan(w)) {
        document_warning(document, "A volume mean needs two radii that span a part of the disc.");
        return;
    }
    document_fact(document, "Nominal wake w", "%.4f, the volume mean from r/R = %.3f to %.3f", w,
                  from, to);
    if (isnan(wake->hub_x)) {
        json_array_append_new(flags, json_string("hub_unknown"));
        document_warning(document,
                         "The mean starts at the innermost radius: give the hub's with --hub.");
    } else if (inner > wake->hub_x + REACH_X) {
        json_array_append_new(flags, json_string("misses_hub"));
        document_warning(document,
                         "The survey misses the hub at r/R = %.3f; nothing is extrapolated.",
                         wake->hub_x);
    }
    if (outer < 1 - REACH_X) {
        json_array_append_new(flags, json_string("misses_tip"));
        document_warning(document, "The survey misses the tip; nothing is extrapolated.");
    }
}

static bool fill_document(struct wake *wake, struct error *error)
{
    const struct survey *survey = &wake->survey;
    struct document *document = wake->document;
    json_t *result = document_result(document);

    json_put_text(result, "source", survey->source);
    json_put_number(result, "V", survey->speed);
    json_put_number(result, "D", survey->diameter_m);
    json_put_number(result, "n", survey->n);
    json_put_number(result, "hub", wake->hub_x);
    json_object_set_new(result, "radii", json_array());
    json_object_set_new(result, "points", json_array());
    for (size_t i = 0; i < wake->field.ring_count; i++)
        if (!add_ring(wake, &wake->field.rings[i], result, error))
            return false;
    if (wake->closed_rings == 0)
        return fail(error,
                    "%s: at no radius do the angles go round in steps of 90° or less; for a "
                    "survey of one side of a symmetric hull, add --mirror",
                    survey->source);
    document_fact(document, "Source", "%s", survey->source);
    document_number(document, "Model speed V", survey->speed, 3, "m/s");
    document_number(document, "Diameter D", 1000 * survey->diameter_m, 2, "mm");
    document_number(document, "Shaft speed n", survey->n, 3, "1/s");
    add_volume_mean(wake, result);
    if (!isnan(survey->n) &&
        isnan(
            json_get_number(json_array_get(json_object_get(result, "radii"), 0), "inflow_min_deg")))
        document_warning(document, "Inflow angles need Vt, the model's speed and the diameter.");
    wake_show(document, &wake->field, result);
    return true;
}

bool wake_analyse(const struct invocation *call, struct document *document, struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    struct wake *wake = allocate(1, sizeof *wake);
    const bool mirror = option_given(arguments, "mirror");

    wake->document = document;
    wake->max_order = USUAL_ORDERS;
    wake->hub_x = NAN;
    document_title(document, "Wake survey");
    json_object_set_new(document_result(document), "mirrored", json_boolean(mirror));

    const bool done =
        option_integer(arguments, "harmonics", 1, HARMONICS_MAX_ORDER, &wake->max_order, error) &&
        option_quantity(arguments, "hub", "", &wake->hub_x, error) &&
        (!(wake->hub_x < 0 || wake->hub_x >= 1) ||
         fail_usage(error, "--hub is the hub's radius over the tip's, such as 0.2")) &&
        survey_load(&wake->survey, call, document, error) &&
        (wake_field_init(&wake->field, wake->survey.samples, wake->survey.count, mirror, error) ||
         fail_within(error, "%s", wake->survey.source)) &&
        fill_document(wake, error);

    wake_field_destroy(&wake->field);
    survey_free(&wake->survey);
    free(wake);
    return done;
}
