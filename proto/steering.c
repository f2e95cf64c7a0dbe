#include "proto/steering.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include <signal.h>
#include <string.h>

/* Prompt for a person or a script, and no load for the daemon. A plan's steps take seconds. */
#define POLL_NS (50 * NS_PER_MS)
#define PLAN_POLL_NS (100 * NS_PER_MS)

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

bool steering_discard(json_t *result)
{
    const bool answered = result != NULL;

    json_decref(result);
    return answered;
}

static bool is_in_state(const json_t *object, const char *state)
{
    return json_get_text(object, "state") && strcmp(json_get_text(object, "state"), state) == 0;
}

static bool is_stopping(const json_t *status)
{
    return json_is_true(json_object_get(status, "stopping"));
}

static bool check_holds(const json_t *holds, bool *is_over, struct error *error)
{
    const json_t *hold;
    size_t i;

    json_array_foreach (holds, i, hold) {
        *is_over &= is_in_state(hold, "holding");
        if (is_in_state(hold, "limited"))
            return fail(error,
                        "%s has come to %.4g, where a load limit, the range of drive %s or its "
                        "failure to follow holds it back",
                        json_get_text(hold, "quantity"), json_get_number(hold, "value"),
                        json_get_text(hold, "drive"));
    }
    return json_array_size(holds) > 0 || fail(error, "another command ended the hold");
}

static bool check_wait(const json_t *status, enum steering_wait wait, bool *is_over,
                       struct error *error)
{
    const char *cause = json_get_text(json_object_get(status, "trip_detail"), "message");
    const json_t *drive;
    size_t i;

    *is_over = wait != WAIT_FOR_REST || !is_stopping(status);
    if (wait == WAIT_FOR_NOTHING || wait == WAIT_FOR_REST)
        return true;
    if (cause)
        return fail(error, "the rig tripped: %s", cause);
    if (!is_in_state(status, "armed") || is_stopping(status))
        return fail(error, "the rig was stopped");
    if (wait == WAIT_FOR_HOLDS)
        return check_holds(json_object_get(status, "holds"), is_over, error);
    json_array_foreach (json_object_get(status, "drives"), i, drive)
        *is_over &=
            json_equal(json_object_get(drive, "setpoint"), json_object_get(drive, "target"));
    return true;
}

json_t *steering_await(struct client *client, json_t *status, enum steering_wait wait,
                       struct error *error)
{
    bool is_over;

    while (status && check_wait(status, wait, &is_over, error)) {
        if (is_over)
            return status;
        json_decref(status);
        clock_sleep_until(clock_mono_ns() + POLL_NS);
        status = client_call(client, "status", NULL, error);
    }
    json_decref(status);
    return NULL;
}

json_t *steering_stop(struct client *client, bool quick, enum steering_wait wait,
                      struct error *error)
{
    json_t *status = client_call(client, "stop", json_pack("{sb}", "quick", quick), error);
    const json_t *drive;
    size_t i;

    status = steering_await(client, status, wait, error);
    if (!status)
        error_prefix(error, "the rig may still be running, so use the emergency stop");
    json_array_foreach (json_object_get(status, "drives"), i, drive)
        if (!json_is_true(json_object_get(drive, "answering")))
            log_warning("drive %s does not answer, so only its own watchdog or the emergency stop "
                        "can stop it",
                        json_get_text(drive, "name"));
    return status;
}

static bool is_new_step(const json_t *plan, const json_t *before)
{
    return json_get_text(plan, "step") &&
           !(json_equal(json_object_get(plan, "step"), json_object_get(before, "step")) &&
             json_equal(json_object_get(plan, "row"), json_object_get(before, "row")));
}

json_t *steering_follow_plan(struct client *client, void (*show_step)(const json_t *plan),
                             struct error *error)
{
    json_t *before = NULL;
    bool has_stopped = false, is_busy = true;

    while (is_busy) {
        if (steering_is_interrupted() && !has_stopped) {
            has_stopped = steering_discard(steering_stop(client, false, WAIT_FOR_REST, error));
            if (!has_stopped)
                break;
        }
        json_t *status = client_call(client, "status", NULL, error);
        const json_t *plan = json_object_get(status, "plan");

        if (!status)
            break;
        is_busy = is_in_state(plan, "running") || is_stopping(status);
        if (is_new_step(plan, json_object_get(before, "plan")))
            show_step(plan);
        json_decref(before);
        before = status;
        clock_sleep_until(clock_mono_ns() + PLAN_POLL_NS);
    }
    json_decref(before);
    return is_busy ? NULL : client_call(client, "plan.status", NULL, error);
}

bool steering_check_plan(const json_t *plan, struct error *error)
{
    const char *state = json_get_text(plan, "state"), *reason = json_get_text(plan, "reason");
    const json_t *result;
    size_t i;

    if (!state || strcmp(state, "finished") != 0)
        return fail(error, "the plan is %s: %s", state ? state : "gone", reason ? reason : "");
    json_array_foreach (json_object_get(plan, "results"), i, result)
        if (json_get_number(result, "points") == 0)
            return fail(error, "row %.0f gave no point", json_get_number(result, "row"));
    return true;
}
