/* Records one run of a plan. */
#include "base/json.h"
#include "base/memory.h"
#include "daemon/control/runner_steps.h"
#include <math.h>
#include <stdlib.h>

#define MISSED_SHARE 0.05
#define MOST_ATTEMPTS 3

/* The steady window that the run holds since `start_t`, and whether it meets the row's
 * target for uncertainty. The live window may be older than the run, and so better known. */
static double window_in_run(const struct control *control, const struct plan_row *row,
                            double start_t, bool *is_certain)
{
    const struct plan_settings *settings = &control->runner.plan->settings;
    const double interval_s = fmax(settings->interval_s, row->n != 0 ? 1 / fabs(row->n) : 0);
    double shortest_s = control->view_count > 0 ? INFINITY : 0;

    *is_certain = !isnan(row->U95_KT) || !isnan(row->U95_KQ);
    for (size_t i = 0; i < control->view_count; i++) {
        const struct live_values *live = &control->views[i].latest;
        const double own_s =
            fmin(live->window_s, live->t - start_t - settings->settling_s - 2 * interval_s) -
            interval_s;
        const double widening = sqrt(live->window_s / own_s);

        shortest_s = fmin(shortest_s, live->steady ? own_s : 0);
        if ((!isnan(row->U95_KT) && !(live->point.U95[FIELD_KT] * widening <= row->U95_KT)) ||
            (!isnan(row->U95_KQ) && !(live->point.U95[FIELD_KQ] * widening <= row->U95_KQ)))
            *is_certain = false;
    }
    return shortest_s;
}

static bool await_window(struct control *control, const struct plan_row *row, bool *is_certain,
                         struct error *error)
{
    const struct plan_settings *settings = &control->runner.plan->settings;
    const double start_t = control->t;
    double on_target_t = start_t;

    while (step_sleep(control, error)) {
        if (!step_is_holding(control))
            on_target_t = control->t;
        const double window_s = window_in_run(control, row, on_target_t, is_certain);

        if (window_s >= (*is_certain ? settings->min_window_s : row->record_s))
            return true;
        if (control->t - start_t > row->record_s + settings->timeout_s)
            return fail(error, "the rig was not steady for %g s within %g s", row->record_s,
                        row->record_s + settings->timeout_s);
    }
    return false;
}

static const char *warning_for(const struct control *control, const struct plan_row *row,
                               bool is_certain)
{
    for (size_t i = 0; i < control->bounds.drive_count; i++) {
        const double setpoint = control->ramps.now.of[i];
        const double scale = fmax(fabs(setpoint), 0.1 * control->bounds.drives[i].max);

        if (control->drives[i].hold.wish.goal == GOAL_NONE && !row->keeps_trim &&
            !(plan_row_has_reference(row) && (int)i == control->bounds.speed) &&
            fabs(health_measured(control, i) - setpoint) > MISSED_SHARE * scale)
            return "a drive was more than 5 % off its set-point";
    }
    if (!is_certain && (!isnan(row->U95_KT) || !isnan(row->U95_KQ)))
        return "the target uncertainty was not reached";
    return NULL;
}

static bool start_run(struct control *control, const char *name, struct error *error)
{
    static const char *const labels[] = {"campaign", "propeller", "operator"};
    const struct runner *runner = &control->runner;
    char *notes = format_text("%s, row %zu", runner->plan->name, runner->row + 1);
    json_t *params = json_pack("{si}", "pretrigger_s", 0);

    json_put_text(params, "name", name);
    json_put_text(params, "notes", notes);
    free(notes);
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        if (json_get_text(runner->params, labels[i]))
            json_put_text(params, labels[i], json_get_text(runner->params, labels[i]));
    json_t *started = step_call(control, "run.start", params, error);
    const bool has_started = started != NULL;

    json_decref(started);
    return has_started;
}

static void add_result(struct runner *runner, const json_t *run, const char *name,
                       const char *warning)
{
    const size_t points = json_array_size(json_object_get(run, "points"));
    json_t *result = json_object();

    json_put_integer(result, "row", (json_int_t)runner->row + 1);
    json_put_integer(result, "run", json_integer_value(json_object_get(run, "id")));
    json_put_text(result, "name", name);
    json_put_integer(result, "points", (json_int_t)points);
    json_put_text(result, "warning", points == 0 ? "the run holds no steady point" : warning);
    json_array_append_new(runner->results, result);
}

/* A run without a point is passed over if it `may_repeat`. */
static bool record_once(struct control *control, const struct plan_row *row, bool is_reference,
                        bool may_repeat, struct error *error)
{
    char name[PLAN_NAME_SIZE + 16];
    struct error stop_error;
    bool is_certain = false;

    snprintf(name, sizeof name, "%s%s", row->name, is_reference ? " reference" : "");
    runner_begin_step(control, "recording");
    if (!start_run(control, name, error))
        return false;
    bool done = step_may_go_on(control, error) && await_window(control, row, &is_certain, error);
    const char *warning = warning_for(control, row, is_certain);

    /* Closing a run waits for the disk, and a carriage must not. */
    if (done && !is_reference && control->runner.carriage_away)
        done = step_aim_motors(control, 0, 0, error);
    json_t *run = step_call(control, "run.stop", json_object(), done ? error : &stop_error);

    done = done && run;
    if (done && (!may_repeat || json_array_size(json_object_get(run, "points")) > 0))
        add_result(&control->runner, run, name, warning);
    json_decref(run);
    return done;
}

/* A rig that is barely steady may make a window live, but none in the stored run, which is judged
 * from its own start. A carriage has no second chance. */
bool step_record(struct control *control, const struct plan_row *row, bool is_reference,
                 struct error *error)
{
    const struct runner *runner = &control->runner;
    const size_t results = json_array_size(runner->results);

    for (int attempt = 1; json_array_size(runner->results) == results; attempt++)
        if (!step_may_go_on(control, error) ||
            !record_once(control, row, is_reference,
                         attempt < MOST_ATTEMPTS && !runner->carriage_away, error))
            return false;
    return true;
}

/* A run that a trigger or a trip started ends by itself. */
bool step_await_recorder(struct control *control, struct error *error)
{
    const double give_up_t =
        control->t + rig_number(rig_section(control->rig, "run", NULL), "posttrigger") + 1;

    for (;;) {
        json_t *status = step_call(control, "status", json_object(), error);

        if (!status)
            return false;
        const bool is_free = json_is_null(json_object_get(status, "run"));

        json_decref(status);
        if (is_free)
            return true;
        if (control->t > give_up_t)
            return fail(error, "a run is recording: stop it, then resume the plan");
        if (!step_sleep(control, error))
            return false;
    }
}
