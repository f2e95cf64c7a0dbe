#include "cli/run_text.h"
#include "base/json.h"
#include "base/log.h"

void listing_print(struct document *listing)
{
    document_write_text(listing, stdout);
    document_free(listing);
}

void run_output(const json_t *run, bool as_json)
{
    if (as_json)
        json_print(stdout, run);
    else
        listing_print(run_listing(run));
}

void run_log_warnings(const json_t *reply)
{
    const json_t *warning;
    size_t i;

    json_array_foreach (json_object_get(reply, "warnings"), i, warning)
        log_warning("run %.0f: %s", json_get_number(reply, "id"), json_string_value(warning));
}

void rows_print(const struct document_column *columns, const json_t *rows, const char *if_none)
{
    listing_print(rows_listing(columns, rows, if_none));
}
