#include "cli/control/steering.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/text.h"
#include "model/plan/bounds.h"
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#define POLL_NS (50 * NS_PER_MS)

static volatile sig_atomic_t interrupted;

static void note_interrupt(int signal_number)
{
    (void)signal_number;
    interrupted = true;
}

bool steering_is_interrupted(void)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGQUIT};
    const struct sigaction action = {.sa_handler = note_interrupt};

    for (size_t i = 0; i < COUNT_OF(signals); i++)
        sigaction(signals[i], &action, NULL);
    return interrupted;
}

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_get_text(object, key);

    return text ? text : "";
}

static void print_drive(const json_t *drive)
{
    const char *unit = bounds_unit_label(text_of(drive, "unit"));
    const double target = json_get_number(drive, "target");
    const double setpoint = json_get_number(drive, "setpoint");

    if (isnan(target))
        printf("  %s: not set\n", text_of(drive, "name"));
    else if (setpoint != target)
        printf("  %s: ramping to %.6g %s\n", text_of(drive, "name"), target, unit);
    else
        printf("  %s: %.6g %s\n", text_of(drive, "name"), target, unit);
}

static void print_state(const json_t *status)
{
    const bool stopping = json_is_true(json_object_get(status, "stopping"));
    const json_t *item;
    size_t i;

    char *cause = text_printable(text_of(json_object_get(status, "trip_detail"), "message"));

    printf("%s%s%s%s\n", text_of(status, "state"), stopping ? ", stopping" : "", *cause ? ": " : "",
           cause);
    free(cause);
    if (strcmp(text_of(status, "state"), "armed") != 0)
        return;
    json_array_foreach (json_object_get(status, "drives"), i, item)
        print_drive(item);
    json_array_foreach (json_object_get(status, "holds"), i, item)
        printf("  %s = %.6g by %s: %s\n", text_of(item, "quantity"),
               json_get_number(item, "target"), text_of(item, "drive"), text_of(item, "state"));
}

bool steering_show(const struct invocation *call, json_t *result, void (*view)(const json_t *))
{
    if (!result)
        return false;
    if (call->json)
        json_print(stdout, result);
    else
        (view ? view : print_state)(result);
    json_decref(result);
    return true;
}

bool steering_was_cut_short(const json_t *status, struct error *error)
{
    const char *cause = json_get_text(json_object_get(status, "trip_detail"), "message");

    if (cause)
        error_set(error, false, "the rig tripped: %s", cause);
    else if (strcmp(text_of(status, "state"), "armed") != 0 ||
             json_is_true(json_object_get(status, "stopping")))
        error_set(error, false, "the rig was stopped");
    else
        return false;
    return true;
}

/* Takes the status, and gives the one that ends the wait. */
static json_t *await(struct client *client, json_t *status, steering_wait *until,
                     struct error *error)
{
    bool failed = false;

    while (status && until && !until(status, &failed, error)) {
        json_decref(status);
        clock_sleep_until(clock_mono_ns() + POLL_NS);
        status = client_call(client, "status", NULL, error);
    }
    if (!failed)
        return status;
    json_decref(status);
    return NULL;
}

bool steering_command(const struct invocation *call, const char *method, bool moves, json_t *params,
                      steering_wait *until, struct error *error)
{
    struct client *client = invocation_connect(call, error);

    if (!client) {
        json_decref(params);
        return false;
    }
    json_t *status = (moves ? client_call_motion : client_call)(client, method, params, error);

    status = await(client, status, until, error);
    client_close(client);
    return steering_show(call, status, NULL);
}

static bool has_stopped(const json_t *status, bool *failed, struct error *error)
{
    (void)failed, (void)error;
    return !json_is_true(json_object_get(status, "stopping"));
}

json_t *steering_stop(struct client *client, bool quick, bool wait, struct error *error)
{
    json_t *status = client_call(client, "stop", json_pack("{sb}", "quick", quick), error);
    const json_t *drive;
    size_t i;

    status = await(client, status, wait ? has_stopped : NULL, error);
    if (!status)
        error_prefix(error, "the rig may still be running, so use the emergency stop");
    json_array_foreach (json_object_get(status, "drives"), i, drive)
        if (!json_is_true(json_object_get(drive, "answering")))
            log_warning("drive %s does not answer, so only its own watchdog or the emergency stop "
                        "can stop it",
                        text_of(drive, "name"));
    return status;
}
