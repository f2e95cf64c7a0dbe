/* The stored points of archived runs. */
#include "analysis/points/point_sources.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/transition.h"
#include "runs/choice.h"
#include "runs/stored.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct reader {
    struct point_set *set;
    const struct point_request *request;
    struct archive *archive;
    const char *dynamometer;
    bool is_main; /* The options chose the runs. */
};

static void leave_run_out(struct point_set *set, const json_t *run, json_t *reason)
{
    json_array_append_new(set->left_out,
                          json_pack("{sIso}", "run", (json_int_t)run_id_of(run), "reason", reason));
}

static bool add_points(struct reader *reader, int64_t run, json_t *points, struct error *error)
{
    struct test_point point = {.run = run};
    size_t i;
    json_t *json;

    json_array_foreach (points, i, json) {
        point.run_moves |= fabs(json_get_number(json, "V")) >= RESTING_SPEED;
        point.run_moves_ahead |= json_get_number(json, "V") >= RESTING_SPEED;
    }
    json_array_foreach (points, i, json) {
        const char *name = json_get_text(json, "dynamometer");

        if (reader->dynamometer && (name || reader->is_main) &&
            strcasecmp(name ? name : "", reader->dynamometer) != 0)
            continue;
        point.number = i + 1;
        point.json = json_incref(json);
        if (!points_add(reader->set, point, reader->request, error))
            return false;
    }
    return true;
}

static bool read_run(struct reader *reader, size_t index, struct error *error)
{
    const json_t *run = json_array_get(reader->set->runs, index);
    const long long original = runs_original_of(reader->set->runs, index);

    if (original) {
        leave_run_out(reader->set, run, json_sprintf("a replay of run %lld", original));
        return true;
    }
    json_t *points = archive_points(reader->archive, run_id_of(run), error);
    const bool ok = points && add_points(reader, run_id_of(run), points, error);

    if (ok && !json_array_size(points))
        leave_run_out(reader->set, run, json_string("the run has no steady window"));
    json_decref(points);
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

static bool check_one_test(const struct reader *reader, bool runs_named, struct error *error)
{
    const struct point_set *set = reader->set;
    json_t *points = points_as_rows(set);
    const bool ok = (runs_named || refuse_several(set->runs, "campaign", set->source, error)) &&
                    refuse_several(set->runs, "propeller", set->source, error) &&
                    (reader->request->all_dynamometers ||
                     refuse_several(points, "dynamometer", set->source, error));

    json_decref(points);
    for (size_t i = 1; ok && !reader->request->all_dynamometers && i < set->count; i++)
        if (fabs(set->points[i].diameter_m / set->points[0].diameter_m - 1) > 0.002)
            return fail(error, "%s: the diameter is %g m in run %ld, but %g m in run %ld",
                        set->source, set->points[0].diameter_m, set->points[0].run,
                        set->points[i].diameter_m, set->points[i].run);
    if (ok && reader->dynamometer && !set->count && json_array_size(set->left_out) == 0)
        return fail(error, "%s: no point is of the dynamometer '%s'", set->source,
                    reader->dynamometer);
    return ok;
}

static bool take_rig(const struct reader *reader, struct error *error)
{
    struct point_set *set = reader->set;
    const int64_t run = set->count ? set->points[0].run : run_id_of(json_array_get(set->runs, 0));

    set->own_rig = stored_run_rig(reader->archive, run, NULL, error);
    if (!set->own_rig)
        return false;
    if (!set->rig)
        set->rig = set->own_rig;
    set->propeller = propeller_from_rig(set->own_rig, set->count ? set->points[0].dynamometer
                                                                 : reader->dynamometer);
    return true;
}

static bool read_runs(struct reader *reader, struct run_choice choice, struct error *error)
{
    struct point_set *set = reader->set;
    json_t *runs = runs_chosen(reader->archive, choice, error);

    if (!runs)
        return false;
    char *range = runs_as_range(runs);

    const char *plural = json_array_size(runs) > 1 ? "s" : "",
               *path = archive_path(reader->archive);

    set->source = format_text("run%s %s of %s", plural, range, path);
    set->name = format_text("run%s %s of %s", plural, range, basename(path));
    free(range);
    json_array_extend(set->runs, runs);
    json_decref(runs);
    for (size_t i = 0; i < json_array_size(set->runs); i++)
        if (!read_run(reader, i, error))
            return false;
    return check_one_test(reader, choice.runs || choice.propeller, error) &&
           take_rig(reader, error);
}

bool points_refuse_table_options(const struct invocation *call, struct error *error)
{
    static const char *const for_tables[] = {"diameter", "temperature", "density", "convention"};

    for (size_t i = 0; i < COUNT_OF(for_tables); i++)
        if (option_given(&call->arguments, for_tables[i]))
            return fail_usage(error, "--%s is for a table; `dyno reprocess` corrects a run",
                              for_tables[i]);
    return true;
}

bool points_from_runs(struct point_set *set, const struct invocation *call,
                      const struct point_request *request, struct error *error)
{
    const struct arguments *arguments = &call->arguments;
    struct run_choice choice = {request->runs, request->campaign, NULL};
    struct reader reader = {set, request, .dynamometer = option_text(arguments, "dynamometer"),
                            .is_main = !choice.runs && !choice.campaign};

    if (reader.is_main)
        choice =
            (struct run_choice){option_text(arguments, "runs"), option_text(arguments, "campaign"),
                                option_text(arguments, "propeller")};
    if (reader.is_main && !points_refuse_table_options(call, error))
        return false;
    reader.archive = archive_open_reader(invocation_archive_path(call), error);

    const bool ok = reader.archive && archive_begin(reader.archive, error) &&
                    archive_end(reader.archive, read_runs(&reader, choice, error), error);

    archive_close(reader.archive);
    return ok;
}
