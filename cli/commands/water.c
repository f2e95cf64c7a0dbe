/* dyno water: the water's properties at a temperature. */
#include "hydro/water.h"
#include "base/json.h"
#include "base/log.h"
#include "cli/command.h"
#include "model/flags.h"

static bool read_salinity(const struct arguments *arguments, double *g_kg, struct error *error)
{
    const char *text = option_text(arguments, "salinity");
    struct unit unit;
    bool has_unit;

    *g_kg = option_given(arguments, "sea") ? SEA_SALINITY_G_KG : 0;
    if (!text)
        return true;
    if (option_given(arguments, "sea"))
        return fail_usage(error, "give --sea or --salinity, not both");
    if (!quantity_split(text, g_kg, &unit, &has_unit, error) || (has_unit && !unit_fit(&unit, "")))
        return fail_usage(error, "--salinity must be like 35g/kg, not '%s'", text);
    *g_kg *= has_unit ? 1000 * unit.scale : 1;
    return (*g_kg >= 0 && *g_kg <= 42) ||
           fail_usage(error, "--salinity must be between 0 and 42 g/kg");
}

static void print_water(struct water water, double temperature, double salinity, bool as_json)
{
    if (!as_json) {
        printf("%s water at %g °C", salinity > 0 ? "Salt" : "Fresh", temperature);
        if (salinity > 0)
            printf(", %g g/kg", salinity);
        printf("\n  density              rho  %.3f kg/m3\n"
               "  kinematic viscosity  nu   %.4e m2/s\n"
               "  vapour pressure      pv   %.1f Pa\n",
               water.rho, water.nu, water.pv);
        return;
    }

    const result_flags flags = water_in_range(temperature) ? 0 : FLAG_BIT(FLAG_WATER_OUT_OF_RANGE);
    json_auto_t *json = json_pack("{sf sf sf sf sf so}", "rho", water.rho, "nu", water.nu, "pv",
                                  water.pv, "temperature", temperature, "salinity_g_kg", salinity,
                                  "flags", result_flags_to_json(flags));

    json_print(stdout, json);
}

static bool run(const struct invocation *call, struct error *error)
{
    double temperature, salinity;

    if (!quantity_parse(call->arguments.words[0], "C", &temperature, error))
        return fail_usage(error, "%s", error->message);
    if (!read_salinity(&call->arguments, &salinity, error))
        return false;
    if (temperature < -2 || temperature > 100)
        return fail(error, "water is not liquid at %g °C", temperature);
    if (!water_in_range(temperature))
        log_warning("%g °C is outside %g to %g °C, where the formulas hold", temperature,
                    WATER_MIN_C, WATER_MAX_C);
    print_water(water_at(temperature, salinity), temperature, salinity, call->json);
    return true;
}

const struct command water_command = {
    .name = "water",
    .group = GROUP_TOOLS,
    .summary = "density, viscosity and vapour pressure of water",
    .usage = "TEMPERATURE",
    .description = "Gives the properties that the reduction uses, for 1 to 40 °C at atmospheric\n"
                   "pressure. A bare number is in °C.",
    .example = "dyno water 15.6C\n"
               "dyno water 59F --sea --json",
    .options =
        (const struct option_spec[]){
            {"sea", .help = "standard sea water, 35.165 g/kg"},
            {"salinity", "G/KG", .help = "water of this absolute salinity"},
            {0},
        },
    .min_words = 1,
    .max_words = 1,
    .run = run,
};
