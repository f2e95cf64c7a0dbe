/* `dyno calib shunt`: does the bridge still answer its shunt resistor as it did at calibration? */
#include "base/json.h"
#include "model/channels/keys.h"
#include "calib/standards.h"
#include "cli/calib/bench.h"
#include "cli/calib/calib.h"
#include <math.h>

#define DEFAULT_TOLERANCE 0.002
#define DEFAULT_BRIDGE_OHM 350.0

struct shunt_check {
    double expected, tolerance, step;
    bool from_resistor;
};

static bool expect_from_resistor(const struct invocation *call, const struct bench *bench,
                                 double *expected, struct error *error)
{
    const struct rig_section *channel = rig_section(bench->rig, "channel", bench->channel);
    double shunt_ohm = NAN, bridge_ohm = DEFAULT_BRIDGE_OHM;
    struct channel_keys keys;

    if (!option_quantity(&call->arguments, "resistor", "ohm", &shunt_ohm, error) ||
        !option_quantity(&call->arguments, "bridge", "ohm", &bridge_ohm, error))
        return false;
    if (!(shunt_ohm > 0 && bridge_ohm > 0))
        return fail_usage(error, "--resistor and --bridge must be above 0");
    if (!channel_keys_open(&keys, channel, error))
        return false;
    *expected = shunt_ratio(bridge_ohm, shunt_ohm) * channel_keys_bridge_volts(&keys);
    channel_keys_close(&keys);
    return !isnan(*expected) ||
           rig_fail(channel, NULL, error, "--resistor needs its excitation and amplifier");
}

static bool prepare(struct shunt_check *check, const struct invocation *call,
                    const struct bench *bench, struct error *error)
{
    *check = (struct shunt_check){.expected = bench->scale.shunt_step,
                                  .tolerance = DEFAULT_TOLERANCE,
                                  .from_resistor = option_given(&call->arguments, "resistor")};
    if (!option_quantity(&call->arguments, "tolerance", "", &check->tolerance, error))
        return false;
    if (check->tolerance <= 0 || check->tolerance > 0.05)
        return fail_usage(error, "--tolerance lies between 0 and 5%%: write it as in 0.2%%");
    return !check->from_resistor || expect_from_resistor(call, bench, &check->expected, error);
}

static bool report(const struct invocation *call, const struct bench *bench,
                   const struct shunt_check *check, struct error *error)
{
    /* A resistor's value does not say across which arm it lies. */
    const double deviation =
        (check->from_resistor ? fabs(check->step) : check->step) / check->expected - 1;
    const double load = bench->scale.gain[0] * check->step;
    const bool fails = fabs(deviation) > check->tolerance;
    struct document *document = document_new();
    json_t *result = document_result(document);

    json_put_text(result, "channel", bench->channel);
    json_put_number(result, "step", check->step);
    json_put_number(result, "load", load);
    json_put_number(result, "expected", check->expected);
    json_put_number(result, "deviation", deviation);
    json_put_number(result, "tolerance", check->tolerance);
    json_object_set_new(result, "passed", isnan(deviation) ? json_null() : json_boolean(!fails));
    document_title(document, "Shunt check: %s", bench->channel);
    document_fact(document, "Step", "%.7g %s, like a load of %.6g %s", check->step,
                  bench->reading_unit, load, bench->scale.unit);
    if (isnan(deviation)) {
        document_warning(document,
                         "The calibration has no step to compare this with. If it is "
                         "fresh, add `shunt_step = %.8g %s` to it.",
                         check->step, bench->reading_unit);
    } else {
        document_fact(document, "Expected", "%.7g %s", check->expected, bench->reading_unit);
        document_fact(document, "Deviation", "%+.3f %%: %s", 100 * deviation,
                      fails ? "FAILED" : "passed");
    }
    const bool shown = analysis_output(call, document, error);

    document_free(document);
    return shown && (!fails || fail(error,
                                    "the step is %.3f %% off, more than %.3g %%: check the "
                                    "excitation, the amplifier and the cable",
                                    100 * fabs(deviation), 100 * check->tolerance));
}

bool calib_check_shunt(const struct invocation *call, const char *channel, struct error *error)
{
    struct bench bench;
    struct shunt_check check;
    const bool passed =
        bench_open(&bench, call, channel, error) && prepare(&check, call, &bench, error) &&
        bench_measure_shunt(&bench, &check.step, error) && report(call, &bench, &check, error);

    bench_close(&bench);
    return passed;
}
