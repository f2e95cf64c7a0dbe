#include "analysis/tare/tare.h"
#include "base/file.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "table/csv.h"
#include <inttypes.h>
#include <math.h>

enum { TARE_DIGITS = 8 }; /* More than any converter resolves. */

const char *const tare_kind_names[TARE_KINDS] = {[TARE_IDLE] = "idle", [TARE_HUB] = "hub"};

static const char *why_unfit(enum tare_kind kind, const struct point *point, double rest_speed)
{
    const struct flag_info *flag = flags_find_effect(point->flags, EFFECT_SPOILS_TARE);

    if (flag)
        return point->rejected ? flag_table[FLAG_REJECTED].name : flag->name;
    if (isnan(point->n + point->Q))
        return "without n or Q";
    if (kind == TARE_HUB)
        return isnan(point->V + point->T) ? "without V or T" : NULL;
    if (fabs(point->n) < MIN_SHAFT_RATE)
        return "the shaft is stopped";
    return fabs(point->V) >= rest_speed ? "V is not 0" : NULL;
}

/* The seal stays a tare of its own, so its thrust is not put back. */
static struct operating_point untared(const struct point *point, const struct tares *tares)
{
    struct operating_point loads = point_loads(point);

    loads.T += isnan(point->tare.T) ? 0 : point->tare.T;
    loads.Q += isnan(point->tare.Q) ? 0 : point->tare.Q;
    loads.T -= isnan(point->p) ? 0 : tares_seal_thrust(tares, point->p);
    return loads;
}

static void add_point(struct tare_result *result, const struct dynamometer *dynamometer,
                      const struct point *point, int64_t run, size_t number)
{
    const char *unfit = why_unfit(result->kind, point, dynamometer->setup->settings.rest_speed);

    if (unfit) {
        log_warning("run %" PRId64 " point %zu is left out: %s", run, number, unfit);
        return;
    }
    if (point->flags & FLAG_BIT(FLAG_NO_ZERO))
        log_warning("run %" PRId64 " point %zu has no zero, so its tare holds any offset", run,
                    number);
    result->rows = grow_by_one(result->rows, result->count, sizeof *result->rows);
    result->rows[result->count++] =
        (struct tare_point){untared(point, &dynamometer->tares), run, number};
}

static bool add_run(struct tare_result *result, struct run_groups *tests, struct archive *archive,
                    const struct run_summary *run, const char *id, struct error *error)
{
    if (run->point_count && run->dynamometer_count > 1 && !id)
        return fail_usage(error, "the rig has several dynamometers: choose with --dynamometer");
    if (run->point_count && run->dynamometer_count == 1 && id &&
        !label_matches(run->dynamometers[0].id, id))
        return fail_usage(error, "run %" PRId64 " has one dynamometer: leave --dynamometer out",
                          run->id);

    const size_t rows_before = result->count;
    struct setup *setup = points_run_setup(archive, run->id, error);
    struct points points = {0};
    const bool ok = setup && archive_load_points(archive, run->id, &points, error);

    for (size_t i = 0; i < points.count; i++) {
        const struct dynamometer *dynamometer = setup_dynamometer_of(setup, &points.items[i]);

        if (!id || label_matches(dynamometer->id, id))
            add_point(result, dynamometer, &points.items[i], run->id, i + 1);
    }
    if (result->count > rows_before) {
        run_groups_add(tests, run, id);
        result->is_simulated = run->simulated;
    }
    points_destroy(&points);
    setup_free(setup);
    return ok;
}

bool tare_analyse(const struct point_source *source, enum tare_kind kind,
                  struct tare_result *result, struct error *error)
{
    const char *range = source->choice.runs;
    struct run_groups tests = {ASPECTS_NEVER_POOLED};
    struct run_list runs = {0};

    *result = (struct tare_result){kind};
    if (!range)
        return fail_usage(error, "name the runs with --runs");

    struct archive *archive = archive_open_reader(source->archive_path, error);
    bool ok = archive && runs_choose(archive, source->choice, &runs, error);

    for (size_t i = 0; ok && i < runs.count; i++)
        ok = add_run(result, &tests, archive, &runs.items[i], source->dynamometer, error);
    ok =
        ok && (run_groups_require_one(&tests, error) || fail_within(error, "runs %s", range)) &&
        (result->count > 0 || fail(error, "runs %s hold no point that can serve as a tare", range));
    if (ok && result->is_simulated)
        log_warning("this tare is of simulated runs, not of measurements");
    run_groups_destroy(&tests);
    run_list_destroy(&runs);
    archive_close(archive);
    return ok;
}

json_t *tare_to_json(const struct tare_result *result)
{
    json_t *rows = json_array();

    for (const struct tare_point *row = result->rows; row < result->rows + result->count; row++) {
        json_t *json = json_object();

        if (result->kind == TARE_HUB)
            json_put_number(json, "V", row->loads.V);
        json_put_number(json, "n", row->loads.n);
        if (result->kind == TARE_HUB)
            json_put_number(json, "T", row->loads.T);
        json_put_number(json, "Q", row->loads.Q);
        json_put_integer(json, "run", row->run);
        json_put_integer(json, "point", (json_int_t)row->point);
        json_array_append_new(rows, json);
    }
    return json_pack("{ss sb so}", "kind", tare_kind_names[result->kind], "simulated",
                     result->is_simulated, "rows", rows);
}

/* The columns are the keys of the JSON's rows. */
void tare_write(const struct tare_result *result, FILE *stream)
{
    struct csv_writer csv = {.stream = stream, .digits = TARE_DIGITS};
    json_t *json = tare_to_json(result), *rows = json_object_get(json, "rows"), *row, *cell;
    const char *key;
    size_t i;

    json_object_foreach (json_array_get(rows, 0), key, cell) {
        const enum point_field field = field_named(key);

        csv_heading(&csv, key, field < FIELD_COUNT ? field_table[field].unit : "");
    }
    csv_end_row(&csv);
    json_array_foreach (rows, i, row) {
        json_object_foreach (row, key, cell)
            csv_number(&csv, json_number_value(cell));
        csv_end_row(&csv);
    }
    json_decref(json);
}

bool tare_save(const struct tare_result *result, const char *path, struct error *error)
{
    struct output_file output;

    if (!output_open(&output, path, error))
        return false;
    tare_write(result, output.stream);
    if (!output_commit(&output, error))
        return false;
    log_info("wrote %zu rows; use them with [tare] %s = %s", result->count,
             result->kind == TARE_HUB ? "dummy_hub" : "idle_torque", path);
    return true;
}
