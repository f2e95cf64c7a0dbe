/* `dyno calib fit`: from tables to a certificate and a calibration file. */
#include "analysis/calibration/certificate.h"
#include "analysis/calibration/weights.h"
#include "base/memory.h"
#include "base/text.h"
#include "model/transition.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* From the table's units to those of a calibration file. */
struct conversion {
    struct unit load;
    char load_unit[UNIT_NAME_SIZE];
    struct reading_form reading;
    bool weighs, levers;
};

static bool find_conversion(struct conversion *conversion, const struct calib_steps *steps,
                            const struct weights *weights, const char *channel, struct error *error)
{
    const char *role_unit = channel ? channel_role_unit(channel) : NULL;
    struct unit given;

    if (!*steps->load_unit)
        return fail(error, "the loads have no unit: give it as in --load COLUMN:N");
    if (!unit_parse(steps->load_unit, &given, error) ||
        !reading_form_of(steps->reading_unit, &conversion->reading, error))
        return false;
    conversion->load = given;
    if (!weights_apply(weights, &conversion->load, role_unit, error))
        return false;
    dimension_name(conversion->load.dimension, conversion->load_unit);
    if (role_unit)
        text_copy(conversion->load_unit, sizeof conversion->load_unit, role_unit);
    conversion->weighs = unit_is_mass(given);
    conversion->levers = strcmp(conversion->load_unit, "Nm") == 0 && given.dimension.metre < 2;
    return true;
}

static bool fit_in_si(struct calibration *calibration, const struct calib_steps *steps,
                      const struct conversion *conversion, size_t degree, struct error *error)
{
    double *loads = allocate(steps->count, sizeof *loads);
    double *readings = allocate(steps->count, sizeof *readings);

    for (size_t i = 0; i < steps->count; i++) {
        loads[i] = conversion->load.scale * steps->loads[i] + conversion->load.offset;
        readings[i] = conversion->reading.scale * steps->readings[i];
    }
    const bool fitted = calibration_fit(calibration, loads, readings, steps->count, degree, error);

    free(readings);
    free(loads);
    return fitted;
}

static const char *usual_channel(const char *load_unit)
{
    return strcmp(load_unit, "N") == 0 ? "thrust" : strcmp(load_unit, "Nm") == 0 ? "torque" : "any";
}

static bool issue(const struct calib_steps *steps, const struct conversion *conversion,
                  size_t degree, const struct calib_record *record, struct calib_request request,
                  struct document *document, struct error *error)
{
    struct calibration si;

    if (!fit_in_si(&si, steps, conversion, degree, error))
        return false;
    if (request.write_path && !si.is_monotonic)
        return fail(error, "the fit turns back within its range, so it cannot serve as a "
                           "calibration: lower --degree");
    struct filed_channel channel = {
        .name = request.channel ? request.channel : usual_channel(conversion->load_unit),
        .unit = conversion->load_unit,
        .reading_unit = conversion->reading.unit,
        .degree = degree,
        .zero = si.zero,
        .offset = si.offset,
        .load_min = si.load_min,
        .load_max = si.load_max,
        .u_load = si.u_load,
        .dof = si.fit.dof,
        .shunt_step = conversion->reading.scale * steps->notes.shunt_step,
    };

    memcpy(channel.gain, si.gain, sizeof channel.gain);
    return calib_file_issue(&channel, 1, record, request.write_path, document, error);
}

static void describe_weights(const struct calib_steps *steps, const struct weights *weights,
                             const struct conversion *conversion, struct document *document)
{
    document_number(document, "Gravity",
                    conversion->weighs ? weights->gravity : steps->notes.gravity, 5, "m/s²");
    document_number(document, "Lever",
                    1000 * (conversion->levers ? weights->lever_m : steps->notes.lever_m), 2, "mm");
}

static bool certify(const struct invocation *call, const struct calib_steps *steps,
                    struct calib_request request, struct document *document, struct error *error)
{
    struct calibration calibration;
    struct calib_record record;
    struct weights weights;
    struct conversion conversion = {0};
    long degree = 1;

    if (!option_integer(&call->arguments, "degree", 1, SCALE_MAX_DEGREE, &degree, error) ||
        !calib_record_read(&record, call, steps->notes.date, error) ||
        !weights_read(&weights, call, call->rig, error))
        return false;
    if (!calibration_fit(&calibration, steps->loads, steps->readings, steps->count, degree, error))
        return fail_within(error, "%s", steps->source);

    /* A fit needs no units. A calibration file does. */
    const bool converts = find_conversion(&conversion, steps, &weights, request.channel, error);

    if (!converts && request.write_path)
        return fail_within(error, "%s", steps->source);
    document_title(document, "Calibration certificate%s%s", request.channel ? ": " : "",
                   request.channel ? request.channel : "");
    calib_record_describe(&record, steps->source, document);
    describe_weights(steps, &weights, &conversion, document);
    certificate_describe(&calibration, steps, document);
    if (!converts) {
        document_paragraph(document, "No keys for a rig file follow, since %s.", error->message);
        return true;
    }
    if (conversion.weighs && !weights.gravity_is_local)
        document_warning(document, STANDARD_GRAVITY_WARNING);
    return issue(steps, &conversion, degree, &record, request, document, error);
}

static bool check_channel_name(const char *name, struct error *error)
{
    static const char letters[] = "abcdefghijklmnopqrstuvwxyz0123456789_.-";

    return !name || (*name && strlen(name) < NAME_SIZE && !name[strspn(name, letters)]) ||
           fail_usage(error, "a channel's name is lower-case letters, digits, '_', '-' and '.'");
}

bool calib_certify(const struct invocation *call, struct calib_request request,
                   struct document *document, struct error *error)
{
    struct calib_steps steps;
    const bool loaded = calib_steps_load(&steps, call, request, error);

    if (!request.channel && *steps.notes.channel)
        request.channel = steps.notes.channel;
    const bool certified = loaded && check_channel_name(request.channel, error) &&
                           certify(call, &steps, request, document, error);

    calib_steps_free(&steps);
    return certified;
}

bool calib_fit_analyse(const struct invocation *call, struct document *document,
                       struct error *error)
{
    const struct arguments *arguments = &call->arguments;

    return calib_certify(call,
                         (struct calib_request){arguments->words + 1, arguments->word_count - 1,
                                                option_text(arguments, "channel"),
                                                option_text(arguments, "write")},
                         document, error);
}
