#include "cli/run_text.h"
#include "base/json.h"
#include "base/log.h"
#include "document/document.h"
#include "model/run_notes.h"

static const struct document_column point_columns[] = {
    {"number", .label = "point", .unit = ""},
    {"dynamometer", .label = "dynamometer", .unit = ""},
    {"t_start_s", "from", "s", .decimals = 2},
    {"t_end_s", "to", "s", .decimals = 2},
    {"V", "V", "m/s", .decimals = 4},
    {"n", "n", "1/s", .decimals = 3},
    {"T", "T", "N", .decimals = -5},
    {"Q", "Q", "Nm", .decimals = -5},
    {"J", "J", "", .decimals = 4},
    {"KT", "KT", "", .decimals = 4},
    {"U95.KT", "±", "", .decimals = -2},
    {"KQ", "10KQ", "", .decimals = 4, .scale = 10},
    {"U95.KQ", "±", "", .decimals = -2, .scale = 10},
    {"eta0", "eta0", "", .decimals = 4},
    {"sigma_n", "sigma_n", "", .decimals = 3},
    {"flags", .label = "flags", .unit = ""},
    {0},
};

static const struct document_column gap_columns[] = {
    {"t_s", "from", "s", .decimals = 3},
    {"duration_s", "lasting", "s", .decimals = 3},
    {"scans", .label = "scans", .unit = ""},
    {"cause", .label = "cause", .unit = ""},
    {0},
};

static const struct document_column mark_columns[] = {
    {"t_s", "at", "s", .decimals = 3},
    {"text", .label = "text", .unit = ""},
    {0},
};

static const struct document_column edit_columns[] = {
    {"action", .label = "action", .unit = ""},
    {"t_start_s", "from", "s", .decimals = 2},
    {"t_end_s", "to", "s", .decimals = 2},
    {"reason", .label = "reason", .unit = ""},
    {0},
};

static const struct document_column result_columns[] = {
    {"number", .label = "result", .unit = ""},
    {"utc", .label = "made", .unit = ""},
    {"reason", .label = "reason", .unit = ""},
    {"corrected_rig", .label = "corrected rig", .unit = ""},
    {0},
};

static void add_points(struct document *document, const json_t *points)
{
    json_t *rows = json_deep_copy(points);

    for (size_t i = 0; i < json_array_size(rows); i++)
        json_put_integer(json_array_get(rows, i), "number", (json_int_t)i + 1);
    if (json_array_size(rows) == 0)
        document_paragraph(document, "No points.");
    document_table(document, NULL, point_columns, rows);
    json_decref(rows);
}

const char *run_source_text(const json_t *run)
{
    static const char *const marked[] = {[SOURCE_LIVE] = "live (simulated)",
                                         [SOURCE_SIMULATED] = "simulated",
                                         [SOURCE_REPLAY] = "replay (simulated)",
                                         [SOURCE_IMPORT] = "import (simulated)"};
    const char *source = json_get_text(run, "source");
    enum source_kind kind;

    return json_is_true(json_object_get(run, "simulated")) && source_kind_named(source, &kind)
               ? marked[kind]
               : source;
}

static void add_particulars(struct document *document, const json_t *run)
{
    static const struct {
        const char *label, *key;
    } facts[] = {
        {"State", "state"},       {"Started", "started_utc"}, {"Source", "source"},
        {"Origin", "origin"},     {"Campaign", "campaign"},   {"Propeller", "propeller"},
        {"Operator", "operator"}, {"Notes", "notes"},
    };
    const char *name = json_get_text(run, "name");
    const bool named = name && *name;

    document_title(document, "Run %.0f%s%s", json_get_number(run, "id"), named ? ": " : "",
                   named ? name : "");
    for (size_t i = 0; i < COUNT_OF(facts); i++) {
        const char *text = i == 2 ? run_source_text(run) : json_get_text(run, facts[i].key);

        if (text && *text)
            document_fact(document, facts[i].label, "%s", text);
    }
    document_fact(document, "Length", "%.3f s, %.0f scans at %.8g Hz",
                  json_get_number(run, "duration_s"), json_get_number(run, "scans"),
                  json_get_number(run, "rate_hz"));
}

static void write_and_free(struct document *document, FILE *stream)
{
    document_write_text(document, stream);
    document_free(document);
}

void run_print(FILE *stream, const json_t *run)
{
    struct document *document = document_new();
    const json_t *results = json_object_get(run, "results");

    add_particulars(document, run);
    document_table(document, "Gaps", gap_columns, json_object_get(run, "gaps"));
    document_table(document, "Marks", mark_columns, json_object_get(run, "marks"));
    document_table(document, "Edits", edit_columns, json_object_get(run, "edits"));
    if (json_array_size(results) > 1)
        document_table(document, "Results", result_columns, results);
    add_points(document, json_object_get(run, "points"));
    write_and_free(document, stream);
}

void run_output(const json_t *run, bool as_json)
{
    if (as_json)
        json_print(stdout, run);
    else
        run_print(stdout, run);
}

void run_log_warnings(const json_t *reply)
{
    const json_t *warning;
    size_t i;

    json_array_foreach (json_object_get(reply, "warnings"), i, warning)
        log_warning("%s", json_string_value(warning));
}

void rows_print(const struct document_column *columns, const json_t *rows, const char *if_none)
{
    struct document *document = document_new();

    if (json_array_size(rows) == 0)
        document_paragraph(document, "%s", if_none);
    document_table(document, NULL, columns, rows);
    write_and_free(document, stdout);
}
