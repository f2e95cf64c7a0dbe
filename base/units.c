#include "base/units.h"
#include "base/text.h"
#include "base/unit_symbols.h"
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_UNIT = 48, DEEPEST_BRACKETS = 3, HIGHEST_POWER = 30 };

static const struct unit ONE = {.scale = 1};

static bool skip(const char **at, const char *prefix)
{
    const size_t length = strlen(prefix);

    if (strncmp(*at, prefix, length) != 0)
        return false;
    *at += length;
    return true;
}

static bool skip_times(const char **at)
{
    static const char *const signs[] = {"·", "⋅", "∙", "×", "*", ".", " ", "\u00A0"};

    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (skip(at, signs[i]))
            return true;
    return (*at)[0] == '-' && isalpha((unsigned char)(*at)[1]) && skip(at, "-"); /* N-m */
}

/* Reads 2, ^2, -1, ^-1, ² or ⁻¹; 1 if there is none. */
static int read_power(const char **at)
{
    const char *next = *at;

    skip(&next, "^");
    const int sign = skip(&next, "-") || skip(&next, "⁻") ? -1 : 1;
    int power = skip(&next, "¹") ? 1 : skip(&next, "²") ? 2 : skip(&next, "³") ? 3 : 0;
    if (!power && *next >= '1' && *next <= '5')
        power = *next++ - '0';
    if (!power)
        return 1;
    *at = next;
    return sign * power;
}

static bool ends_symbol(const char *at)
{
    const char *after_power = at;

    read_power(&after_power);
    return !*at || strchr("/()^-0123456789", *at) || after_power != at || skip_times(&at);
}

static bool read_product(const char **at, int depth, struct unit *unit);

static bool read_factor(const char **at, int depth, struct unit *unit)
{
    char symbol[LONGEST_UNIT + 1];
    size_t length = 0;

    if (skip(at, "("))
        return depth < DEEPEST_BRACKETS && read_product(at, depth + 1, unit) && skip(at, ")");
    if (**at == '/' || skip(at, "1")) {
        *unit = ONE;
        return true;
    }
    while (!ends_symbol(*at))
        symbol[length++] = *(*at)++;
    symbol[length] = '\0';
    return length && unit_symbol_find(symbol, unit);
}

/* Each '/' divides by the next factor alone: m/s/V is m/(s·V). */
static bool read_product(const char **at, int depth, struct unit *unit)
{
    *unit = ONE;
    for (int sign = 1, powers = 0;;) {
        struct unit factor;
        if (!read_factor(at, depth, &factor))
            return false;

        const int power = read_power(at);
        if ((powers += power < 0 ? -power : power) > HIGHEST_POWER)
            return false;
        const double scale = pow(factor.scale, power);
        unit->scale = sign > 0 ? unit->scale * scale : unit->scale / scale;
        unit->dimension = dimension_times(unit->dimension, factor.dimension, sign * power);

        bool joined = false;
        while (skip_times(at))
            joined = true;
        if (!**at || **at == ')')
            return true;
        sign = skip(at, "/") ? -1 : 1;
        if (sign > 0 && !joined)
            return false;
        *at += strspn(*at, " ");
        if (**at == '/')
            return false;
    }
}

bool unit_parse(const char *text, struct unit *unit, struct error *error)
{
    char copy[LONGEST_UNIT + 1];

    text_copy(copy, sizeof copy, text);
    const char *at = text_trim(copy);
    if (strlen(text) <= LONGEST_UNIT) {
        *unit = ONE;
        if (!*at || strcmp(at, "-") == 0 || unit_symbol_find(at, unit))
            return true;
        if (read_product(&at, 0, unit) && !*at && isnormal(unit->scale))
            return true;
    }
    return fail(error, "unknown unit '%s'", text_trim(copy));
}

static struct dimension dimension_of(const char *si_unit)
{
    struct unit unit = ONE;
    struct error ignored;

    return unit_parse(si_unit, &unit, &ignored) ? unit.dimension : ONE.dimension;
}

void dimension_name(struct dimension dimension, char name[UNIT_NAME_SIZE])
{
    static const char *const usual[] = {
        "",     "N",    "Nm",  "m/s",  "1/s",   "Pa",  "W",    "A",     "ohm",   "m2/s", "m3/s",
        "m/s2", "1/s2", "N/V", "Nm/V", "m/s/V", "C/V", "Pa/V", "1/s/V", "kg/m3", "Pa/s", "rad/s"};
    static const char *const bases[] = {"m", "kg", "s", "V", "C", "rad"};
    const int8_t powers[] = {dimension.metre, dimension.kilogram, dimension.second,
                             dimension.volt,  dimension.kelvin,   dimension.radian};

    for (size_t i = 0; i < COUNT_OF(usual); i++) {
        if (dimension_equal(dimension, dimension_of(usual[i]))) {
            text_copy(name, UNIT_NAME_SIZE, usual[i]);
            return;
        }
    }
    name[0] = '\0';
    for (size_t i = 0; i < COUNT_OF(bases); i++) {
        const size_t length = strlen(name);
        if (powers[i])
            snprintf(name + length, UNIT_NAME_SIZE - length, "%s%s%.0d", length ? " " : "",
                     bases[i], powers[i] == 1 ? 0 : powers[i]);
    }
}

bool unit_fit(struct unit *unit, const char *si_unit)
{
    const struct dimension wanted = dimension_of(si_unit);

    if (wanted.second < 0 &&
        dimension_equal(unit->dimension,
                        dimension_times(wanted, (struct dimension){.radian = 1}, 1))) {
        unit->scale /= 2 * M_PI;
        unit->dimension = wanted;
    }
    return dimension_equal(unit->dimension, wanted);
}

static size_t number_length(const char *text)
{
    static const char digits[] = "0123456789";
    size_t length = *text == '+' || *text == '-';

    length += strspn(text + length, "0123456789.,");
    if (text[length] == 'e' || text[length] == 'E') {
        const size_t sign = text[length + 1] == '+' || text[length + 1] == '-';
        const size_t exponent = strspn(text + length + 1 + sign, digits);
        length += exponent ? 1 + sign + exponent : 0;
    }
    return length;
}

/* "1,250" may be 1.25 or 1250; "0,250" and "1,25" cannot. */
static bool comma_could_group(const char *number, const char *comma)
{
    number += strspn(number, "+-");
    return comma > number && comma - number <= 3 && *number != '0' && strlen(comma + 1) == 3 &&
           strspn(comma + 1, "0123456789") == 3;
}

bool quantity_split(const char *text, double *number, struct unit *unit, bool *has_unit,
                    struct error *error)
{
    char digits[64];
    const char *at = text + strspn(text, " \t");
    const char *sign = skip(&at, "−") ? "-" : "";
    const size_t length = number_length(at);

    snprintf(digits, sizeof digits, "%s%.*s", sign, (int)length, at);
    char *comma = strchr(digits, ',');
    if (comma && comma_could_group(digits, comma))
        return fail(error, "'%s' is ambiguous: write it with a decimal point, or without the comma",
                    text);
    if (comma)
        *comma = '.';
    if (length >= sizeof digits - 1 || !text_to_number(digits, number))
        return fail(error, "'%s' is not a finite number", text);

    at += length;
    while (skip(&at, " ") || skip(&at, "\t") || skip(&at, "\u00A0") || skip(&at, "\u202F"))
        continue;
    *has_unit = *at != '\0';
    if (!unit_parse(at, unit, error))
        return false;
    return isfinite(*number * unit->scale) || fail(error, "'%s' is too large", text);
}

bool quantity_parse(const char *text, const char *si_unit, double *value, struct error *error)
{
    double number;
    struct unit unit;
    bool has_unit;

    if (!quantity_split(text, &number, &unit, &has_unit, error))
        return false;
    if (has_unit && !unit_fit(&unit, si_unit))
        return *si_unit ? fail(error, "'%s' has the wrong unit: it cannot be turned into %s", text,
                               si_unit)
                        : fail(error, "'%s' should be a plain number", text);
    *value = number * unit.scale + unit.offset;
    return true;
}
