#include "analysis/points/point_sources.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/input_options.h"
#include "model/flags.h"
#include "model/transition.h"
#include "table/table.h"
#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const struct option_spec point_options[] = {
    {"runs", "3-14,17", "take the points of these runs of the archive", 0},
    {"campaign", "NAME", "take only the runs of this campaign", 0},
    {"propeller", "NAME", "take only the runs of this propeller", 0},
    {"dynamometer", "NAME", "take the points of this dynamometer", 0},
    TABLE_OPTIONS,
    {"diameter", "LENGTH", "the propeller's diameter, for a table", 0},
    {"temperature", "C", "the water's temperature, for a table", 0},
    {"density", "KG/M3", "the water's density, for a table", 0},
    {"convention", "NAME", "a table's thrust: blades_only, blades_and_hub or untared", 0},
    ANALYSIS_OUTPUT_OPTIONS,
    {0},
};

const char *point_table(const struct invocation *call)
{
    return call->arguments.word_count ? call->arguments.words[0] : NULL;
}

struct point_request point_source(const char *source)
{
    const bool is_range = !source[strspn(source, "0123456789,- ")] || !strcmp(source, "last") ||
                          !strcmp(source, "all");

    if (is_range)
        return (struct point_request){.runs = source};
    if (access(source, F_OK) == 0 || strpbrk(source, "./"))
        return (struct point_request){.table = source};
    return (struct point_request){.campaign = source};
}

const char *convention_spelled(const char *name)
{
    static const char *const known[] = {"blades_only", "blades_and_hub", "untared"};

    for (size_t i = 0; name && i < COUNT_OF(known); i++) {
        size_t k = 0;

        while (known[i][k] &&
               known[i][k] == (name[k] == ' ' || name[k] == '-' ? '_' : tolower(name[k] & 0xFF)))
            k++;
        if (!known[i][k] && !name[k])
            return known[i];
    }
    return NULL;
}

void point_column_key(const struct point_column *column, char key[POINT_NAME_SIZE])
{
    snprintf(key, POINT_NAME_SIZE, "%.*s", (int)strcspn(column->name, "|"), column->name);
}

bool points_add(struct point_set *set, struct test_point point, const struct point_request *request,
                struct error *error)
{
    if (set->count == MAX_TEST_POINTS) {
        json_decref(point.json);
        return fail(error,
                    "%s: an analysis takes at most %d points; `dyno import` reads a time "
                    "series",
                    set->source, MAX_TEST_POINTS);
    }
    point.V = json_get_number(point.json, "V");
    point.n = json_get_number(point.json, "n");
    point.T = json_get_number(point.json, "T");
    point.Q = json_get_number(point.json, "Q");
    point.rho = json_get_number(point.json, "rho");
    point.diameter_m = json_get_number(point.json, "D");
    point.J = json_get_number(point.json, "J");
    point.KT = json_get_number(point.json, "KT");
    point.KQ = json_get_number(point.json, "KQ");
    point.dynamometer = json_get_text(point.json, "dynamometer");
    for (size_t i = 0; request->columns && request->columns[i].name; i++) {
        const struct point_column *column = &request->columns[i];
        json_t *stored =
            point.run && column->stored ? document_lookup(point.json, column->stored) : NULL;
        char key[POINT_NAME_SIZE];

        point_column_key(column, key);
        if (stored)
            json_object_set(point.json, key, stored);
        point.extra[i] = json_get_number(point.json, key);
    }
    set->points = grow_by_one(set->points, set->count, sizeof point);
    set->points[set->count++] = point;
    return true;
}

json_t *point_result(const struct test_point *point)
{
    json_t *result = json_object();

    if (point->run)
        json_put_integer(result, "run", point->run);
    json_put_integer(result, point->run ? "point" : "line", (json_int_t)point->number);
    if (point->dynamometer)
        json_put_text(result, "dynamometer", point->dynamometer);
    json_put_number(result, "V", point->V);
    json_put_number(result, "n", point->n);
    json_put_number(result, "T", point->T);
    json_put_number(result, "Q", point->Q);
    return result;
}

void point_name(const json_t *result, char name[POINT_NAME_SIZE])
{
    const double run = json_get_number(result, "run"), point = json_get_number(result, "point");

    if (isnan(run))
        snprintf(name, POINT_NAME_SIZE, "line %.0f", json_get_number(result, "line"));
    else
        snprintf(name, POINT_NAME_SIZE, isnan(point) ? "run %.0f" : "run %.0f point %.0f", run,
                 point);
}

void points_leave_out(struct point_set *set, size_t index, const char *format, ...)
{
    struct test_point *point = &set->points[index];
    json_t *entry = point_result(point);
    char reason[1024];
    va_list list;

    va_start(list, format);
    vsnprintf(reason, sizeof reason, format, list);
    va_end(list);
    json_put_number(entry, "J", point->J);
    json_put_text(entry, "reason", reason);
    json_array_append_new(set->left_out, entry);
    json_decref(point->json);
    memmove(point, point + 1, (--set->count - index) * sizeof *point);
}

static bool is_return(const struct test_point *point)
{
    return point->run_moves_ahead && point->V <= -RESTING_SPEED;
}

void points_leave_out_waits(struct point_set *set)
{
    for (size_t i = set->count; i-- > 0;) {
        const struct test_point *point = &set->points[i];

        if (is_return(point))
            points_leave_out(set, i, "the carriage's return");
        else if (fabs(point->V) < RESTING_SPEED &&
                 (point->n > 0 ? point->run_moves_ahead : point->run_moves))
            points_leave_out(set, i, "a wait at rest, before or after the carriage's run");
    }
}

static const char *missing_quantity(const struct test_point *point, enum point_needs needs)
{
    if (needs == NEED_COEFFICIENTS)
        return isnan(point->J) ? "J" : isnan(point->KT) ? "KT" : isnan(point->KQ) ? "KQ" : NULL;

    const struct {
        const char *name;
        double value;
    } loads[] = {{"V", point->V}, {"n", point->n},         {"T", point->T},
                 {"Q", point->Q}, {"density", point->rho}, {"diameter", point->diameter_m}};

    for (size_t i = 0; needs == NEED_LOADS && i < COUNT_OF(loads); i++)
        if (isnan(loads[i].value))
            return loads[i].name;
    return NULL;
}

static const char *spoiling_flag(const struct test_point *point)
{
    static const char *const spoilers[] = {"clipped", "outside_tare", "water_unknown"};

    for (size_t i = 0; i < COUNT_OF(spoilers); i++)
        if (json_has_text(json_object_get(point->json, "flags"), spoilers[i]))
            return spoilers[i];
    return NULL;
}

static void leave_out_if_unfit(struct point_set *set, size_t index,
                               const struct point_request *request)
{
    const struct test_point *point = &set->points[index];
    const char *rejected = json_get_text(point->json, "rejected"), *flag = spoiling_flag(point);
    const char *missing = missing_quantity(point, request->needs);
    char key[POINT_NAME_SIZE];

    for (size_t i = 0; !missing && request->columns && request->columns[i].name; i++) {
        point_column_key(&request->columns[i], key);
        if (request->columns[i].required && isnan(point->extra[i]) &&
            !json_get_text(point->json, key))
            missing = key;
    }
    if (rejected)
        points_leave_out(set, index, "rejected: %s", rejected);
    else if ((flag || missing) && request->needs == NEED_COEFFICIENTS && is_return(point))
        points_leave_out(set, index, "the carriage's return");
    else if (missing && request->needs == NEED_COEFFICIENTS && fabs(point->n) < MIN_SHAFT_RATE)
        points_leave_out(set, index, "the shaft is stopped");
    else if (flag)
        points_leave_out(set, index, "%s (%s)", result_flag_meaning(flag), flag);
    else if (missing)
        points_leave_out(set, index, "it has no value of %s", missing);
}

json_t *points_as_rows(const struct point_set *set)
{
    json_t *rows = json_array();

    for (size_t i = 0; i < set->count; i++)
        json_array_append(rows, set->points[i].json);
    return rows;
}

double points_mean(const struct point_set *set, const char *key)
{
    json_t *rows = points_as_rows(set);
    const double mean = document_mean(rows, key);

    json_decref(rows);
    return mean;
}

static bool take_convention(struct point_set *set, struct error *error)
{
    const struct test_point *first = NULL;

    for (size_t i = 0; i < set->count; i++) {
        const struct test_point *point = &set->points[i];
        const char *own = convention_spelled(json_get_text(point->json, "convention"));

        if (own && first && own != set->convention)
            return fail(
                error, "%s: tare conventions cannot be mixed, but %s %ld is %s and %s %ld is %s",
                set->source, first->run ? "run" : "line",
                first->run ? first->run : (long)first->number, set->convention,
                point->run ? "run" : "line", point->run ? point->run : (long)point->number, own);
        if (own && !first) {
            first = point;
            set->convention = own;
        }
    }
    return true;
}

bool points_load(struct point_set *set, const struct invocation *call, struct point_request request,
                 struct error *error)
{
    *set = (struct point_set){
        .left_out = json_array(),
        .runs = json_array(),
        .warnings = json_array(),
        .rig = call->rig,
        .propeller = {NULL, NAN, NAN, NAN, NAN, NAN, NAN, NAN, 0},
    };
    if (!(request.table ? points_from_table : points_from_runs)(set, call, &request, error))
        return false;
    for (size_t i = set->count; i-- > 0;)
        leave_out_if_unfit(set, i, &request);

    set->diameter_m = set->count ? points_mean(set, "D") : set->propeller.diameter;
    set->chord_07_m = set->propeller.chord_07;
    set->blades = set->propeller.blades ? (double)set->propeller.blades : NAN;
    set->rho = points_mean(set, "rho");
    set->nu = points_mean(set, "nu");
    set->pv = points_mean(set, "pv");
    set->temperature_c = points_mean(set, "temperature");
    return take_convention(set, error);
}

void points_free(struct point_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        json_decref(set->points[i].json);
    free(set->points);
    free(set->source);
    free(set->name);
    json_decref(set->left_out);
    json_decref(set->runs);
    json_decref(set->warnings);
    rig_free(set->own_rig);
    *set = (struct point_set){0};
}
