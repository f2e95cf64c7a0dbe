#include "cli/calib/bench.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "model/rig/inputs.h"
#include "model/transition.h"
#include "proto/client.h"
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DEFAULT_DURATION_S 2.0
#define DEFAULT_STEADY 1e-4
#define REPLY_MARGIN_S 10.0

enum { MOST_TRIES = 15 };

static void find_partner(struct bench *bench, const struct layout *layout)
{
    const char *dynamometer = channel_suffix(bench->channel);
    const bool is_thrust = channel_has_role(bench->channel, "thrust");

    if (!is_thrust && !channel_has_role(bench->channel, "torque"))
        return;
    snprintf(bench->partner, sizeof bench->partner, "%s%s%s", is_thrust ? "torque" : "thrust",
             dynamometer ? "." : "", dynamometer ? dynamometer : "");
    if (layout_find(layout, bench->partner) < 0)
        bench->partner[0] = '\0';
}

static bool take_channel(struct bench *bench, const struct scaler *scaler, const char *channel,
                         double steady, struct error *error)
{
    const struct layout *layout = &scaler->layout;
    const int column = layout_find(layout, channel);

    if (column < 0) {
        struct nearest_word nearest = {.word = channel};

        for (size_t i = 0; i < layout->column_count; i++)
            nearest_word_offer(&nearest, layout->columns[i].name);
        return fail(error, "the daemon has no channel '%s'; the nearest is '%s'", channel,
                    nearest.best ? nearest.best : "");
    }
    bench->scale = scaler->scales[column];
    if (bench->scale.kind == SCALE_PULSES)
        return fail(error, "%s counts pulses, and needs no calibration", channel);
    text_copy(bench->channel, sizeof bench->channel, channel);
    find_partner(bench, layout);

    const bool volts = layout->columns[column].kind == READING_VOLTS;

    bench->reading_unit = volts ? "V" : "counts";
    bench->steady_within =
        steady *
        (volts ? rig_number(rig_section(bench->rig, "channel", channel), "range") : UINT16_MAX);
    return true;
}

static bool fetch_rig(struct bench *bench, struct error *error)
{
    json_t *reply = client_call(bench->client, "rig", NULL, error);

    if (!reply)
        return false;
    bench->rig = rig_from_json(json_object_get(reply, "rig"), NULL, error);
    json_decref(reply);
    return bench->rig != NULL;
}

bool bench_open(struct bench *bench, const struct invocation *call, const char *channel,
                struct error *error)
{
    double steady = DEFAULT_STEADY;

    *bench = (struct bench){.duration_s = DEFAULT_DURATION_S};
    if (!option_quantity(&call->arguments, "duration", "s", &bench->duration_s, error) ||
        !option_quantity(&call->arguments, "steady", "", &steady, error))
        return false;
    if (bench->duration_s < 0.1 || bench->duration_s > 60)
        return fail_usage(error, "--duration lies between 0.1 s and 60 s");
    if (steady <= 0 || steady > 0.01)
        return fail_usage(error, "--steady lies between 0 and 1%%: write it as in 0.01%%");
    bench->client = invocation_connect(call, error);
    if (!bench->client || !fetch_rig(bench, error))
        return false;
    client_set_timeout(bench->client, bench->duration_s + REPLY_MARGIN_S);

    struct scaler *scaler = allocate(1, sizeof *scaler);
    const bool opened = scaler_init_nominal(scaler, bench->rig, error) &&
                        take_channel(bench, scaler, channel, steady, error);

    free(scaler);
    return opened;
}

void bench_close(struct bench *bench)
{
    if (bench->client)
        client_close(bench->client);
    if (bench->rig)
        rig_free(bench->rig);
}

/* *unrest is the larger of the drift and the uncertainty, which a swinging weight raises. */
static bool read_once(const struct bench *bench, struct bench_reading *reading, double *unrest,
                      struct error *error)
{
    json_t *reply = client_call(bench->client, "readings",
                                json_pack("{s:f}", "duration_s", bench->duration_s), error);

    if (!reply)
        return false;
    const json_t *channels = json_object_get(reply, "channels");
    const json_t *own = json_object_get(channels, bench->channel);
    const json_t *partner = json_object_get(channels, bench->partner);
    const bool clipped = json_is_true(json_object_get(own, "clipped"));

    *reading = (struct bench_reading){json_get_number(own, "reading"), json_get_number(own, "u"),
                                      json_get_number(partner, "reading")};
    if (json_is_true(json_object_get(partner, "clipped")))
        reading->partner = NAN;
    *unrest = fmax(fabs(json_get_number(own, "drift")), reading->u);
    json_decref(reply);
    if (clipped)
        return fail(error, "%s is at the end of its input's range", bench->channel);
    return !isnan(reading->reading) || fail(error, "%s gives no reading", bench->channel);
}

bool bench_read(const struct bench *bench, struct bench_reading *reading, struct error *error)
{
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        double unrest;

        if (!read_once(bench, reading, &unrest, error))
            return false;
        if (unrest <= bench->steady_within)
            return true;
        fprintf(stderr, "  not steady yet: it moves by %.2g %s\n", unrest, bench->reading_unit);
    }
    return fail(error, "%s did not settle within %.2g %s: still the weights, or widen --steady",
                bench->channel, bench->steady_within, bench->reading_unit);
}

/* The readings before and after cancel a drift. */
bool bench_measure_shunt(const struct bench *bench, double *step, struct error *error)
{
    static const char *const prompts[] = {"With the shunt resistor out, press Enter: ",
                                          "Switch the shunt resistor in, then press Enter: ",
                                          "Switch it out again, then press Enter: "};
    struct bench_reading readings[COUNT_OF(prompts)];
    char answer[ANSWER_SIZE];

    for (size_t i = 0; i < COUNT_OF(prompts); i++) {
        if (!bench_ask(answer, "%s", prompts[i]))
            return fail(error, "the input ended during the shunt check");
        if (!bench_read(bench, &readings[i], error))
            return false;
    }
    *step = readings[1].reading - 0.5 * (readings[0].reading + readings[2].reading);
    if (fabs(*step) < 10 * bench->steady_within)
        return fail(error, "the shunt resistor made no step on %s", bench->channel);
    return fabs(readings[2].reading - readings[0].reading) < 0.01 * fabs(*step) ||
           fail(error, "the reading did not come back: is the shunt resistor still in?");
}

bool bench_ask(char answer[ANSWER_SIZE], const char *format, ...)
{
    char *line = NULL;
    size_t capacity = 0;
    va_list arguments;

    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    if (!isatty(STDIN_FILENO))
        fputc('\n', stderr);
    const bool answered = getline(&line, &capacity, stdin) >= 0;

    if (answered)
        text_copy(answer, ANSWER_SIZE, text_trim(line));
    else if (isatty(STDIN_FILENO))
        fputc('\n', stderr);
    free(line);
    return answered;
}
