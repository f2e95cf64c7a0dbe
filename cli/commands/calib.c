#include "base/text.h"
#include "cli/analysis.h"
#include "cli/calib_dialogue.h"
#include "cli/input_options.h"
#include <string.h>

static const struct option_spec options[] = {
    {"load", "COLUMN[:UNIT]", "fit: the column of known loads (default: load)", 0},
    {"reading", "COLUMN[:UNIT]", "fit: the column of readings (default: reading)", 0},
    {"channel", "NAME", "fit: the channel that the calibration is for", 0},
    {"degree", "N", "of the polynomial, 1 to 5 (default: 1)", 0},
    {"write", "FILE", "save the calibration file that a rig file names", 0},
    {"gravity", "G", "local gravity, for loads given as masses", 0},
    {"latitude", "DEGREES", "work out gravity for this latitude", 0},
    {"height", "H", "and for this height above the sea", 0},
    {"weight-density", "RHO", "for the weights' buoyancy in air (default: 8000kg/m3)", 0},
    {"lever", "LENGTH", "the arm on which weights make a torque", 0},
    {"u-load", "PART", "standard uncertainty of weights and lever, as 0.02%", 0},
    {"sensor", "TEXT", "make and serial number, for the certificate", 0},
    {"operator", "TEXT", "who calibrated it", 0},
    {"date", "DAY", "when, as 2026-03-01 (default: the table's, or today)", 0},
    {"valid-days", "N", "how long it holds (default: 365)", 0},
    {"steps", "LOADS", "guided: the loads on the way up, as 0,5kg,10kg", 0},
    {"table", "FILE", "guided: where readings go (default: CHANNEL-DAY.csv)", 0},
    {"duration", "TIME", "guided, shunt: of each reading (default: 2s)", 0},
    {"steady", "PART", "guided, shunt: of the input's range (default: 0.01%)", 0},
    {"tolerance", "PART", "shunt: the deviation allowed (default: 0.2%)", 0},
    {"resistor", "R", "shunt: expect the step of this resistor, as 100kohm", 0},
    {"bridge", "R", "shunt: the resistance of an arm (default: 350ohm)", 0},
    TABLE_OPTIONS,
    {0},
};

static bool read_settings(struct calib_settings *settings, const struct invocation *call,
                          struct error *error)
{
    const char *latitude = option_text(&call->arguments, "latitude");
    struct weights *weights = &settings->weights;
    const struct option_target targets[] = {
        {"load", .text = &settings->load_column},
        {"reading", .text = &settings->reading_column},
        {"channel", .text = &settings->channel},
        {"degree", .integer = &settings->degree, 1, SCALE_MAX_DEGREE},
        {"write", .text = &settings->write_path},
        {"gravity", .quantity = &weights->gravity, "m/s2"},
        {"height", .quantity = &weights->height_m, "m"},
        {"weight-density", .quantity = &weights->density, "kg/m3"},
        {"lever", .quantity = &weights->lever_m, "m"},
        {"u-load", .quantity = &settings->u_relative, ""},
        {"sensor", .text = &settings->sensor},
        {"operator", .text = &settings->operator_name},
        {"date", .text = &settings->date},
        {"valid-days", .integer = &settings->valid_days, 0, 3660},
        {0},
    };

    settings->rig = call->rig;
    if (latitude &&
        (!text_to_number(latitude, &weights->latitude_deg) || fabs(weights->latitude_deg) > 90))
        return fail_usage(error, "--latitude takes degrees, such as 52.4");
    return options_read(&call->arguments, targets, error) &&
           table_options_read(&settings->table, &call->arguments, error);
}

static bool certify_tables(const struct invocation *call, bool is_crosstalk,
                           const struct calib_settings *settings, struct error *error)
{
    const size_t count = call->arguments.word_count - 1;

    if (count == 0)
        return fail_usage(error, "name the tables to fit");
    if (is_crosstalk && option_given(&call->arguments, "degree"))
        return fail_usage(error, "the cross-talk matrix is linear, and takes no --degree");
    struct document *document = document_new();
    const bool ok = (is_crosstalk ? calib_crosstalk_analyse : calib_fit_analyse)(
                        call->arguments.words + 1, count, settings, document, error) &&
                    analysis_output(call, document, error);

    document_free(document);
    return ok;
}

static bool run(const struct invocation *call, struct error *error)
{
    const size_t count = call->arguments.word_count;
    const char *form = count ? call->arguments.words[0] : "thrust";
    const bool is_crosstalk = strcmp(form, "crosstalk") == 0;
    struct calib_settings settings = CALIB_DEFAULTS;

    if (!read_settings(&settings, call, error))
        return false;
    if (is_crosstalk || strcmp(form, "fit") == 0)
        return certify_tables(call, is_crosstalk, &settings, error);
    if (strcmp(form, "shunt") == 0)
        return count == 2 ? calib_check_shunt(call, call->arguments.words[1], error)
                          : fail_usage(error, "name the one channel to check");
    if (count > 1 || strchr(form, '/') || strstr(form, ".csv"))
        return fail_usage(error, "give a channel, or one of fit, crosstalk and shunt");
    if (settings.channel)
        return fail_usage(error, "name the channel without --channel");
    return calib_guide(call, form, &settings, error);
}

const struct command calib_command = {
    .name = "calib",
    .group = GROUP_RIG,
    .summary = "calibrate a channel with dead weights, or from a table",
    .usage = "[CHANNEL]\n"
             "fit FILE... --load COLUMN --reading COLUMN\n"
             "crosstalk FILE...\n"
             "shunt CHANNEL",
    .description =
        "The first form guides you through loading a channel (thrust by default) while\n"
        "the daemon runs, and writes the readings, a calibration file and a certificate.\n"
        "`fit` does the same from tables. `crosstalk` joins a thrust and a torque\n"
        "calibration, or fits tables of T, Q, thrust_reading and torque_reading. `shunt`\n"
        "compares a bridge with its calibration.",
    .example =
        "dyno calib thrust --steps 0,10kg,20kg,30kg,40kg --latitude 52.4\n"
        "dyno calib fit up.csv down.csv --load force:N --reading volts:V --write thrust.ini\n"
        "dyno calib crosstalk thrust.csv torque.csv --write loads.ini -o certificate.html",
    .options = options,
    .shared_options = analysis_output_options,
    .max_words = 33,
    .run = run,
};
