#include "cli/calib_dialogue.h"
#include "base/json.h"
#include "base/log.h"
#include "base/text.h"
#include "cli/analysis.h"
#include "proto/client.h"
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Long enough to average out a swinging weight and mains hum. */
#define DEFAULT_DURATION_S 2.0

/* As a part of the input's range: a few codes of a 16-bit converter. */
#define DEFAULT_STEADY 1e-4

/* What the daemon may take to reply, beyond the reading itself. */
#define REPLY_MARGIN_S 10.0

/* Half a minute by default, in which a swinging weight comes to rest. */
enum { MAX_TRIES = 15 };

enum { ANSWER_SIZE = 200 };

struct dialogue {
    struct client *client;
    struct setup *setup; /* The daemon's. */
    struct calib_sensor sensor;
    double duration_s; /* Of one reading. */
    struct logbook logbook;
};

static struct setup *fetch_setup(struct client *client, struct error *error)
{
    json_t *reply = client_call(client, "rig", NULL, error);
    struct rig *rig = reply ? rig_from_json(json_object_get(reply, "rig"), NULL, error) : NULL;
    struct setup *setup = rig ? setup_new(rig, NULL, rig, error) : NULL;

    rig_free(rig);
    json_decref(reply);
    return setup;
}

/* Close it whatever the result. */
static bool dialogue_open(struct dialogue *dialogue, const struct invocation *call,
                          const char *channel, struct error *error)
{
    double steady = DEFAULT_STEADY;

    *dialogue = (struct dialogue){.duration_s = DEFAULT_DURATION_S};
    if (!option_quantity(&call->arguments, "duration", "s", &dialogue->duration_s, error) ||
        !option_quantity(&call->arguments, "steady", "", &steady, error))
        return false;
    if (dialogue->duration_s < 0.1 || dialogue->duration_s > 60)
        return fail_usage(error, "--duration lies between 0.1 s and 60 s");
    if (steady <= 0 || steady > 0.01)
        return fail_usage(error, "--steady lies between 0 and 1%%: write it as in 0.01%%");
    if (!(dialogue->client = invocation_connect(call, error)) ||
        !(dialogue->setup = fetch_setup(dialogue->client, error)))
        return false;
    client_set_timeout(dialogue->client, dialogue->duration_s + REPLY_MARGIN_S);
    return calib_sensor_find(&dialogue->sensor, dialogue->setup, channel, steady, error);
}

static void dialogue_close(struct dialogue *dialogue)
{
    logbook_close(&dialogue->logbook);
    setup_free(dialogue->setup);
    if (dialogue->client)
        client_close(dialogue->client);
}

/* Prompts on standard error, and reads a trimmed line. False at the end of the input. */
PRINTF_LIKE(2) static bool ask(char answer[ANSWER_SIZE], const char *format, ...)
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

/* *movement is the larger of the drift and the uncertainty, which a swinging weight raises. */
static bool read_once(const struct dialogue *dialogue, struct sensor_reading *reading,
                      double *movement, struct error *error)
{
    const struct calib_sensor *sensor = &dialogue->sensor;
    json_t *reply = client_call(dialogue->client, "readings",
                                json_pack("{s:f}", "duration_s", dialogue->duration_s), error);

    if (!reply)
        return false;
    const json_t *channels = json_object_get(reply, "channels");
    const json_t *own = json_object_get(channels, sensor->channel->name);
    const json_t *partner =
        sensor->partner ? json_object_get(channels, sensor->partner->name) : NULL;
    const bool clipped = json_is_true(json_object_get(own, "clipped"));

    *reading = (struct sensor_reading){json_get_number(own, "reading"), json_get_number(own, "u"),
                                       json_get_number(partner, "reading")};
    if (json_is_true(json_object_get(partner, "clipped")))
        reading->partner = NAN;
    *movement = fmax(fabs(json_get_number(own, "drift")), reading->u);
    json_decref(reply);
    if (clipped)
        return fail(error, "%s is at the end of its input's range", sensor->channel->name);
    return !isnan(reading->reading) || fail(error, "%s gives no reading", sensor->channel->name);
}

static bool read_steady(const struct dialogue *dialogue, struct sensor_reading *reading,
                        struct error *error)
{
    const struct calib_sensor *sensor = &dialogue->sensor;

    for (int tries = 0; tries < MAX_TRIES; tries++) {
        double movement;

        if (!read_once(dialogue, reading, &movement, error))
            return false;
        if (movement <= sensor->steady_within)
            return true;
        fprintf(stderr, "  not steady yet: it moves by %.2g %s\n", movement, sensor->reading_unit);
    }
    return fail(error, "%s did not settle within %.2g %s: still the weights, or widen --steady",
                sensor->channel->name, sensor->steady_within, sensor->reading_unit);
}

static bool measure_shunt(const struct dialogue *dialogue, double *step, struct error *error)
{
    static const char *const prompts[SHUNT_READINGS] = {
        [SHUNT_OUT] = "With the shunt resistor out, press Enter: ",
        [SHUNT_IN] = "Switch the shunt resistor in, then press Enter: ",
        [SHUNT_OUT_AGAIN] = "Switch it out again, then press Enter: "};
    struct sensor_reading readings[SHUNT_READINGS];
    char answer[ANSWER_SIZE];

    for (size_t i = 0; i < SHUNT_READINGS; i++) {
        if (!ask(answer, "%s", prompts[i]))
            return fail(error, "the input ended during the shunt check");
        if (!read_steady(dialogue, &readings[i], error))
            return false;
    }
    return shunt_find_step(&dialogue->sensor, readings, step, error);
}

static bool follow_answer(struct dialogue *dialogue, const char *answer, struct error *error)
{
    const struct calib_sensor *sensor = &dialogue->sensor;
    struct logbook *logbook = &dialogue->logbook;
    const char *load = *answer ? answer : logbook_planned_load(logbook);
    struct logbook_row row = EMPTY_LOGBOOK_ROW;

    if (strcasecmp(answer, "undo") == 0)
        return logbook_undo(logbook, error);
    if (strcasecmp(answer, "shunt") == 0) {
        if (!measure_shunt(dialogue, &row.shunt_step, error) || !logbook_add(logbook, &row, error))
            return false;
        fprintf(stderr, "  the shunt makes a step of %.7g %s\n", row.shunt_step,
                sensor->reading_unit);
    } else if (load) {
        if (!logbook_parse_load(logbook, load, &row, error) ||
            !read_steady(dialogue, &row.reading, error) || !logbook_add(logbook, &row, error))
            return false;
        fprintf(stderr, "  %.6g %s reads %.7g ± %.2g %s\n", row.load, sensor->channel->unit,
                row.reading.reading, row.reading.u, sensor->reading_unit);
    }
    return true;
}

static bool ask_next(const struct logbook *logbook, char answer[ANSWER_SIZE])
{
    const char *planned = logbook_planned_load(logbook);

    if (planned)
        return ask(answer, "Step %zu of %zu: apply %s, then press Enter: ", logbook->steps + 1,
                   2 * logbook->plan_count - 1, planned);
    return ask(answer, "Step %zu: the load now applied, or done: ", logbook->steps + 1);
}

/* At a terminal the operator can put a fault right and try again. A script cannot. */
static bool converse(struct dialogue *dialogue, struct error *error)
{
    char answer[ANSWER_SIZE];

    fprintf(stderr,
            "Calibrating %s. Load it in steps, up and down again, and type each whole load with\n"
            "its unit. You can also type undo, shunt or done. Readings go to %s at once.\n",
            dialogue->sensor.channel->name, dialogue->logbook.path);
    if (dialogue->logbook.steps > 0)
        fprintf(stderr, "It holds %zu steps already, which this sitting continues.\n",
                dialogue->logbook.steps);
    while (ask_next(&dialogue->logbook, answer) && strcasecmp(answer, "done") != 0) {
        if (follow_answer(dialogue, answer, error))
            continue;
        if (!isatty(STDIN_FILENO))
            return false;
        log_error("%s", error->message);
    }
    return dialogue->logbook.steps > 0 || fail(error, "no load was taken");
}

bool calib_guide(const struct invocation *call, const char *channel,
                 const struct calib_settings *settings, struct error *error)
{
    struct document *document = document_new();
    struct dialogue dialogue;
    struct logbook *logbook = &dialogue.logbook;
    const bool opened =
        dialogue_open(&dialogue, call, channel, error) &&
        logbook_open(logbook, option_text(&call->arguments, "table"),
                     option_text(&call->arguments, "steps"), &dialogue.sensor, settings, error);
    const bool done = opened && converse(&dialogue, error) &&
                      logbook_certify(logbook, settings, document, error) &&
                      analysis_output(call, document, error);

    if (opened && !done && logbook->steps > 0)
        log_info("%s keeps the %zu steps taken; the same command goes on from there", logbook->path,
                 logbook->steps);
    dialogue_close(&dialogue);
    document_free(document);
    return done;
}

bool calib_check_shunt(const struct invocation *call, const char *channel, struct error *error)
{
    struct document *document = document_new();
    struct shunt_check check = SHUNT_DEFAULTS;
    const struct option_target targets[] = {{"tolerance", .quantity = &check.tolerance, ""},
                                            {"resistor", .quantity = &check.resistor_ohm, "ohm"},
                                            {"bridge", .quantity = &check.bridge_ohm, "ohm"},
                                            {0}};
    struct dialogue dialogue;
    bool ok = dialogue_open(&dialogue, call, channel, error) &&
              options_read(&call->arguments, targets, error) &&
              shunt_expect(&check, &dialogue.sensor, error) &&
              measure_shunt(&dialogue, &check.step, error);

    if (ok)
        shunt_describe(&check, &dialogue.sensor, document);
    ok = ok && analysis_output(call, document, error) && shunt_passes(&check, error);
    dialogue_close(&dialogue);
    document_free(document);
    return ok;
}
