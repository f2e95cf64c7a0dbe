#include "cli/calib/calib.h"
#include "table/table.h"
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

static bool run(const struct invocation *call, struct error *error)
{
    const size_t count = call->arguments.word_count;
    const char *form = count ? call->arguments.words[0] : "thrust";
    const bool fits = strcmp(form, "fit") == 0;

    if (fits || strcmp(form, "crosstalk") == 0) {
        if (count < 2)
            return fail_usage(error, "name the tables to fit");
        if (!fits && option_given(&call->arguments, "degree"))
            return fail_usage(error, "the cross-talk matrix is linear, and takes no --degree");
        return analysis_show(call, fits ? calib_fit_analyse : calib_crosstalk_analyse, error);
    }
    if (strcmp(form, "shunt") == 0)
        return count == 2 ? calib_check_shunt(call, call->arguments.words[1], error)
                          : fail_usage(error, "name the one channel to check");
    if (count > 1 || strchr(form, '/') || strstr(form, ".csv"))
        return fail_usage(error, "give a channel, or one of fit, crosstalk and shunt");
    if (option_given(&call->arguments, "channel"))
        return fail_usage(error, "name the channel without --channel");
    return calib_guide(call, form, error);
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
