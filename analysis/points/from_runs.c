/* The stored points of archived runs. */
#include "analysis/points/readers.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/point_json.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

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
static bool is_picked(const struct point_source *source, const struct dynamometer *dynamometer)
{
    return !source->dynamometer || strcasecmp(dynamometer->id, source->dynamometer) == 0 ||
           (source->is_reference && !dynamometer_shown_id(dynamometer));
}

static bool add_points(const struct run_points_reader *reader, int64_t run,
                       const struct setup *setup, const struct points *points, struct error *error)
{
    const struct point_column *columns = reader->request->columns;
    struct test_point item = {.run = run, .rest_speed = setup->settings.rest_speed};

    for (size_t i = 0; i < points->count; i++) {
        item.run_moves |= fabs(points->items[i].V) >= item.rest_speed;
        item.run_moves_ahead |= points->items[i].V >= item.rest_speed;
    }
    for (size_t i = 0; i < points->count; i++) {
        item.point = &points->items[i];
        item.number = i + 1;
        for (size_t k = 0; columns && columns[k].name; k++) {
            const enum point_field field = point_column_field(&columns[k]);

            item.extra[k] = field < FIELD_COUNT ? item.point->values[field] : NAN;
        }
        if (is_picked(reader->source, setup_dynamometer_of(setup, item.point)) &&
            !points_add(reader->set, &item, error))
            return false;
    }
    return true;
}

static struct setup *load_setup(struct archive *archive, int64_t id, struct error *error)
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
    const int64_t run = run_id_of(json_array_get(set->runs, index));
    const long long original = runs_original_of(set->runs, index);
    const bool had_points = set->count > 0;

    if (original) {
        leave_run_out(set, run, json_sprintf("a replay of run %lld", original));
        return true;
    }
    struct setup *setup = load_setup(reader->archive, run, error);
    json_t *stored = setup ? archive_points(reader->archive, run, error) : NULL;
    struct points points = points_from_json(stored);
    const bool ok = stored && add_points(reader, run, setup, &points, error);

    if (ok && !points.count)
        leave_run_out(set, run, json_string("the run has no steady window"));
    if (!set->run_setup || (!had_points && set->count)) {
        setup_free(set->run_setup);
        set->run_setup = setup;
    } else {
        setup_free(setup);
    }
    points_destroy(&points);
    json_decref(stored);
    return ok;
}

static bool refuse_several(const json_t *items, const char *key, const char *source,
                           struct error *error)
{
    size_t count;
    char *names = runs_distinct(items, key, &count);

    if (count > 1)
        error_set(error, false, "%s: there are several %ss (%s): pick one with --%s", source, key,
                  names, key);
    free(names);
    return count <= 1;
}

static bool check_one_test(const struct run_points_reader *reader, struct error *error)
{
    const struct point_set *set = reader->set;
    const struct point_source *source = reader->source;
    json_t *points = json_array();

    for (size_t i = 0; i < set->count; i++)
        json_array_append_new(points, point_result(&set->points[i]));

    const bool ok = (source->choice.runs || source->choice.propeller ||
                     refuse_several(set->runs, "campaign", set->source, error)) &&
                    refuse_several(set->runs, "propeller", set->source, error) &&
                    (reader->request->all_dynamometers ||
                     refuse_several(points, "dynamometer", set->source, error));

    json_decref(points);
    for (size_t i = 1; ok && !reader->request->all_dynamometers && i < set->count; i++)
        if (fabs(set->points[i].point->D / set->points[0].point->D - 1) > 0.002)
            return fail(error, "%s: the diameter is %g m in run %ld, but %g m in run %ld",
                        set->source, set->points[0].point->D, set->points[0].run,
                        set->points[i].point->D, set->points[i].run);
    if (ok && source->dynamometer && !set->count && json_array_size(set->left_out) == 0)
        return fail(error, "%s: no point is of the dynamometer '%s'", set->source,
                    source->dynamometer);
    return ok;
}

static bool read_runs(const struct run_points_reader *reader, struct error *error)
{
    struct point_set *set = reader->set;
    json_t *runs = runs_chosen(reader->archive, reader->source->choice, error);

    if (!runs)
        return false;

    const char *plural = json_array_size(runs) > 1 ? "s" : "";
    const char *path = archive_path(reader->archive);
    char *range = runs_as_range(runs), *kinds = runs_distinct(runs, "source", NULL);

    set->source = format_text("run%s %s of %s", plural, range, path);
    set->name = format_text("run%s %s of %s", plural, range, basename(path));
    set->is_simulated = strstr(kinds, source_kind_name(SOURCE_SIMULATED));
    free(kinds);
    free(range);
    json_array_extend(set->runs, runs);
    json_decref(runs);
    for (size_t i = 0; i < json_array_size(set->runs); i++)
        if (!read_run(reader, i, error))
            return false;
    set->propeller = set->count
                         ? setup_dynamometer_of(set->run_setup, set->points[0].point)->propeller
                         : setup_propeller(set->run_setup, reader->source->dynamometer);
    return check_one_test(reader, error);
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
