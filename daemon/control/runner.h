/* Runs a plan on a thread of its own, and keeps its progress in the archive across restarts.
 * But for runner_end, all is called with the control's mutex held. */
#pragma once
#include "model/plan/plan.h"
#include <pthread.h>

struct control;

enum plan_state { PLAN_NONE, PLAN_RUNNING, PLAN_PAUSED, PLAN_FINISHED, PLAN_ABORTED };

struct runner {
    /* What is saved. */
    enum plan_state state;
    json_t *params, *results; /* As plan.start got them, and as plan.status gives them. */
    size_t row, row_count;    /* `row` is the first that is not done, from 0. */
    char reason[768];
    bool carriage_away;

    /* While it runs. */
    bool active, joinable;
    pthread_t thread;
    struct plan *plan;
    enum { ORDER_GO_ON, ORDER_PAUSE, ORDER_HALT, ORDER_ABORT } order;
    const char *step;
    double remaining_s; /* As of row_start_ns. */
    int64_t row_start_ns;
    double carriage_m; /* From the start of the track, by the set-points. */
};

/* Loads the plan that the last daemon saved. */
void runner_restore(struct control *control);

/* `params` are those of plan.start and plan.resume. */
MUST_CHECK bool runner_start(struct control *control, const json_t *params, struct error *error);
MUST_CHECK bool runner_resume(struct control *control, const json_t *params, struct error *error);
MUST_CHECK bool runner_pause(struct control *control, struct error *error);
MUST_CHECK bool runner_abort(struct control *control, struct error *error);

/* The rig is no longer armed: a running plan gives up at once. */
PRINTF_LIKE(2) void runner_halt(struct runner *runner, const char *format, ...);

/* Joins the thread, which must have been halted. */
void runner_end(struct runner *runner);

json_t *runner_to_json(const struct runner *runner, bool with_results);

/* The first publishes the progress, and the second stores it. */
void runner_begin_step(struct control *control, const char *step);
void runner_save(struct control *control);
