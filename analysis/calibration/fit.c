/* One channel: from tables to a certificate and a calibration file. */
#include "analysis/calibration/parts.h"
#include "base/memory.h"
#include "base/text.h"
#include "model/role.h"
#include <string.h>

/* From the table's units to those of a calibration file. */
struct conversion {
    struct unit load;
    char load_unit[UNIT_NAME_SIZE];
    const char *reading_unit; /* "V", "mV/V" or "" for counts. */
    double reading_scale;
    bool uses_gravity, uses_lever;
};

static bool convert_readings(struct conversion *conversion, const char *table_unit,
                             struct error *error)
{
    struct unit unit;

    if (!*table_unit)
        return fail(error, "the readings have no unit: give it as in --reading COLUMN:V");
    if (!unit_parse(table_unit, &unit, error))
        return false;
    const bool in_volts = dimension_equal(unit.dimension, (struct dimension){.volt = 1});
    const bool is_ratio = !in_volts && strchr(table_unit, '/');

    conversion->reading_unit = in_volts ? "V" : is_ratio ? "mV/V" : "";
    conversion->reading_scale = is_ratio ? 1000 * unit.scale : unit.scale;
    return in_volts || dimension_equal(unit.dimension, (struct dimension){0}) ||
           fail(error, "readings must be in volts, mV/V or counts, not in %s", table_unit);
}

static bool find_conversion(struct conversion *conversion, const struct calib_steps *steps,
                            const struct weights *weights, const char *channel, struct error *error)
{
    const char *role_unit = channel ? role_table[role_of_channel(channel)].unit : NULL;
    struct unit given;

    if (!*steps->load_unit)
        return fail(error, "the loads have no unit: give it as in --load COLUMN:N");
    if (!unit_parse(steps->load_unit, &given, error) ||
        !convert_readings(conversion, steps->reading_unit, error))
        return false;
    conversion->load = given;
    if (!weights_apply(weights, &conversion->load, role_unit, error))
        return false;
    dimension_name(conversion->load.dimension, conversion->load_unit);
    if (role_unit)
        text_copy(conversion->load_unit, sizeof conversion->load_unit, role_unit);
    conversion->uses_gravity = unit_is_mass(given);
    conversion->uses_lever = strcmp(conversion->load_unit, "Nm") == 0 && given.dimension.metre < 2;
    return true;
}

/* The load of a dynamometer that is measured in this unit. */
static const char *usual_channel(const char *load_unit)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (role_partner(role) != ROLE_NONE && strcmp(role_table[role].unit, load_unit) == 0)
            return role_table[role].name;
    return "any";
}

/* A calibration file is in SI, so the steps are fitted once more in that. */
static bool issue(const struct calib_steps *steps, const struct conversion *conversion,
                  const struct calib_record *record, struct document *document, struct error *error)
{
    const struct calib_settings *settings = record->settings;
    AUTO_FREE double *loads = allocate(steps->count, sizeof *loads);
    AUTO_FREE double *readings = allocate(steps->count, sizeof *readings);
    struct calibration si;

    for (size_t i = 0; i < steps->count; i++) {
        loads[i] = conversion->load.scale * steps->loads[i] + conversion->load.offset;
        readings[i] = conversion->reading_scale * steps->readings[i];
    }
    if (!calibration_fit(&si, loads, readings, steps->count, settings->degree, error))
        return false;
    if (settings->write_path && !si.is_monotonic)
        return fail(error, "the fit turns back within its range, so it cannot serve as a "
                           "calibration: lower --degree");
    struct calibrated_channel channel = {
        .name = settings->channel ? settings->channel : usual_channel(conversion->load_unit),
        .unit = conversion->load_unit,
        .reading_unit = conversion->reading_unit,
        .degree = settings->degree,
        .zero = si.zero,
        .offset = si.offset,
        .load_min = si.load_min,
        .load_max = si.load_max,
        .u_load = si.u_load,
        .dof = si.fit.dof,
        .shunt_step = conversion->reading_scale * steps->notes.shunt_step,
    };

    memcpy(channel.gain, si.gain, sizeof channel.gain);
    return calib_file_issue(&channel, 1, record, document, error);
}

static bool certify(const struct calib_steps *steps, const struct calib_settings *settings,
                    struct document *document, struct error *error)
{
    const char *channel = settings->channel;
    struct weights weights = settings->weights;
    struct calibration calibration;
    struct calib_record record;
    struct conversion conversion = {0};

    if (!calib_record_init(&record, settings, steps->notes.date, error) ||
        !weights_resolve(&weights, settings->rig, error))
        return false;
    if (!calibration_fit(&calibration, steps->loads, steps->readings, steps->count,
                         settings->degree, error))
        return fail_within(error, "%s", steps->source);

    /* A fit needs no units. A calibration file does. */
    const bool converts = find_conversion(&conversion, steps, &weights, channel, error);

    if (!converts && settings->write_path)
        return fail_within(error, "%s", steps->source);
    document_title(document, "Calibration certificate%s%s", channel ? ": " : "",
                   channel ? channel : "");
    calib_record_describe(&record, steps->source, document);
    document_number(document, "Gravity",
                    conversion.uses_gravity ? weights.gravity : steps->notes.gravity, 5, "m/s²");
    document_number(document, "Lever",
                    1000 * (conversion.uses_lever ? weights.lever_m : steps->notes.lever_m), 2,
                    "mm");
    certificate_describe(&calibration, steps, document);
    if (!converts) {
        document_paragraph(document, "No keys for a rig file follow, since %s.", error->message);
        return true;
    }
    if (conversion.uses_gravity && !weights.gravity_is_local)
        document_warning(document, STANDARD_GRAVITY_WARNING);
    return issue(steps, &conversion, &record, document, error);
}

bool calib_fit_analyse(const char *const *tables, size_t table_count,
                       const struct calib_settings *settings, struct document *document,
                       struct error *error)
{
    static const char letters[] = "abcdefghijklmnopqrstuvwxyz0123456789_.-";
    AUTO(calib_steps_free) struct calib_steps steps = {0};
    struct calib_settings named = *settings;

    if (!calib_steps_load(&steps, tables, table_count, settings, error))
        return false;
    if (!named.channel && *steps.notes.channel)
        named.channel = steps.notes.channel;
    const char *name = named.channel;

    if (name && (!*name || strlen(name) >= NAME_SIZE || name[strspn(name, letters)]))
        return fail_usage(error,
                          "a channel's name is lower-case letters, digits, '_', '-' and '.'");
    return certify(&steps, &named, document, error);
}
