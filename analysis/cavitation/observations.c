#include "analysis/cavitation/observations.h"
#include "analysis/points/curves.h"
#include "base/json.h"
#include "hydro/water.h"
#include "model/transition.h"
#include "runs/choice.h"
#include <math.h>
#include <string.h>
#include <strings.h>

static const struct point_column columns[] = {
    {"sigma_n", "", NULL, false},
    {"sigma_V", "", NULL, false},
    {"sigma_n_corrected|sigma_nc", "", NULL, false},
    {"sigma_V_corrected|sigma_Vc", "", NULL, false},
    {"p", "Pa", NULL, false},
    {"p_atm|atmosphere", "Pa", NULL, false},
    {"oxygen_saturation", "", NULL, false},
    {"blade", "", NULL, false},
    {"type", NULL, NULL, false},
    {"event", NULL, NULL, false},
    {0},
};

struct observations observations_new(void)
{
    return (struct observations){json_array(), json_array(), json_array(), NULL};
}

void observations_free(struct observations *seen)
{
    json_decref(seen->events);
    json_decref(seen->points);
    json_decref(seen->left_out);
}

double observation_corrected(const json_t *item, const char *key)
{
    char corrected_key[32];

    snprintf(corrected_key, sizeof corrected_key, "%s_corrected", key);

    const double corrected = json_get_number(item, corrected_key);

    return isnan(corrected) ? json_get_number(item, key) : corrected;
}

static void put_if_missing(json_t *item, const char *key, double value)
{
    if (isnan(json_get_number(item, key)) && isfinite(value))
        json_put_number(item, key, value);
}

/* Any one cavitation number gives the others. Where the walls speed the flow up, Bernoulli's law
 * makes the equivalent open water's pressure higher: by J² − Jc² in sigma_n. */
static void complete_sigmas(json_t *item, const json_t *from)
{
    const double J = json_get_number(item, "J"), Jc = json_get_number(item, "J_corrected");
    const double nD = json_get_number(from, "n") * json_get_number(from, "D");
    const double head = json_get_number(from, "p") - json_get_number(from, "pv");

    put_if_missing(item, "sigma_n", json_get_number(item, "sigma_V") * J * J);
    put_if_missing(item, "sigma_n", head / (0.5 * json_get_number(from, "rho") * nD * nD));
    put_if_missing(item, "sigma_V", json_get_number(item, "sigma_n") / (J * J));
    put_if_missing(item, "sigma_n_corrected", json_get_number(item, "sigma_V_corrected") * Jc * Jc);
    put_if_missing(item, "sigma_n_corrected", json_get_number(item, "sigma_n") + J * J - Jc * Jc);
    put_if_missing(item, "sigma_V_corrected",
                   json_get_number(item, "sigma_n_corrected") / (Jc * Jc));
    if (!isnan(json_get_number(item, "sigma_n")) && isnan(Jc)) {
        json_object_del(item, "sigma_n_corrected");
        json_object_del(item, "sigma_V_corrected");
    }
}

/* A meter gives either a concentration or a share of saturation. */
static void take_oxygen(json_t *item, double value, const struct rig *rig)
{
    const struct rig_section *channel = rig_section(rig, "channel", "oxygen");

    if (rig_has(channel, "gain") && rig_unit(channel, "gain").dimension.kilogram == 0) {
        put_if_missing(item, "oxygen_saturation", value);
        return;
    }
    put_if_missing(item, "oxygen", value);
    put_if_missing(item, "oxygen_saturation",
                   1000 * value /
                       water_oxygen_saturation_mg_l(json_get_number(item, "temperature"),
                                                    json_get_number(item, "p_atm")));
}

/* A mark holds only the live values, so the rest comes from its run's rig file. */
static void take_surroundings(json_t *item, const json_t *from, const struct rig *rig)
{
    put_if_missing(item, "p_atm", document_lookup_number(from, "channels.atmosphere"));
    put_if_missing(item, "p_atm", rig_number(rig_section(rig, "tunnel", NULL), "atmosphere"));
    put_if_missing(item, "temperature", document_lookup_number(from, "channels.temperature"));
    put_if_missing(item, "temperature", water_spec_from_rig(rig).temperature_c);
    take_oxygen(item, document_lookup_number(from, "channels.oxygen"), rig);
}

static void take_conditions(json_t *item, const json_t *from, const struct observations *seen)
{
    static const char *const keys[] = {
        "V",
        "n",
        "J",
        "J_corrected",
        "KT",
        "KQ",
        "p",
        "sigma_n",
        "sigma_V",
        "sigma_local",
        "sigma_n_corrected",
        "sigma_V_corrected",
        "temperature",
        "p_atm",
        "oxygen_saturation",
        "blade",
        "procedure",
        "note",
    };

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        json_t *value = json_object_get(from, keys[i]);

        if (value && !json_is_null(value))
            json_object_set(item, keys[i], value);
    }
    if (seen->file)
        json_put_text(item, "file", basename(seen->file));
    complete_sigmas(item, from);
}

static const char *why_unusable(const json_t *item, bool is_event)
{
    if (isnan(observation_corrected(item, "J")))
        return "it has no value of J";
    if (isnan(observation_corrected(item, "sigma_n")))
        return "it has no cavitation number";
    if (!is_event && isnan(json_get_number(item, "KT")))
        return "it has no value of KT";
    return NULL;
}

/* Takes the item. `names` holds its events, if it is one. */
static void add_item(struct observations *seen, json_t *item, json_t *names)
{
    const char *reason = why_unusable(item, json_array_size(names));
    json_t *name;
    size_t i;

    if (reason) {
        json_put_text(item, "reason", reason);
        json_array_append(seen->left_out, item);
    } else if (!json_array_size(names)) {
        json_array_append(seen->points, item);
    } else {
        json_array_foreach (names, i, name) {
            json_object_update(name, item);
            json_array_append(seen->events, name);
        }
    }
    json_decref(item);
}

static bool add_point(struct observations *seen, const struct point_set *set,
                      const struct test_point *point, struct error *error)
{
    const char *type = json_get_text(point->json, "type");
    const char *event = json_get_text(point->json, "event");
    const double blade = json_get_number(point->json, "blade");

    if (!isnan(blade) && !(blade >= 1 && blade <= 50 && blade == floor(blade)))
        return fail(error, "%s:%zu: a blade is a whole number from 1 to 50, not %g", set->source,
                    point->number, blade);

    json_t *names = json_array(), *item = point_result(point);
    const bool understood = !(type || event) || event_names_read(type, event, names);

    take_conditions(item, point->json, seen);
    if (point->run)
        take_oxygen(item, document_lookup_number(point->json, "channels.oxygen"), set->own_rig);
    add_item(seen, item, names);
    json_decref(names);
    return understood || fail(error,
                              "%s:%zu: the event '%s' is not known: write inception or desinence "
                              "beside a column `type`, or a code such as BTVC",
                              set->source, point->number, event);
}

static void add_mark(struct observations *seen, int64_t run, const json_t *mark,
                     const struct rig *rig, const char *dynamometer)
{
    const json_t *data = json_object_get(mark, "data");
    const char *kind = json_get_text(data, "kind"), *name = json_get_text(data, "dynamometer");

    if (!kind || strcmp(kind, "inception") != 0 ||
        (dynamometer && name && strcasecmp(name, dynamometer) != 0))
        return;

    json_t *names = json_array(), *item = json_pack("{sI}", "run", (json_int_t)run);

    json_put_number(item, "t_s", json_get_number(mark, "t_s"));
    if (name)
        json_put_text(item, "dynamometer", name);
    take_conditions(item, data, seen);
    take_surroundings(item, data, rig);
    if (event_names_read(json_get_text(data, "type"), json_get_text(data, "event"), names)) {
        add_item(seen, item, names);
    } else {
        json_put_text(item, "reason", "the mark names no type and event");
        json_array_append_new(seen->left_out, item);
    }
    json_decref(names);
}

static bool add_marks_of_run(struct observations *seen, struct archive *archive, int64_t id,
                             const char *dynamometer, struct error *error)
{
    struct stored_run run;
    struct rig *rig = NULL;
    const bool ok =
        archive_load_run(archive, id, &run, error) &&
        (!json_array_size(run.notes.marks) || (rig = rig_from_json(run.rig, NULL, error)));

    for (size_t i = 0; rig && i < json_array_size(run.notes.marks); i++)
        add_mark(seen, id, json_array_get(run.notes.marks, i), rig, dynamometer);
    rig_free(rig);
    stored_run_destroy(&run);
    return ok;
}

/* A ramp with marks is expected to have no steady window. */
static void excuse_run(struct point_set *set, int64_t run)
{
    for (size_t i = json_array_size(set->left_out); i-- > 0;) {
        const json_t *entry = json_array_get(set->left_out, i);

        if (json_integer_value(json_object_get(entry, "run")) == run &&
            !json_object_get(entry, "point"))
            json_array_remove(set->left_out, i);
    }
}

static bool add_marks(struct observations *seen, struct point_set *set,
                      const struct invocation *call, struct error *error)
{
    struct archive *archive = archive_open_reader(invocation_archive_path(call), error);
    bool ok = archive != NULL;

    for (size_t i = 0; ok && i < json_array_size(set->runs); i++) {
        const int64_t id = run_id_of(json_array_get(set->runs, i));
        const size_t before = json_array_size(seen->events);

        ok = runs_original_of(set->runs, i) ||
             add_marks_of_run(seen, archive, id, option_text(&call->arguments, "dynamometer"),
                              error);
        if (json_array_size(seen->events) > before)
            excuse_run(set, id);
    }
    archive_close(archive);
    return ok;
}

bool observations_load(struct observations *seen, struct point_set *set,
                       const struct invocation *call, struct point_request request,
                       struct error *error)
{
    request.columns = columns;
    if (!points_load(set, call, request, error))
        return false;
    for (size_t i = 0; i < set->count; i++)
        if (!add_point(seen, set, &set->points[i], error))
            return false;
    if (!request.table && !add_marks(seen, set, call, error))
        return false;

    const json_t *first = json_array_get(seen->events, 0), *event;
    size_t i;

    json_array_foreach (seen->events, i, event)
        if (json_get_text(event, "dynamometer") &&
            !json_equal(json_object_get(event, "dynamometer"),
                        json_object_get(first, "dynamometer")))
            return fail(error, "%s: there are several dynamometers: pick one with --dynamometer",
                        set->source);
    return true;
}

struct buckets observations_buckets(const struct observations *seen, const char *sigma)
{
    struct buckets buckets = {0};
    const json_t *event;
    size_t i;

    json_array_foreach (seen->events, i, event) {
        const struct bucket_point point = {observation_corrected(event, "J"),
                                           json_get_number(event, "KT"),
                                           observation_corrected(event, sigma)};

        if (isfinite(point.sigma))
            buckets_add(&buckets, json_get_text(event, "type"),
                        strcmp(json_get_text(event, "event"), "desinence") == 0,
                        (int)fmin(fmax(json_get_number(event, "blade"), 0), 1000), point);
    }
    buckets_finish(&buckets);
    return buckets;
}

bool buckets_load(struct buckets *buckets, const struct invocation *call, const char *source,
                  struct error *error)
{
    struct observations seen = observations_new();
    struct point_set set;
    bool ok = observations_load(&seen, &set, call, point_source(source), error);

    *buckets = observations_buckets(&seen, "sigma_V");
    if (ok && !buckets->count)
        ok = fail(error, "%s: there is no inception or desinence with a J and a cavitation number",
                  set.source);
    points_free(&set);
    observations_free(&seen);
    return ok;
}
