#include "base/json.h"
#include "cli/command.h"
#include <math.h>
#include <strings.h>

static bool read_angle(const char *word, double *angle_deg, struct error *error)
{
    struct unit unit;
    bool has_unit;

    *angle_deg = NAN;
    if (strcasecmp(word, "off") == 0)
        return true;
    if (!quantity_split(word, angle_deg, &unit, &has_unit, error) ||
        (has_unit && !unit_fit(&unit, "rad")))
        return fail_usage(error, "'%s' is neither an angle, such as 90 or 90deg, nor 'off'", word);
    if (has_unit)
        *angle_deg *= unit.scale * 180 / M_PI;
    return true;
}

static void print_angle(const json_t *result)
{
    if (isnan(json_get_number(result, "angle_deg")))
        puts("The strobe is off.");
    else
        printf("The strobe fires %g° after the index pulse.\n",
               json_get_number(result, "angle_deg"));
}

static bool run(const struct invocation *call, struct error *error)
{
    double angle_deg;

    if (!read_angle(call->arguments.words[0], &angle_deg, error))
        return false;
    json_t *params = json_pack("{so}", "angle_deg", json_from_number(angle_deg));

    return invocation_show(call, invocation_request(call, "strobe", params, error), print_angle);
}

const struct command strobe_command = {
    .name = "strobe",
    .group = GROUP_CONTROL,
    .summary = "fire a strobe or camera at a blade angle",
    .usage = "DEGREES\noff",
    .description = "Gives one trigger pulse in each revolution, this far past the encoder's index\n"
                   "pulse. A hardware counter of the board times it: see [strobe] in the rig file.",
    .example = "dyno strobe 90",
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
