/* The stored points of archived runs. */
#include "analysis/points/readers.h"
#include "base/memory.h"
#include "base/text.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct run_points_reader {
    struct point_set *set;
    const struct point_source *source;
    const struct point_request *request;
    struct archive *archive;
};

static void leave_run_out(struct point_set *set, int64_t run, json_t *reason)
{
    json_array_append_new(set->left_out,
                          json_pack("{sIso}", "run", (json_int_t)run, "reason", reason));
}

/* A reference from a rig with one dynamometer serves whichever the first test picks. */
static bool is_picked(const struct point_set *set, const struct point_source *source,
                      const struct test_identity *identity)
{
    const struct run_dynamometer *dynamometer = identity->dynamometer;
    const char *propeller = set->all_dynamometers ? NULL : source->choice.propeller;

    if (propeller && !test_identity_has_propeller(identity, propeller))
        return false;
    return !source->dynamometer || label_matches(dynamometer->id, source->dynamometer) ||
           (source->is_reference && !dynamometer->is_one_of_several);
}

bool points_admit(struct point_set *set, const struct point_source *source,
                  const struct run_summary *run, const char *dynamometer)
{
    const struct test_identity identity = test_identity_of(run, dynamometer);

    if (!is_picked(set, source, &identity))
        return false;
    if (!set->tests.count) {
        set->propeller = identity.dynamometer->propeller;
        set->diameter_m = set->propeller.diameter;
    }
    if (run->simulated)
        points_mark_simulated(set);
    run_groups_add(&set->tests, run, dynamometer);
    return true;
}

static bool add_points(const struct run_points_reader *reader, const struct run_summary *run,
                       double rest_speed, const struct points *points, struct error *error)
{
    const struct point_column *columns = reader->request->columns;
    struct test_point item = {.run = run->id, .rest_speed = rest_speed};

    for (size_t i = 0; i < points->count; i++) {
        item.run_moves |= fabs(points->items[i].V) >= rest_speed;
        item.run_moves_ahead |= points->items[i].V >= rest_speed;
    }
    for (size_t i = 0; i < points->count; i++) {
        item.point = &points->items[i];
        item.number = i + 1;
        for (size_t k = 0; columns && columns[k].name; k++) {
            const enum point_field field = point_column_field(&columns[k]);

            item.extra[k] = field < FIELD_COUNT ? item.point->values[field] : NAN;
        }
        if (points_admit(reader->set, reader->source, run, item.point->dynamometer) &&
            !points_add(reader->set, &item, error))
            return false;
    }
    return true;
}

struct setup *points_run_setup(struct archive *archive, int64_t id, struct error *error)
{
    struct stored_run run;
    struct rig *rig =
        archive_load_run(archive, id, &run, error) ? rig_from_json(run.rig, NULL, error) : NULL;
    struct setup *setup = rig ? setup_resolve(rig, &run.layout, rig) : NULL;

    rig_free(rig);
    stored_run_destroy(&run);
    return setup;
}

static bool read_run(const struct run_points_reader *reader, size_t index, struct error *error)
{
    struct point_set *set = reader->set;
    const struct run_summary *run = &set->runs.items[index];
    const long long original = run_list_original_of(&set->runs, index);
    const bool had_points = set->count > 0;

    if (original) {
        leave_run_out(set, run->id, json_sprintf("a replay of run %lld", original));
        return true;
    }
    struct setup *setup = points_run_setup(reader->archive, run->id, error);
    struct points points = {0};
    const bool ok = setup && archive_load_points(reader->archive, run->id, &points, error) &&
                    add_points(reader, run, setup->settings.rest_speed, &points, error);

    if (ok && !points.count)
        leave_run_out(set, run->id, json_string("the run has no steady window"));
    if (!set->run_setup || (!had_points && set->count)) {
        setup_free(set->run_setup);
        set->run_setup = setup;
    } else {
        setup_free(setup);
    }
    points_destroy(&points);
    return ok;
}

/* No option picks among a reference's runs, so it has its own advice. */
static bool require_one(const struct run_groups *tests, bool is_reference, struct error *error)
{
    if (!is_reference || tests->count <= 1 ||
        (test_identity_differences(&tests->items[0].identity, &tests->items[1].identity) &
         ASPECT_DYNAMOMETER))
        return run_groups_require_one(tests, error);

    char *picks = copy_text("");

    for (size_t i = 0; i < tests->count; i++) {
        char *runs = run_range_text(&tests->items[i].runs), *title = run_group_title(tests, i, 0);

        text_append(&picks, " or ", *title ? "%s (%s)" : "%s%s", runs, title);
        free(title);
        free(runs);
    }
    error_set(error, false, "these are several tests: name the runs of one, %s", picks);
    free(picks);
    return false;
}

bool points_check_one_test(const struct point_set *set, const struct point_source *source,
                           struct error *error)
{
    const struct run_groups *all = &set->tests;
    struct run_groups alike = {all->aspects & ~(unsigned)ASPECT_DYNAMOMETER,
                               allocate(all->count + 1, sizeof *all->items)};
    bool ok = set->all_dynamometers || require_one(all, source->is_reference, error);

    /* Where all dynamometers are taken, each must have one test. */
    for (size_t i = 0; ok && i < all->count; i++) {
        alike.count = 0;
        for (size_t k = 0; k < all->count; k++)
            if (!(test_identity_differences(&all->items[i].identity, &all->items[k].identity) &
                  ASPECT_DYNAMOMETER))
                alike.items[alike.count++] = all->items[k];
        ok = require_one(&alike, source->is_reference, error);
    }
    free(alike.items);
    return ok || fail_within(error, "%s", set->source);
}

/* Runs of several campaigns go together only if the user named them, or their propeller. */
static bool check_one_campaign(const struct point_set *set, struct run_choice choice,
                               struct error *error)
{
    struct run_groups campaigns = {ASPECT_CAMPAIGN};

    for (size_t i = 0; !choice.runs && !choice.propeller && i < set->runs.count; i++)
        if (test_identity_of(&set->runs.items[i], NULL).campaign)
            run_groups_add(&campaigns, &set->runs.items[i], NULL);

    const bool ok = run_groups_require_one(&campaigns, error);

    run_groups_destroy(&campaigns);
    return ok || fail_within(error, "%s", set->source);
}

static bool read_runs(const struct run_points_reader *reader, struct error *error)
{
    const struct point_source *source = reader->source;
    struct point_set *set = reader->set;

    if (!runs_choose(reader->archive, source->choice, &set->runs, error))
        return false;

    const char *plural = set->runs.count > 1 ? "s" : "", *path = archive_path(reader->archive);
    char *range = run_list_range(&set->runs);

    set->source = format_text("run%s %s of %s", plural, range, path);
    set->name = format_text("run%s %s of %s", plural, range, basename(path));
    set->propeller = test_identity_of(set->runs.items, source->dynamometer).dynamometer->propeller;
    free(range);
    for (size_t i = 0; i < set->runs.count; i++)
        if (!read_run(reader, i, error))
            return false;
    if (source->dynamometer && !set->count && json_array_size(set->left_out) == 0)
        return fail(error, "%s: no point is of the dynamometer '%s'", set->source,
                    source->dynamometer);
    return check_one_campaign(set, source->choice, error) &&
           points_check_one_test(set, source, error);
}

bool points_from_runs(struct point_set *set, const struct point_source *source,
                      const struct point_request *request, struct error *error)
{
    const struct run_points_reader reader = {set, source, request,
                                             archive_open_reader(source->archive_path, error)};
    const bool ok = reader.archive && archive_begin(reader.archive, error) &&
                    archive_end(reader.archive, read_runs(&reader, error), error);

    archive_close(reader.archive);
    return ok;
}
