/* dyno tare: a table of idle torque or of a dummy hub's loads, from archived runs. */
#include "hydro/tare.h"
#include "base/file.h"
#include "base/json.h"
#include "base/log.h"
#include "cli/command.h"
#include "hydro/coefficients.h"
#include "model/transition.h"
#include "runs/range.h"
#include "runs/stored.h"
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct tare_job {
    bool is_hub;
    const char *dynamometer;
    json_t *rows;
};

static const char *why_unfit(const struct tare_job *job, const json_t *point, double rest_speed)
{
    static const char *const faults[] = {"rejected", "clipped", "stale", "irregular_pulses"};
    const double V = json_get_number(point, "V"), n = json_get_number(point, "n");

    for (size_t i = 0; i < COUNT_OF(faults); i++)
        if (json_has_text(json_object_get(point, "flags"), faults[i]))
            return faults[i];
    if (isnan(n + json_get_number(point, "Q")))
        return "without n or Q";
    if (job->is_hub)
        return isnan(V + json_get_number(point, "T")) ? "without V or T" : NULL;
    if (fabs(n) < MIN_SHAFT_RATE)
        return "the shaft is stopped";
    return fabs(V) >= rest_speed ? "V is not 0" : NULL;
}

/* As it was measured, even if the run's rig file had tares already. */
static double untared(const json_t *point, const char *load)
{
    const double tare = json_get_number(json_object_get(point, "tare"), load);

    return json_get_number(point, load) + (isnan(tare) ? 0 : tare);
}

static json_t *row_of(const struct tare_job *job, const json_t *point, const struct tares *tares)
{
    const double p = json_get_number(point, "p");
    json_t *row = json_object();

    if (job->is_hub)
        json_put_number(row, "V", json_get_number(point, "V"));
    json_put_number(row, "n", json_get_number(point, "n"));
    /* The seal stays a tare of its own. */
    if (job->is_hub)
        json_put_number(row, "T",
                        untared(point, "T") - (isnan(p) ? 0 : tares_seal_thrust(tares, p)));
    json_put_number(row, "Q", untared(point, "Q"));
    return row;
}

static bool add_points(struct tare_job *job, int64_t run, const json_t *points,
                       const struct rig *rig, struct error *error)
{
    const double rest_speed = rig_number(rig_section(rig, "reduce", NULL), "rest_speed");
    struct tares tares;
    bool ok = tares_from_rig(&tares, rig, job->dynamometer, error);

    for (size_t i = 0; ok && i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i);
        const char *dynamometer = json_get_text(point, "dynamometer");
        const char *unfit = why_unfit(job, point, rest_speed);

        if (dynamometer && !job->dynamometer)
            ok = fail_usage(error, "the rig has several dynamometers: choose with --dynamometer");
        if (!dynamometer && job->dynamometer)
            ok = fail_usage(error, "run %" PRId64 " has one dynamometer: leave --dynamometer out",
                            run);
        if (!ok || (dynamometer && strcasecmp(dynamometer, job->dynamometer) != 0))
            continue;
        if (unfit) {
            log_warning("run %" PRId64 " point %zu is left out: %s", run, i + 1, unfit);
            continue;
        }
        if (json_has_text(json_object_get(point, "flags"), "no_zero"))
            log_warning("run %" PRId64 " point %zu has no zero, so its tare holds any offset", run,
                        i + 1);

        json_t *row = row_of(job, point, &tares);

        json_put_integer(row, "run", run);
        json_put_integer(row, "point", (json_int_t)i + 1);
        json_array_append_new(job->rows, row);
    }
    tares_destroy(&tares);
    return ok;
}

static bool gather(struct tare_job *job, const struct invocation *call, struct error *error)
{
    const char *runs = option_text(&call->arguments, "runs");

    if (!runs)
        return fail_usage(error, "name the runs with --runs");

    struct archive *archive = archive_open_reader(invocation_archive_path(call), error);
    struct run_range range = {0};
    bool ok = archive && run_range_parse(runs, archive, &range, error);

    for (size_t i = 0; ok && i < range.count; i++) {
        struct rig *rig = stored_run_rig(archive, range.ids[i], NULL, error);
        json_t *points = rig ? archive_points(archive, range.ids[i], error) : NULL;

        ok = points && add_points(job, range.ids[i], points, rig, error);
        json_decref(points);
        rig_free(rig);
    }
    free(range.ids);
    archive_close(archive);
    return ok && (json_array_size(job->rows) > 0 ||
                  fail(error, "runs %s hold no point that can serve as a tare", runs));
}

static void write_table(FILE *stream, const struct tare_job *job)
{
    const char *key;
    json_t *row, *cell;
    size_t i;

    fputs(job->is_hub ? "V [m/s],n [1/s],T [N]," : "n [1/s],", stream);
    fputs("Q [Nm],run,point\n", stream);
    json_array_foreach (job->rows, i, row)
        json_object_foreach (row, key, cell)
            fprintf(stream, "%.8g%c", json_number_value(cell), strcmp(key, "point") ? ',' : '\n');
}

static bool save_table(const char *path, const struct tare_job *job, struct error *error)
{
    struct output_file output;

    if (!output_open(&output, path, error))
        return false;
    write_table(output.stream, job);
    if (!output_commit(&output, error))
        return false;
    log_info("wrote %zu rows; use them with [tare] %s = %s", json_array_size(job->rows),
             job->is_hub ? "dummy_hub" : "idle_torque", path);
    return true;
}

static bool names_other_format(const char *path)
{
    const char *ending = strrchr(path, '.');

    return ending && (strcasecmp(ending, ".xlsx") == 0 || strcasecmp(ending, ".h5") == 0);
}

static bool run(const struct invocation *call, struct error *error)
{
    const char *kind = call->arguments.words[0], *path = option_text(&call->arguments, "output");

    if (strcmp(kind, "hub") != 0 && strcmp(kind, "idle") != 0)
        return fail_usage(error, "'%s' is not idle or hub", kind);
    if (path && names_other_format(path))
        return fail_usage(error, "%s: a tare is written as CSV, so name it .csv", path);

    struct tare_job job = {strcmp(kind, "hub") == 0, option_text(&call->arguments, "dynamometer"),
                           json_array()};
    json_t *result = json_pack("{ss so}", "kind", kind, "rows", job.rows);
    const bool ok = gather(&job, call, error) && (!path || save_table(path, &job, error));

    if (ok && call->json)
        json_print(stdout, result);
    else if (ok && !path)
        write_table(stdout, &job);
    json_decref(result);
    return ok;
}

const struct command tare_command = {
    .name = "tare",
    .group = GROUP_TOOLS,
    .summary = "make a table of idle torque or dummy-hub loads from runs",
    .usage = "idle --runs RUNS [-o FILE]\n"
             "hub --runs RUNS [-o FILE]",
    .description = "'idle' takes runs of the bare shaft at V = 0, and gives Q against n, for\n"
                   "[tare] idle_torque. 'hub' takes runs with a bladeless hub, and gives T and Q\n"
                   "against V and n, for [tare] dummy_hub.",
    .example = "dyno tare idle --runs 1 -o idle.csv\n"
               "dyno tare hub --runs 2-6 -o hub.csv",
    .options =
        (const struct option_spec[]){
            {"runs", "RUNS", .help = "the runs, such as 2-6,9"},
            {"output", "FILE", "write the table here, and not to standard output", 'o'},
            {"dynamometer", "NAME", .help = "the one to take, where there are several"},
            {0},
        },
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
