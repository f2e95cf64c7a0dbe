#include "cli/run_text.h"
#include "base/json.h"
#include "base/log.h"

void listing_print(struct document *listing)
{
    document_write_text(listing, stdout);
    document_free(listing);
}

void run_print(const json_t *run)
{
    listing_print(run_listing(run));
}

void run_log_warnings(const json_t *reply)
{
    const json_t *warning;
    size_t i;

    json_array_foreach (json_object_get(reply, "warnings"), i, warning)
        log_warning("run %.0f: %s", json_get_number(reply, "id"), json_string_value(warning));
}
