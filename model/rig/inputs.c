#include "model/rig/inputs.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool rig_parse_terminal(const char *text, const char *prefix, unsigned *number)
{
    const size_t length = strlen(prefix);

    if (strncasecmp(text, prefix, length) != 0)
        return false;
    const size_t digits = strspn(text + length, "0123456789");
    *number = (unsigned)strtoul(text + length, NULL, 10);
    return digits >= 1 && digits <= 4 && !text[length + digits];
}

static bool add_input(const struct rig *rig, const struct rig_section *channel, const char *key,
                      struct rig_inputs *inputs, struct error *error)
{
    const char *text = rig_text(channel, key), *suffix = key + strlen("input");
    struct rig_input input = {.channel = channel, .key = key};

    snprintf(input.column, sizeof input.column, "%s%s", rig_section_name(channel), suffix);
    if (rig_parse_terminal(text, "ai", &input.number)) {
        input.kind = INPUT_ANALOG;
    } else if (*suffix) {
        return rig_fail(channel, key, error, "must be an analog input such as ai4, not '%s'", text);
    } else if (rig_parse_terminal(text, "counter", &input.number)) {
        input.kind = INPUT_COUNTER;
    } else {
        input.kind = INPUT_LINK;
        input.link = rig_section(rig, "link", text);
        if (!rig_section_exists(input.link))
            return rig_fail(channel, key, error, "'%s' is no aiN, counterN or name of a [link]",
                            text);
    }

    if (inputs->count == MAX_COLUMNS)
        return rig_fail(channel, key, error, "a rig has at most %d inputs", MAX_COLUMNS);
    for (size_t i = 0; i < inputs->count; i++)
        if (strcmp(inputs->items[i].column, input.column) == 0)
            return rig_fail(channel, key, error, "another input is recorded as '%s' already",
                            input.column);
    inputs->items[inputs->count++] = input;
    return true;
}

bool rig_inputs_add(const struct rig *rig, const struct rig_section *channel,
                    struct rig_inputs *inputs, struct error *error)
{
    static const char *const keys[] = {"input", "input_b", "input_direction", "input_index"};

    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (rig_has(channel, keys[i]) && !add_input(rig, channel, keys[i], inputs, error))
            return false;
    return rig_require(channel, "input", error);
}

bool rig_inputs_list(const struct rig *rig, struct rig_inputs *inputs, struct error *error)
{
    inputs->count = 0;
    rig_foreach (rig, "channel", channel)
        if (!rig_inputs_add(rig, channel, inputs, error))
            return false;
    return true;
}
