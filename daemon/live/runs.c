#include "archive/runs.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "daemon/control/control.h"
#include "daemon/live/state.h"
#include "daemon/record/recorder.h"
#include <math.h>

static void release(struct epoch *epoch)
{
    epoch->is_released = true;
    wakeup_signal(&epoch->wakeup);
}

/* Takes `labels`. */
static void start(struct live *live, enum run_cause cause, json_t *labels, double pretrigger_s,
                  struct request *request)
{
    const double rate_hz = live->epoch->source.layout.rate_hz;
    const uint64_t pretrigger_scans = (uint64_t)llround(pretrigger_s * rate_hz);
    struct run_order *order = allocate(1, sizeof *order);

    order->serial = ++live->runs.serial;
    order->first_scan = live->next_scan > pretrigger_scans ? live->next_scan - pretrigger_scans : 0;
    order->started_utc_ns = clock_utc_ns() - clock_mono_ns() + live->scan_0_mono_ns +
                            (int64_t)((double)order->first_scan * 1e9 / rate_hz);
    order->has_zero = live->zeroing.has_latest;
    order->zero = live->zeroing.latest;
    live->runs.cause = cause;
    live_tell_recorder(live, (struct job){recorder_start_run, request, labels, order});
}

static void stop(struct live *live, enum run_state state, enum gap_cause last_gap,
                 struct request *request)
{
    live->runs.cause = CAUSE_NONE;
    publisher_set_run(live->publisher, 0);
    live_tell_recorder(
        live, (struct job){recorder_stop_run, request, json_integer(last_gap), .number = state});
}

void runs_note_start(void *owner, const struct job *job)
{
    struct live *live = owner;

    if (job->number != live->runs.serial || live->runs.cause == CAUSE_NONE)
        return;
    publisher_set_run(live->publisher, json_integer_value(job->data));
    if (live->runs.cause == CAUSE_WHOLE_SOURCE)
        release(live->epoch);
    if (job->data)
        return;
    live->runs.cause = CAUSE_NONE;
    if (live->daemon->options->once)
        daemon_ask_to_end(live->daemon);
}

static bool is_one_run(const struct live *live)
{
    return live->daemon->options->once || live->epoch->source.kind == SOURCE_REPLAY;
}

void runs_begin_epoch(struct live *live)
{
    const struct rig_section *run = rig_section(live->epoch->setup->rig, "run", NULL);
    struct runs *runs = &live->runs;
    struct error error;

    runs->pretrigger_s = is_one_run(live) ? 0 : rig_number(run, "pretrigger");
    runs->posttrigger_s = rig_number(run, "posttrigger");
    if (is_one_run(live) || !trigger_init(&runs->trigger, live->epoch->setup->rig, &error))
        runs->trigger = (struct trigger){0};
}

void runs_release_source(struct live *live)
{
    if (is_one_run(live))
        start(live, CAUSE_WHOLE_SOURCE, NULL, 0, NULL);
    else
        release(live->epoch);
}

void runs_see_live(struct live *live, const struct live_values *values)
{
    trigger_see(&live->runs.trigger, values);
}

void runs_after_block(struct live *live)
{
    struct runs *runs = &live->runs;
    const double quiet_s = live_now_s(live) - runs->posttrigger_s;

    if (runs->trigger.has_risen && control_runs_plan(live->daemon->control))
        runs->trigger.has_risen = false; /* A plan starts its own runs. */
    if (runs->trigger.has_risen && runs->cause == CAUSE_TRIP)
        stop(live, RUN_COMPLETE, GAP_NONE, NULL);
    if (runs->trigger.has_risen && runs->cause == CAUSE_NONE)
        start(live, CAUSE_TRIGGER, NULL, runs->pretrigger_s, NULL);
    runs->trigger.has_risen = false;

    if ((runs->cause == CAUSE_TRIGGER && !runs->trigger.is_above &&
         runs->trigger.last_above_s <= quiet_s) ||
        (runs->cause == CAUSE_TRIP && runs->trip_s <= quiet_s))
        stop(live, RUN_COMPLETE, GAP_NONE, NULL);
}

void runs_end_epoch(struct live *live, const struct epoch_end *end)
{
    const bool is_cut_short =
        end->reason == EPOCH_LOST ||
        (end->reason == EPOCH_STOPPED && live->epoch->source.kind == SOURCE_REPLAY);

    if (live->runs.cause != CAUSE_NONE)
        stop(live, is_cut_short ? RUN_INTERRUPTED : RUN_COMPLETE, end->cause, NULL);
}

void runs_start(void *owner, const struct job *job)
{
    struct live *live = owner;
    const json_t *params = request_params(job->request);
    const double pretrigger_s = json_get_number(params, "pretrigger_s");

    if (!live_require_scans(live, job->request))
        return;
    if (is_one_run(live) || (live->runs.cause != CAUSE_NONE && live->runs.cause != CAUSE_TRIP)) {
        request_refuse(job->request, is_one_run(live)
                                         ? "this daemon records its whole source as one run"
                                         : "a run is recording already");
        return;
    }
    if (pretrigger_s > live->runs.pretrigger_s) {
        request_invalid(job->request, "the ring keeps %g s for a run's start: see [run] pretrigger",
                        live->runs.pretrigger_s);
        return;
    }
    if (live->runs.cause == CAUSE_TRIP)
        stop(live, RUN_COMPLETE, GAP_NONE, NULL);
    start(live, CAUSE_REQUEST, json_deep_copy(params),
          isnan(pretrigger_s) ? live->runs.pretrigger_s : pretrigger_s, job->request);
}

static bool require_run(const struct live *live, struct request *request)
{
    if (live->runs.cause == CAUSE_NONE)
        request_refuse(request, "no run is recording");
    return live->runs.cause != CAUSE_NONE;
}

void runs_stop(void *owner, const struct job *job)
{
    struct live *live = owner;

    if (!require_run(live, job->request))
        return;
    stop(live, RUN_COMPLETE, GAP_NONE, job->request);
    if (live->daemon->options->once)
        daemon_ask_to_end(live->daemon);
}

void runs_mark(void *owner, const struct job *job)
{
    struct live *live = owner;

    if (require_run(live, job->request))
        live_tell_recorder(live, (struct job){recorder_mark, job->request,
                                              json_deep_copy(request_params(job->request))});
}

void runs_record_trip(void *owner, const struct job *job)
{
    struct live *live = owner;
    const char *cause = json_get_text(job->data, "cause");

    log_error("the rig has tripped: %s", json_get_text(job->data, "message"));
    if (!live->epoch || (live->runs.cause == CAUSE_NONE && !live->next_scan))
        return;
    if (live->runs.cause == CAUSE_NONE)
        start(live, CAUSE_TRIP, json_pack("{so}", "name", json_sprintf("trip: %s", cause)),
              live->runs.pretrigger_s, NULL);
    live->runs.trip_s = live_now_s(live);

    json_t *data = json_deep_copy(job->data);
    json_put_text(data, "kind", "trip");
    live_tell_recorder(
        live, (struct job){recorder_mark,
                           .data = json_pack("{so so}", "text", json_sprintf("trip: %s", cause),
                                             "data", data)});
    if (!live->is_acquiring)
        stop(live, RUN_INTERRUPTED, GAP_NONE, NULL);
}
