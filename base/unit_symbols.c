#include "base/unit_symbols.h"
#include "base/text.h"
#include <math.h>
#include <string.h>

struct dimension dimension_times(struct dimension a, struct dimension b, int power)
{
    return (struct dimension){
        (int8_t)(a.metre + power * b.metre),   (int8_t)(a.kilogram + power * b.kilogram),
        (int8_t)(a.second + power * b.second), (int8_t)(a.volt + power * b.volt),
        (int8_t)(a.kelvin + power * b.kelvin), (int8_t)(a.radian + power * b.radian)};
}

bool dimension_equal(struct dimension a, struct dimension b)
{
    return memcmp(&a, &b, sizeof a) == 0;
}

#define STANDARD_GRAVITY 9.80665
#define POUND_KG 0.45359237
#define POUND_FORCE_N (POUND_KG * STANDARD_GRAVITY)
#define INCH_M 0.0254

/* clang-format off */
#define NONE {0}
#define LENGTH {.metre = 1}
#define VOLUME {.metre = 3}
#define MASS {.kilogram = 1}
#define TIME {.second = 1}
#define RATE {.second = -1}
#define SPEED {.metre = 1, .second = -1}
#define FORCE {.metre = 1, .kilogram = 1, .second = -2}
#define PRESSURE {.metre = -1, .kilogram = 1, .second = -2}
#define POWER {.metre = 2, .kilogram = 1, .second = -3}
#define VOLTAGE {.volt = 1}
#define CURRENT {.metre = 2, .kilogram = 1, .second = -3, .volt = -1}
#define RESISTANCE {.metre = -2, .kilogram = -1, .second = 3, .volt = 2}
#define TEMPERATURE {.kelvin = 1}
#define ANGLE {.radian = 1}
/* clang-format on */

struct symbol {
    const char *spellings; /* Separated by '|'. */
    struct unit unit;
};

/* Prefixes are spelt out, so that "nm" cannot be a nanometre where a torque was meant. */
static const struct symbol symbols[] = {
    {"rev|revs|r|U|count|counts|pulse|pulses", {1, 0, NONE}},
    {"%|pct|percent", {0.01, 0, NONE}},
    {"ppm", {1e-6, 0, NONE}},
    {"m|metre|metres|meter|meters", {1, 0, LENGTH}},
    {"km", {1e3, 0, LENGTH}},
    {"cm", {0.01, 0, LENGTH}},
    {"mm", {1e-3, 0, LENGTH}},
    {"um|µm|μm", {1e-6, 0, LENGTH}},
    {"in|inch|inches", {INCH_M, 0, LENGTH}},
    {"ft|foot|feet", {12 * INCH_M, 0, LENGTH}},
    {"L|litre|liter", {1e-3, 0, VOLUME}},
    {"mL", {1e-6, 0, VOLUME}},
    {"gpm", {231 * INCH_M * INCH_M * INCH_M / 60, 0, {.metre = 3, .second = -1}}},
    {"kg", {1, 0, MASS}},
    {"g|gram|grams", {1e-3, 0, MASS}},
    {"mg", {1e-6, 0, MASS}},
    {"lb|lbs|lbm", {POUND_KG, 0, MASS}},
    {"s|sec|secs|second|seconds", {1, 0, TIME}},
    {"ms|msec", {1e-3, 0, TIME}},
    {"us|µs|μs", {1e-6, 0, TIME}},
    {"ns", {1e-9, 0, TIME}},
    {"min|minute|minutes", {60, 0, TIME}},
    {"h|hr|hour|hours", {3600, 0, TIME}},
    {"d|day|days", {86400, 0, TIME}},
    {"Hz|rps", {1, 0, RATE}},
    {"kHz", {1e3, 0, RATE}},
    {"MHz", {1e6, 0, RATE}},
    {"rpm", {1.0 / 60, 0, RATE}},
    {"kn|kt|kts|knot|knots", {1852.0 / 3600, 0, SPEED}},
    {"mps", {1, 0, SPEED}},
    {"N|newton|newtons", {1, 0, FORCE}},
    {"mN", {1e-3, 0, FORCE}},
    {"daN", {10, 0, FORCE}},
    {"kN", {1e3, 0, FORCE}},
    {"MN", {1e6, 0, FORCE}},
    {"kgf|kp", {STANDARD_GRAVITY, 0, FORCE}},
    {"gf", {STANDARD_GRAVITY / 1000, 0, FORCE}},
    {"lbf", {POUND_FORCE_N, 0, FORCE}},
    {"ozf", {POUND_FORCE_N / 16, 0, FORCE}},
    {"Pa|pascal|pascals", {1, 0, PRESSURE}},
    {"uPa|µPa|μPa", {1e-6, 0, PRESSURE}},
    {"hPa|mbar", {100, 0, PRESSURE}},
    {"kPa", {1e3, 0, PRESSURE}},
    {"MPa", {1e6, 0, PRESSURE}},
    {"bar|bara", {1e5, 0, PRESSURE}},
    {"atm", {101325, 0, PRESSURE}},
    {"psi|psia", {POUND_FORCE_N / (INCH_M * INCH_M), 0, PRESSURE}},
    {"mmHg", {133.322387415, 0, PRESSURE}},
    {"torr", {101325.0 / 760, 0, PRESSURE}},
    {"mmH2O", {STANDARD_GRAVITY, 0, PRESSURE}},
    {"W|watt|watts", {1, 0, POWER}},
    {"kW", {1e3, 0, POWER}},
    {"MW", {1e6, 0, POWER}},
    {"V|volt|volts", {1, 0, VOLTAGE}},
    {"mV", {1e-3, 0, VOLTAGE}},
    {"uV|µV|μV", {1e-6, 0, VOLTAGE}},
    {"A|amp|amps", {1, 0, CURRENT}},
    {"mA", {1e-3, 0, CURRENT}},
    {"ohm|ohms|Ω|Ω", {1, 0, RESISTANCE}},
    {"kohm|kΩ|kΩ", {1e3, 0, RESISTANCE}},
    {"C|°C|ºC|℃|degC|deg C|deg_C|° C|celsius", {1, 0, TEMPERATURE}},
    {"K|kelvin", {1, -273.15, TEMPERATURE}},
    {"F|°F|ºF|degF|deg F|deg_F|° F|fahrenheit", {5.0 / 9, -32 * 5.0 / 9, TEMPERATURE}},
    {"rad", {1, 0, ANGLE}},
    {"deg|°|º|degree|degrees", {M_PI / 180, 0, ANGLE}},
};

/* The one symbol spelt so, of the given dimension if that is not NULL. */
static const struct unit *find_one(const char *text, size_t length, bool ignore_case,
                                   const struct dimension *dimension)
{
    const struct unit *found = NULL;

    for (size_t i = 0; i < COUNT_OF(symbols); i++) {
        if ((dimension && !dimension_equal(*dimension, symbols[i].unit.dimension)) ||
            !text_list_find(symbols[i].spellings, text, length, ignore_case))
            continue;
        if (found)
            return NULL;
        found = &symbols[i].unit;
    }
    return found;
}

static bool find_with(const char *symbol, bool ignore_case, struct unit *unit)
{
    static const struct dimension force_dimension = FORCE, length_dimension = LENGTH;
    const size_t length = strlen(symbol);
    const struct unit *whole = find_one(symbol, length, ignore_case, NULL);

    if (whole) {
        *unit = *whole;
        return true;
    }
    for (size_t split = 1; split < length; split++) {
        const struct unit *force = find_one(symbol, split, ignore_case, &force_dimension);
        const struct unit *arm =
            find_one(symbol + split, length - split, ignore_case, &length_dimension);
        if (force && arm) {
            *unit = (struct unit){force->scale * arm->scale, 0,
                                  dimension_times(force->dimension, arm->dimension, 1)};
            return true;
        }
    }
    return false;
}

bool unit_symbol_find(const char *symbol, struct unit *unit)
{
    static const char *const milli[] = {"mPa", "mW", "mHz"}; /* In any other case they are mega. */

    if (strcmp(symbol, "KN") == 0) /* Capitals on a force are common, and on knots are not. */
        symbol = "kN";
    if (text_index(symbol, milli, COUNT_OF(milli)) >= 0 && find_with(symbol + 1, false, unit)) {
        unit->scale /= 1000;
        return true;
    }
    return find_with(symbol, false, unit) || find_with(symbol, true, unit);
}
