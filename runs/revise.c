#include "runs/revise.h"
#include "archive/run_reader.h"
#include "base/json.h"
#include "base/log.h"
#include "model/point_json.h"
#include "reduce/reducer.h"
#include "runs/choice.h"
#include "runs/compare.h"
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_REASON_BYTES = 4096, MAX_EDITS = 1000 };

#define SHOWN_LENGTH_ERROR_S 1e-3 /* `dyno show` rounds a run's length to this. */
#define ROUNDING_ERROR_S 1e-6     /* Of times that were turned into scans and back. */

struct revision {
    int64_t run;
    const struct change_action *action;
    json_t *change; /* It holds the labels' texts. */
    struct run_labels labels;
    char *followed_label; /* The propeller's label, where a new name has changed it. */
    json_t *note;         /* What the run gains, if anything. */
    enum run_note_kind note_kind;
    const json_t *rig; /* A corrected one, or NULL. */
    struct points points;
    json_t *scales;
    json_t *changes; /* Only a reprocessing lists them. */
    struct problems warnings;
};

/* The run as it stands before the change. */
struct run_before {
    struct stored_run stored;
    struct run_summary summary;
    struct setup *setup; /* NULL if its rig cannot be read any more. */
    struct points points;
};

struct change_action {
    const char *name;
    const char *reason; /* Of the new result; NULL where the points stay as they are. */
    bool (*prepare)(struct revision *revision, const struct run_before *run, struct error *error);
    enum edit_action edit;
    bool lists_changes;
};

static void check_label(struct revision *revision, const char *label, const struct setup *setup)
{
    struct error warning;

    if (setup && !propeller_label_fits(label, setup, &warning))
        problems_add(&revision->warnings, true, warning.message);
}

static bool prepare_labels(struct revision *revision, const struct run_before *run,
                           struct error *error)
{
    bool is_any_given = false;

    if (!run_labels_from_json(&revision->labels, revision->change, error))
        return false;
    for (enum run_label label = 0; label < LABEL_COUNT; label++)
        is_any_given |= revision->labels.given[label];
    check_label(revision, revision->labels.propeller, run->setup);
    return is_any_given || fail_usage(error, "give a name, campaign, propeller, operator or notes");
}

static bool prepare_rig(struct revision *revision, const struct run_before *run,
                        struct error *error)
{
    const json_t *rig = json_object_get(revision->change, "rig");

    if (rig && !json_is_object(rig))
        return fail_usage(error, "a corrected rig must be an object with its text and files");
    revision->rig = json_equal(rig, run->stored.rig) ? NULL : rig;
    return true;
}

static bool prepare_zero(struct revision *revision, const struct run_before *run,
                         struct error *error)
{
    struct zero zero;

    if (!zero_from_json(&zero, json_object_get(revision->change, "zero"), error)) {
        error->is_usage = true;
        return false;
    }
    revision->note = zero_to_json(&zero);
    revision->note_kind = NOTE_ZERO;
    json_array_append(run->stored.notes.zeros, revision->note);
    return true;
}

static bool add_edit(struct revision *revision, const struct run_before *run, struct edit edit,
                     struct error *error)
{
    edit.action = revision->action->edit;
    edit.reason = json_get_text(revision->change, "reason");
    if (edit.action == EDIT_REJECT && !(edit.reason && *edit.reason))
        return fail_usage(error, "a point is only rejected with a reason");
    if (edit.reason && strlen(edit.reason) > MAX_REASON_BYTES)
        return fail_usage(error, "a reason may have at most %d bytes", MAX_REASON_BYTES);
    if (json_array_size(run->stored.notes.edits) >= MAX_EDITS)
        return fail(error, "a run may have at most %d edits", MAX_EDITS);
    revision->note = edit_to_json(&edit);
    revision->note_kind = NOTE_EDIT;
    json_array_append(run->stored.notes.edits, revision->note);
    return true;
}

/* Rejects or restores a point. An edit without a dynamometer would concern all of them. */
static bool prepare_point_edit(struct revision *revision, const struct run_before *run,
                               struct error *error)
{
    const json_int_t number = json_integer_value(json_object_get(revision->change, "point"));

    if (number < 1)
        return fail_usage(error, "'point' must be a whole number, counted from 1");
    if ((size_t)number > run->points.count)
        return fail(error, "run %" PRId64 " has no point %lld: it has %zu", revision->run, number,
                    run->points.count);

    const struct point *point = &run->points.items[number - 1];
    const struct run_dynamometer *dynamometer =
        run_summary_dynamometer(&run->summary, point->dynamometer);

    if (revision->action->edit == EDIT_RESTORE &&
        !(point->flags & (FLAG_BIT(FLAG_REJECTED) | FLAG_BIT(FLAG_HAND_WINDOW))))
        return fail(error, "that point is neither rejected nor set by hand");
    return add_edit(
        revision, run,
        (struct edit){.start_s = point->t_start_s,
                      .end_s = point->t_end_s,
                      .dynamometer = dynamometer->is_one_of_several ? dynamometer->id : NULL},
        error);
}

static struct edit wanted_window(const json_t *change)
{
    return (struct edit){.start_s = json_get_number(change, "t_start_s"),
                         .end_s = json_get_number(change, "t_end_s"),
                         .dynamometer = json_get_text(change, "dynamometer")};
}

static bool prepare_window(struct revision *revision, const struct run_before *run,
                           struct error *error)
{
    struct edit window = wanted_window(revision->change);
    const double duration_s = (double)run->stored.scans / run->stored.layout.rate_hz;

    if (!(window.start_s >= 0 && window.start_s < window.end_s))
        return fail_usage(error, "a window needs a start of 0 s or more, and a later end");
    if (window.end_s > duration_s + SHOWN_LENGTH_ERROR_S)
        return fail(error, "the window ends at %g s, but run %" PRId64 " lasts %g s", window.end_s,
                    revision->run, duration_s);
    if (window.dynamometer && *window.dynamometer && run->setup) {
        const struct dynamometer *named = setup_dynamometer(run->setup, window.dynamometer, error);

        if (!named)
            return false;
        window.dynamometer = named->id;
    }
    return add_edit(revision, run, window, error);
}

/* Release 0.1.0 called the main dynamometer "". */
static bool window_concerns(const struct edit *window, const struct point *point)
{
    return !window->dynamometer ||
           label_matches(point->dynamometer,
                         *window->dynamometer ? window->dynamometer : MAIN_DYNAMOMETER);
}

static bool check_window_made(struct revision *revision, const struct points *before,
                              struct error *error)
{
    const struct edit window = wanted_window(revision->change);

    for (size_t i = 0; i < before->count; i++) {
        const struct point *point = &before->items[i];

        if (!point->rejected || !window_concerns(&window, point) ||
            point->t_start_s >= window.end_s || point->t_end_s <= window.start_s)
            continue;

        AUTO_FREE char *message = format_text("the window takes the place of point %zu, which was "
                                              "rejected (%s); the new point is not rejected",
                                              i + 1, point->rejected);

        problems_add(&revision->warnings, true, message);
    }
    for (size_t i = 0; i < revision->points.count; i++) {
        const struct point *point = &revision->points.items[i];

        if ((point->flags & FLAG_BIT(FLAG_HAND_WINDOW)) && window_concerns(&window, point) &&
            point->t_start_s >= window.start_s - ROUNDING_ERROR_S &&
            point->t_end_s <= window.end_s + ROUNDING_ERROR_S)
            return true;
    }
    return fail(error, "no point comes of %g to %g s: the window is too short or lies in a gap",
                window.start_s, window.end_s);
}

static const struct change_action actions[] = {
    {"reprocess", "reprocessed", prepare_rig, .lists_changes = true},
    {"zero", "closing zero", prepare_zero},
    {"recover", "recovered", prepare_rig},
    {"reject", "point rejected", prepare_point_edit, EDIT_REJECT},
    {"restore", "point restored", prepare_point_edit, EDIT_RESTORE},
    {"window", "hand window", prepare_window, EDIT_WINDOW},
    {"annotate", NULL, prepare_labels},
};

static void list_changes(struct revision *revision, const struct run_before *run,
                         const struct rig *old_rig, const struct setup *setup)
{
    const bool is_other = compare_propellers(&run->summary, old_rig, setup, &revision->warnings);
    const char *label = propeller_label_after(run->summary.labels.propeller, run->setup, setup);

    revision->changes =
        json_pack("{so sb so}", "keys", compare_rigs(old_rig, setup->rig), "propeller", is_other,
                  "points", compare_points(&run->points, &revision->points));
    revision->labels.given[LABEL_propeller] = label != run->summary.labels.propeller;
    revision->labels.propeller = revision->followed_label = label ? copy_text(label) : NULL;
    check_label(revision, label, setup);
    for (size_t i = 0; i < setup->problems.count; i++)
        problems_add(&revision->warnings, true, setup->problems.items[i].message);
}

static bool feed_run(struct reducer *reducer, struct archive *archive, const struct stored_run *run,
                     struct progress *progress, struct error *error)
{
    AUTO_HANDLE(run_reader_close)
    struct run_reader *reader = run_reader_open(archive, run, 0, UINT64_MAX, error);
    struct block block;
    bool ok = reader != NULL;

    while (ok && (ok = run_reader_next(reader, &block, error)) && block.scans > 0) {
        reducer_feed(reducer, &block);
        progress_update(progress, (double)block.first_scan / (double)run->scans);
    }
    progress_finish(progress);
    if (ok && reader->damaged_scans > 0)
        log_warning("run %" PRId64 ": %" PRIu64 " scans are damaged, and count as a gap", run->id,
                    reader->damaged_scans);
    return ok;
}

static bool reduce_again(struct revision *revision, struct archive *archive,
                         const struct run_before *run, struct progress *progress,
                         struct error *error)
{
    const struct stored_run *stored = &run->stored;

    if (stored->state == RUN_RECORDING)
        return fail(error, "run %" PRId64 " is still recording", revision->run);

    AUTO_HANDLE(rig_free) struct rig *old = rig_from_json(stored->rig, NULL, error);
    AUTO_HANDLE(rig_free)
    struct rig *corrected = revision->rig ? rig_from_json(revision->rig, NULL, error) : NULL;
    const struct rig *rig = revision->rig ? corrected : old;
    AUTO_HANDLE(setup_free)
    struct setup *setup = rig ? setup_new(rig, &stored->layout, old, error) : NULL;

    if (!setup)
        return false;

    AUTO_HANDLE(reducer_free)
    struct reducer *reducer =
        reducer_new(setup, (struct reducer_options){.start_utc_ns = stored->measured_utc_ns});

    if (!reducer_add_notes(reducer, &stored->notes, error) ||
        !feed_run(reducer, archive, stored, progress, error))
        return false;
    revision->points = reducer_finish(reducer);
    revision->scales = reducer_scales(reducer);
    if (revision->action->lists_changes)
        list_changes(revision, run, old, setup);
    return true;
}

struct revision *revision_compute(struct archive *archive, const json_t *change,
                                  struct progress *progress, struct error *error)
{
    const char *name = json_get_text(change, "action");
    const json_t *id = json_object_get(change, "run");
    const struct change_action *action = NULL;

    for (size_t i = 0; name && i < COUNT_OF(actions); i++)
        if (strcmp(actions[i].name, name) == 0)
            action = &actions[i];
    if (!action || !json_is_integer(id)) {
        error_set(error, true,
                  "a change needs a run's id and an action: reprocess, reject, restore, window, "
                  "annotate, zero or recover");
        return NULL;
    }

    struct revision *revision = allocate(1, sizeof *revision);
    struct run_before run = {0};

    *revision = (struct revision){json_integer_value(id), action, json_deep_copy(change)};

    bool ok = archive_load_run(archive, revision->run, &run.stored, error) &&
              archive_summarise_run(archive, revision->run, &run.summary, error);

    run.setup = ok ? stored_setup(run.stored.rig, &run.stored.layout) : NULL;
    /* Reprocessing mends damaged points, so it does without the old ones. */
    ok = ok &&
         (archive_load_points(archive, revision->run, &run.points, error) ||
          action->prepare != prepare_point_edit) &&
         action->prepare(revision, &run, error) &&
         (!action->reason || reduce_again(revision, archive, &run, progress, error)) &&
         (action->prepare != prepare_window || check_window_made(revision, &run.points, error));

    setup_free(run.setup);
    stored_run_destroy(&run.stored);
    run_summary_destroy(&run.summary);
    points_destroy(&run.points);
    if (ok)
        return revision;
    revision_free(revision);
    return NULL;
}

static json_t *show_revised(struct archive *archive, const struct revision *revision,
                            struct error *error)
{
    json_t *run = archive_show_run(archive, revision->run, error);
    json_auto_t *warnings = json_array();

    for (size_t i = 0; i < revision->warnings.count; i++)
        json_array_append_new(warnings, json_from_text(revision->warnings.items[i].message));
    if (revision->changes)
        json_object_set_new(run, "changes", json_deep_copy(revision->changes));
    if (revision->changes || revision->warnings.count > 0)
        json_object_set(run, "warnings", warnings);
    return run;
}

json_t *revision_store(struct archive *writer, const struct revision *revision, struct error *error)
{
    const struct run_result result = {&revision->points, revision->action->reason, revision->rig,
                                      revision->scales};

    if (!archive_begin(writer, error))
        return NULL;

    bool ok = !revision->note ||
              archive_add_note(writer, revision->run, revision->note_kind, revision->note, error);

    ok = ok && (!result.reason || archive_store_result(writer, revision->run, &result, error)) &&
         archive_label_run(writer, revision->run, &revision->labels, error);
    return archive_end(writer, ok, error) ? show_revised(writer, revision, error) : NULL;
}

void revision_free(struct revision *revision)
{
    if (!revision)
        return;
    json_decref(revision->change);
    free(revision->followed_label);
    json_decref(revision->note);
    json_decref(revision->scales);
    json_decref(revision->changes);
    points_destroy(&revision->points);
    problems_destroy(&revision->warnings);
    free(revision);
}

json_t *revise_directly(const char *path, const json_t *change, struct error *error)
{
    AUTO_HANDLE(archive_close)
    struct archive *archive = archive_open_writer(path, ARCHIVE_MUST_EXIST, error);
    struct progress progress = {.label = "Reducing"};
    struct revision *revision =
        archive ? revision_compute(archive, change, &progress, error) : NULL;
    json_t *run = revision ? revision_store(archive, revision, error) : NULL;

    revision_free(revision);
    return run;
}

json_t *revise_dry_run(const char *path, const json_t *change, struct error *error)
{
    AUTO_HANDLE(archive_close) struct archive *archive = archive_open_reader(path, error);
    struct progress progress = {.label = "Reducing"};
    struct revision *revision =
        archive ? revision_compute(archive, change, &progress, error) : NULL;
    json_t *run = revision ? show_revised(archive, revision, error) : NULL;

    if (run) {
        json_object_set_new(run, "points", points_to_json(&revision->points));
        json_put_integer(run, "point_count", (json_int_t)revision->points.count);
        json_object_set_new(run, "dry_run", json_true());
    }
    revision_free(revision);
    return run;
}

static json_t *corrected_rig(struct archive *archive, int64_t id, const char *const *settings,
                             struct error *error)
{
    AUTO(stored_run_destroy) struct stored_run run = {0};
    AUTO_HANDLE(rig_free)
    struct rig *rig =
        archive_load_run(archive, id, &run, error) ? rig_from_json(run.rig, settings, error) : NULL;

    return rig ? rig_to_json(rig) : NULL;
}

json_t *changes_for_runs(const char *path, const char *runs, const json_t *change,
                         const char *const *settings, struct error *error)
{
    AUTO_HANDLE(archive_close) struct archive *archive = archive_open_reader(path, error);
    struct run_range range = {0};
    json_auto_t *changes = json_array();
    bool ok = archive && run_range_parse(runs, archive, &range, error);

    for (size_t i = 0; ok && i < range.count; i++) {
        json_t *own = json_copy((json_t *)change);

        json_put_integer(own, "run", range.ids[i]);
        json_array_append_new(changes, own);
        ok = !settings ||
             json_object_set_new(own, "rig",
                                 corrected_rig(archive, range.ids[i], settings, error)) == 0;
    }
    free(range.ids);
    return ok ? json_incref(changes) : NULL;
}
