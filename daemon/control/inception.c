/* An operator's observation of cavitation, with the conditions at that moment. */
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/control/state.h"
#include "model/point_json.h"
#include <math.h>
#include <string.h>

enum { MAX_NOTE_BYTES = 500, MOST_BLADES = 50 /* For a propeller that gives no number. */ };

static const char *const types[] = {"tip_vortex", "hub_vortex", "back_sheet", "face",
                                    "bubble",     "cloud",      "root",       NULL};
static const char *const events[] = {"inception", "desinence", NULL};

static bool is_given(const json_t *params, const char *key)
{
    return json_object_get(params, key) && !json_is_null(json_object_get(params, key));
}

/* Leaves *word alone if the parameter is absent. */
static bool read_word(const json_t *params, const char *key, const char *const *words,
                      const char **word, struct error *error)
{
    const char *text = json_get_text(params, key);
    AUTO_FREE char *list = copy_text("");

    if (!is_given(params, key))
        return true;
    for (; *words; words++) {
        *word = *words;
        if (text && strcasecmp(text, *word) == 0)
            return true;
        text_append(&list, ", ", "%s", *word);
    }
    return fail_usage(error, "%s must be one of %s", key, list);
}

static bool check_details(const json_t *params, int blades, struct error *error)
{
    const double blade = json_get_number(params, "blade");
    const char *note = json_get_text(params, "note");

    if (is_given(params, "blade") &&
        !(blade >= 1 && blade == floor(blade) && blade <= (blades > 0 ? blades : MOST_BLADES)))
        return fail_usage(error, "blade must be the number of one of the propeller's blades");
    if (is_given(params, "note") && (!note || strlen(note) > MAX_NOTE_BYTES))
        return fail_usage(error, "note must be a text of at most %d bytes", MAX_NOTE_BYTES);
    return true;
}

json_t *inception_mark(const struct control *control, const json_t *params, struct error *error)
{
    const char *const procedures[] = {role_table[ROLE_PRESSURE].name, role_table[ROLE_SHAFT].name,
                                      NULL};
    const char *type = NULL, *event = events[0], *procedure = NULL;

    if (!read_word(params, "type", types, &type, error) ||
        !read_word(params, "event", events, &event, error) ||
        !read_word(params, "procedure", procedures, &procedure, error))
        return NULL;
    if (!type) {
        error_set(error, true, "type must name the cavitation, such as tip_vortex");
        return NULL;
    }
    if (!control->epoch_setup || control->live_count < control->epoch_setup->dynamometer_count) {
        error_set(error, false, "no scans are flowing");
        return NULL;
    }
    const struct setup *setup = control->epoch_setup;
    const struct dynamometer *dynamometer =
        setup_dynamometer(setup, json_get_text(params, "dynamometer"), error);

    if (!dynamometer || !check_details(params, dynamometer->propeller.blades, error))
        return NULL;
    const struct live_values mean =
        live_sum_mean(&control->live[dynamometer - setup->dynamometers].recent, dynamometer);
    json_t *data = live_values_to_json(&mean);
    AUTO_FREE char *text = format_text("%s %s", type, event);

    if (strchr(text, '_'))
        *strchr(text, '_') = ' ';
    json_put_text(data, "kind", "inception");
    json_put_text(data, "type", type);
    json_put_text(data, "event", event);
    json_put_text(data, "procedure", procedure);
    json_object_set_new(data, "blade",
                        is_given(params, "blade")
                            ? json_integer((json_int_t)json_get_number(params, "blade"))
                            : json_null());
    json_put_text(data, "note", json_get_text(params, "note"));
    return json_pack("{ss so}", "text", text, "data", data);
}
