#include "runs/revise.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/point_json.h"
#include "runs/stored.h"
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_REASON_BYTES = 4096, MAX_EDITS = 1000 };

struct revision {
    int64_t run;
    json_t *change;
    struct run_labels labels;
    json_t *note; /* What the run gains, if anything. */
    enum run_note_kind note_kind;
    json_t *rig;        /* A corrected one, or NULL. */
    const char *reason; /* NULL if the points stay as they are. */
    struct points points;
    json_t *scales;
};

/* What each kind of change is planned from. */
struct proposal {
    struct archive *archive;
    const struct stored_run *run;
    const json_t *change;
    const char *action;
};

static bool plan_labels(struct revision *revision, const struct proposal *proposal,
                        struct error *error)
{
    if (!run_labels_from_json(&revision->labels, revision->change, error))
        return false;
    for (enum run_label label = 0; label < LABEL_COUNT; label++)
        if (revision->labels.given[label])
            return proposal != NULL;
    return fail_usage(error, "give a name, campaign, propeller, operator or notes");
}

static bool plan_reprocess(struct revision *revision, const struct proposal *proposal,
                           struct error *error)
{
    const json_t *rig = json_object_get(proposal->change, "rig");

    if (rig && !json_is_object(rig))
        return fail_usage(error, "a corrected rig must be an object with its text and files");
    if (rig && !json_equal(rig, proposal->run->rig))
        revision->rig = json_deep_copy(rig);
    return true;
}

static bool plan_zero(struct revision *revision, const struct proposal *proposal,
                      struct error *error)
{
    struct zero zero;

    if (!zero_from_json(&zero, json_object_get(proposal->change, "zero"), error)) {
        error->is_usage = true;
        return false;
    }
    revision->note = zero_to_json(&zero);
    revision->note_kind = NOTE_ZERO;
    return true;
}

/* `place` has t_start_s, t_end_s and perhaps a dynamometer. */
static bool plan_edit(struct revision *revision, const struct proposal *proposal,
                      const json_t *place, struct error *error)
{
    const char *reason = json_get_text(proposal->change, "reason");
    const char *dynamometer = json_get_text(place, "dynamometer");

    if (reason && strlen(reason) > MAX_REASON_BYTES)
        return fail_usage(error, "a reason may have at most %d bytes", MAX_REASON_BYTES);
    if (json_array_size(proposal->run->notes.edits) >= MAX_EDITS)
        return fail(error, "a run may have at most %d edits", MAX_EDITS);
    revision->note_kind = NOTE_EDIT;
    revision->note = json_pack("{ss sf sf so}", "action", proposal->action, "t_start_s",
                               json_get_number(place, "t_start_s"), "t_end_s",
                               json_get_number(place, "t_end_s"), "reason", json_from_text(reason));
    if (dynamometer)
        json_put_text(revision->note, "dynamometer", dynamometer);
    return true;
}

static bool check_verdict(const struct proposal *proposal, const json_t *point, struct error *error)
{
    const json_t *flags = json_object_get(point, "flags");
    const char *reason = json_get_text(proposal->change, "reason");

    if (strcmp(proposal->action, "reject") == 0)
        return (reason && *reason) || fail_usage(error, "a point is only rejected with a reason");
    return json_has_text(flags, "rejected") || json_has_text(flags, "hand_window") ||
           fail(error, "that point is neither rejected nor set by hand");
}

static bool plan_verdict(struct revision *revision, const struct proposal *proposal,
                         struct error *error)
{
    const json_int_t number = json_integer_value(json_object_get(proposal->change, "point"));

    if (number < 1)
        return fail_usage(error, "'point' must be a whole number, counted from 1");

    json_t *points = archive_points(proposal->archive, revision->run, error);
    const json_t *point = json_array_get(points, (size_t)number - 1);

    if (points && !point)
        error_set(error, false, "run %" PRId64 " has no point %lld: it has %zu", revision->run,
                  number, json_array_size(points));

    const bool ok = point && check_verdict(proposal, point, error) &&
                    plan_edit(revision, proposal, point, error);

    json_decref(points);
    return ok;
}

static bool plan_window(struct revision *revision, const struct proposal *proposal,
                        struct error *error)
{
    const double start = json_get_number(proposal->change, "t_start_s");
    const double end = json_get_number(proposal->change, "t_end_s");
    const double duration = (double)proposal->run->scans / proposal->run->layout.rate_hz;

    if (!(start >= 0 && start < end))
        return fail_usage(error, "a window needs a start of 0 s or more, and a later end");
    if (end > duration + 1e-3)
        return fail(error, "the window ends at %g s, but run %" PRId64 " lasts %g s", end,
                    revision->run, duration);
    return plan_edit(revision, proposal, proposal->change, error);
}

static const struct action {
    const char *name;
    const char *reason; /* Of the new result; NULL where there is none. */
    bool (*plan)(struct revision *revision, const struct proposal *proposal, struct error *error);
} actions[] = {
    {"reprocess", "reprocessed", plan_reprocess},
    {"zero", "closing zero", plan_zero},
    {"recover", "recovered", plan_reprocess},
    {"reject", "point rejected", plan_verdict},
    {"restore", "point restored", plan_verdict},
    {"window", "hand window", plan_window},
    {"annotate", NULL, plan_labels},
};

static const struct action *find_action(const char *name)
{
    for (size_t i = 0; name && i < COUNT_OF(actions); i++)
        if (strcmp(actions[i].name, name) == 0)
            return &actions[i];
    return NULL;
}

static bool check_window_made(const struct revision *revision, struct error *error)
{
    const char *dynamometer = json_get_text(revision->note, "dynamometer");
    const double start = json_get_number(revision->note, "t_start_s");
    const double end = json_get_number(revision->note, "t_end_s");

    for (const struct point *point = revision->points.items;
         point < revision->points.items + revision->points.count; point++)
        if ((point->flags & FLAG_BIT(FLAG_HAND_WINDOW)) && point->t_start_s >= start - 1e-6 &&
            point->t_end_s <= end + 1e-6)
            return true;
    return fail(error, "no point comes of %g to %g s: the window is too short or lies in a gap%s",
                start, end, dynamometer ? ", or no dynamometer has that name" : "");
}

static bool reduce_anew(struct revision *revision, struct archive *archive, struct stored_run *run,
                        struct progress *progress, struct error *error)
{
    if (run->state == RUN_RECORDING)
        return fail(error, "run %" PRId64 " is still recording", run->id);

    struct rig *rig = rig_from_json(revision->rig ? revision->rig : run->rig, NULL, error);

    if (revision->note)
        json_array_append(revision->note_kind == NOTE_ZERO ? run->notes.zeros : run->notes.edits,
                          revision->note);

    struct rig *stored = rig_from_json(run->rig, NULL, error);
    struct setup *setup = rig && stored ? setup_new(rig, &run->layout, stored, error) : NULL;
    struct reducer *reducer =
        setup ? stored_run_reduce(archive, run, setup, progress, error) : NULL;

    if (reducer) {
        revision->points = reducer_finish(reducer);
        revision->scales = reducer_scales(reducer);
    }
    reducer_free(reducer);
    setup_free(setup);
    rig_free(stored);
    rig_free(rig);
    return revision->scales != NULL;
}

struct revision *revision_compute(struct archive *archive, const json_t *change,
                                  struct progress *progress, struct error *error)
{
    const struct action *action = find_action(json_get_text(change, "action"));
    const json_t *id = json_object_get(change, "run");
    struct stored_run run;

    if (!action || !json_is_integer(id)) {
        error_set(error, true,
                  "a change needs a run's id and an action: reprocess, reject, restore, window, "
                  "annotate, zero or recover");
        return NULL;
    }
    if (!archive_load_run(archive, json_integer_value(id), &run, error))
        return NULL;

    const struct proposal proposal = {archive, &run, change, action->name};
    struct revision *revision = allocate(1, sizeof *revision);

    revision->run = run.id;
    revision->change = json_deep_copy(change);
    revision->reason = action->reason;

    const bool ok = action->plan(revision, &proposal, error) &&
                    (!action->reason || reduce_anew(revision, archive, &run, progress, error)) &&
                    (action->plan != plan_window || check_window_made(revision, error));

    stored_run_destroy(&run);
    if (ok)
        return revision;
    revision_free(revision);
    return NULL;
}

static bool store_parts(struct archive *writer, const struct revision *revision,
                        struct error *error)
{
    const struct run_result result = {.points = &revision->points,
                                      .reason = revision->reason,
                                      .rig = revision->rig,
                                      .scales = revision->scales};

    if (!revision->reason)
        return archive_label_run(writer, revision->run, &revision->labels, error);
    return (!revision->note ||
            archive_add_note(writer, revision->run, revision->note_kind, revision->note, error)) &&
           archive_store_result(writer, revision->run, &result, error);
}

json_t *revision_store(struct archive *writer, const struct revision *revision, struct error *error)
{
    if (!archive_begin(writer, error) ||
        !archive_end(writer, store_parts(writer, revision, error), error))
        return NULL;
    return archive_show_run(writer, revision->run, error);
}

void revision_free(struct revision *revision)
{
    if (!revision)
        return;
    json_decref(revision->change);
    json_decref(revision->note);
    json_decref(revision->rig);
    points_destroy(&revision->points);
    json_decref(revision->scales);
    free(revision);
}

json_t *revise_directly(const char *path, const json_t *change, struct error *error)
{
    struct archive *archive = archive_open_writer(path, ARCHIVE_MUST_EXIST, error);
    struct progress progress = {.label = "Reducing"};
    struct revision *revision =
        archive ? revision_compute(archive, change, &progress, error) : NULL;
    json_t *run = revision ? revision_store(archive, revision, error) : NULL;

    revision_free(revision);
    archive_close(archive);
    return run;
}
