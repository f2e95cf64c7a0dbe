#include "cli/control/plan_view.h"
#include "base/json.h"
#include "base/log.h"
#include "base/text.h"
#include "cli/run_text.h"
#include "document/document.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DURATION_TEXT_SIZE = 40 };

static const struct document_column row_columns[] = {
    {"row", "row", .unit = ""},          {"name", "name", .unit = ""},
    {"n", "n", "rps", .decimals = 3},    {"V", "V", "m/s", .decimals = 3},
    {"J", "J", "", .decimals = 3},       {"p", "p", "kPa", 2, 1e-3},
    {"T", "T", "N", .decimals = 1},      {"Q", "Q", "Nm", .decimals = 2},
    {"duration_s", "time", .unit = "s"}, {0},
};

static const struct document_column result_columns[] = {
    {"row", "row", .unit = ""},         {"run", "run", .unit = ""},
    {"name", "name", .unit = ""},       {"points", "points", .unit = ""},
    {"warning", "warning", .unit = ""}, {0},
};

static const char *duration_text(double duration_s, char text[DURATION_TEXT_SIZE])
{
    const long seconds = isfinite(duration_s) ? lround(duration_s) : 0;

    if (seconds < 120)
        snprintf(text, DURATION_TEXT_SIZE, "%ld s", seconds);
    else if (seconds < 7200)
        snprintf(text, DURATION_TEXT_SIZE, "%ld min", (seconds + 30) / 60);
    else
        snprintf(text, DURATION_TEXT_SIZE, "%ld h %ld min", seconds / 3600, seconds / 60 % 60);
    return text;
}

void plan_view_dry_run(const json_t *checked)
{
    char duration[DURATION_TEXT_SIZE];
    const json_t *warning;
    size_t i;

    rows_print(row_columns, json_object_get(checked, "rows"), "No rows.");
    printf("\nThe plan is within the rig's %s, and takes about %s.\n",
           json_is_true(json_object_get(checked, "loads_checked")) ? "limits" : "ranges",
           duration_text(json_get_number(checked, "duration_s"), duration));
    fflush(stdout);
    json_array_foreach (json_object_get(checked, "warnings"), i, warning)
        log_warning("%s", json_string_value(warning));
}

void plan_view_status(const json_t *plan)
{
    if (!json_is_object(plan)) {
        puts("No plan has been run.");
        return;
    }
    const char *state = json_get_text(plan, "state");
    const char *reason =
        json_get_text(plan, state && strcmp(state, "running") == 0 ? "step" : "reason");
    char *name = text_printable(json_get_text(plan, "name"));
    char *detail = text_printable(reason ? reason : "");

    printf("%s: %s at row %.0f of %.0f%s%s\n\n", name, state, json_get_number(plan, "row"),
           json_get_number(plan, "rows"), *detail ? ": " : "", detail);
    rows_print(result_columns, json_object_get(plan, "results"), "No runs yet.");
    free(name);
    free(detail);
}

void plan_view_step(const json_t *plan)
{
    char remaining[DURATION_TEXT_SIZE];

    fprintf(stderr, "row %.0f of %.0f: %s (about %s left)\n", json_get_number(plan, "row"),
            json_get_number(plan, "rows"), json_get_text(plan, "step"),
            duration_text(json_get_number(plan, "remaining_s"), remaining));
}
