#include "proto/scan_socket/greeting.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include <string.h>

#define PROTOCOL "propdyno-scans/1"

char *greeting_format(const struct source_info *greeting)
{
    json_auto_t *json = layout_to_json(&greeting->layout);

    json_put_text(json, "protocol", PROTOCOL);
    json_put_text(json, "source", source_kind_name(greeting->kind));
    json_object_set_new(json, "paced", json_boolean(greeting->paced));
    if (greeting->rig)
        json_object_set_new(json, "run",
                            json_pack("{so sI sI sO sO sO sO}", "origin",
                                      json_from_text(greeting->origin), "scans",
                                      (json_int_t)greeting->end_scan, "measured_utc_ns",
                                      (json_int_t)greeting->measured_utc_ns, "rig", greeting->rig,
                                      "zeros", greeting->notes.zeros, "marks",
                                      greeting->notes.marks, "edits", greeting->notes.edits));
    if (*greeting->propeller)
        json_put_text(json_object_get(json, "run"), "propeller", greeting->propeller);

    AUTO_FREE char *text = json_dumps(json, JSON_COMPACT);

    return format_text("%s\n", text);
}

static bool holds_only_objects(const json_t *array)
{
    for (size_t i = 0; i < json_array_size(array); i++)
        if (!json_is_object(json_array_get(array, i)))
            return false;
    return json_is_array(array);
}

static bool read_run(struct source_info *greeting, json_t *run, struct error *error)
{
    json_t *rig, *zeros, *marks, *edits;
    json_int_t scans, measured_utc_ns;
    const char *origin, *propeller = "";
    json_error_t problem;
    struct zero zero;

    if (greeting->kind != SOURCE_REPLAY)
        return fail(error, "only a replay has a run");
    if (json_unpack_ex(run, &problem, 0, "{ss sI sI so so so so s?s}", "origin", &origin, "scans",
                       &scans, "measured_utc_ns", &measured_utc_ns, "rig", &rig, "zeros", &zeros,
                       "marks", &marks, "edits", &edits, "propeller", &propeller) != 0)
        return fail(error, "run: %s", problem.text);
    if (scans < 0 || !json_is_object(rig) || !holds_only_objects(zeros) ||
        !holds_only_objects(marks) || !holds_only_objects(edits))
        return fail(error,
                    "a run has a count of scans, a rig, and lists of zeros, marks and edits");
    for (size_t i = 0; i < json_array_size(zeros); i++)
        if (!zero_from_json(&zero, json_array_get(zeros, i), error))
            return false;

    run_notes_destroy(&greeting->notes);
    greeting->notes =
        (struct run_notes){json_incref(zeros), json_incref(marks), json_incref(edits)};
    greeting->rig = json_incref(rig);
    greeting->end_scan = (uint64_t)scans;
    greeting->measured_utc_ns = measured_utc_ns;
    text_copy(greeting->origin, sizeof greeting->origin, origin);
    text_copy(greeting->propeller, sizeof greeting->propeller, propeller);
    return true;
}

static bool read_greeting(struct source_info *greeting, json_t *json, struct error *error)
{
    const char *protocol = json_get_text(json, "protocol"), *kind = json_get_text(json, "source");
    json_t *paced = json_object_get(json, "paced"), *run = json_object_get(json, "run");

    if (!protocol || strcmp(protocol, PROTOCOL) != 0)
        return fail(error, "its protocol is not \"" PROTOCOL "\"");
    if (!kind || !source_kind_named(kind, &greeting->kind) || greeting->kind == SOURCE_IMPORT)
        return fail(error, "its source must be \"live\", \"simulated\" or \"replay\"");
    if (paced && !json_is_boolean(paced))
        return fail(error, "paced must be true or false");
    greeting->paced = !json_is_false(paced);
    if (greeting->kind == SOURCE_LIVE && !greeting->paced)
        return fail(error, "a live source is always paced");
    return layout_from_json(&greeting->layout, json, error) &&
           (!run || read_run(greeting, run, error));
}

bool greeting_parse(struct source_info *greeting, const char *line, struct error *error)
{
    json_error_t problem;
    json_auto_t *json = json_loads(line, JSON_REJECT_DUPLICATES, &problem);

    memset(greeting, 0, sizeof *greeting);
    if (!json)
        return fail(error, "the greeting is not JSON: %s", problem.text);
    return read_greeting(greeting, json, error) || fail_within(error, "the greeting");
}
