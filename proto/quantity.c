#include "proto/quantity.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "proto/memory.h"

enum {
    MAX_QUANTITY_BYTES = 80
};

struct unit {
    const char *symbol;
    double value_SI;
};

#define UNITS(...) ((const struct unit[]){__VA_ARGS__, {NULL, 0}})
#define KELVIN_PER_EV 11604.518121550082

static const struct {
    const char *example;
    bool needs_unit;
    const struct unit *units; /* The SI unit comes first. */
} dimensions[] = {
    [DIMENSION_NONE] = {"0.6 or 60%", false, UNITS({"", 1}, {"%", 1e-2})},
    [DIMENSION_LENGTH] = {"1cm or 20mm", true,
                          UNITS({"m", 1}, {"cm", 1e-2}, {"mm", 1e-3}, {"um", 1e-6})},
    [DIMENSION_TIME] = {"50ns or 0.5s", true,
                        UNITS({"s", 1}, {"ms", 1e-3}, {"us", 1e-6}, {"ns", 1e-9}, {"ps", 1e-12},
                              {"min", 60}, {"h", 3600}, {"d", 86400})},
    [DIMENSION_VOLTAGE] = {"10V or 50mV", false,
                           UNITS({"V", 1}, {"kV", 1e3}, {"mV", 1e-3}, {"uV", 1e-6}, {"nV", 1e-9})},
    [DIMENSION_TEMPERATURE] = {"2.66K or 10meV", false,
                               UNITS({"K", 1}, {"mK", 1e-3}, {"eV", KELVIN_PER_EV},
                                     {"meV", 1e-3 * KELVIN_PER_EV})},
    [DIMENSION_DENSITY] = {"1e8/cm3 or 1e14/m3", true,
                           UNITS({"/m3", 1}, {"m-3", 1}, {"/cm3", 1e6}, {"cm-3", 1e6}, {"/cc", 1e6},
                                 {"/mm3", 1e9})},
    [DIMENSION_RATE] = {"100Hz or 2MHz", false,
                        UNITS({"Hz", 1}, {"/s", 1}, {"kHz", 1e3}, {"MHz", 1e6}, {"GHz", 1e9},
                              {"mHz", 1e-3}, {"/ms", 1e3}, {"/us", 1e6})},
    [DIMENSION_SPEED] = {"10V/s or 20mV/s", false,
                         UNITS({"V/s", 1}, {"mV/s", 1e-3}, {"V/ms", 1e3}, {"mV/ms", 1})},
    [DIMENSION_PER_VOLT] = {"900/V", false, UNITS({"/V", 1}, {"/mV", 1e3})},
    [DIMENSION_BYTES] = {"500MB or 2GiB", false,
                         UNITS({"B", 1}, {"kB", 1e3}, {"MB", 1e6}, {"GB", 1e9}, {"TB", 1e12},
                               {"KiB", 0x1p10}, {"MiB", 0x1p20}, {"GiB", 0x1p30})},
};

struct sign {
    const char *written, *plain;
};

static const struct sign number_signs[] = {{"−", "-"}, {"\u00a0", " "}, {"\u202f", " "}, {NULL}};

/* The first is what becomes of a UTF-8 micro sign that is read as Windows-1252. */
static const struct sign unit_signs[] = {{"Âµ", "u"}, {"µ", "u"},     {"μ", "u"}, {"Μ", "u"},
                                         {"−", "-"},  {"⁻", "-"},     {"³", "3"}, {"^", ""},
                                         {" ", ""},   {"\u00a0", ""}, {"\t", ""}, {NULL}};

static bool plain_spelling(const char *text, const struct sign *signs,
                           char plain[MAX_QUANTITY_BYTES])
{
    size_t length = 0;
    while (*text) {
        const struct sign *sign = signs;
        while (sign->written && (*text != *sign->written ||
                                 strncmp(text, sign->written, strlen(sign->written)) != 0))
            sign++;
        const char letter = *(sign->written ? sign->plain : text);
        text += sign->written ? strlen(sign->written) : 1;
        if (length + 1 == MAX_QUANTITY_BYTES)
            return false;
        if (letter)
            plain[length++] = letter;
    }
    plain[length] = '\0';
    return true;
}

/* Turns "Volts" into "V" and "milliseconds" into "ms", in place. */
static void abbreviate(char unit[MAX_QUANTITY_BYTES])
{
    static const char *const prefixes[][2] = {
        {"", ""},      {"kilo", "k"}, {"milli", "m"}, {"micro", "u"}, {"nano", "n"},
        {"pico", "p"}, {"m", "m"},    {"u", "u"},     {"n", "n"},     {"p", "p"}};
    static const char *const names[][2] = {
        {"volt", "V"},    {"volts", "V"},         {"second", "s"},
        {"seconds", "s"}, {"sec", "s"},           {"secs", "s"},
        {"kelvin", "K"},  {"electronvolt", "eV"}, {"electronvolts", "eV"}};
    if (strlen(unit) < strlen("sec"))
        return;
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        const size_t length = strlen(prefixes[i][0]);
        if (strncasecmp(unit, prefixes[i][0], length) != 0)
            continue;
        for (size_t k = 0; k < COUNT_OF(names); k++)
            if (strcasecmp(unit + length, names[k][0]) == 0) {
                snprintf(unit, MAX_QUANTITY_BYTES, "%s%s", prefixes[i][1], names[k][1]);
                return;
            }
    }
}

/* The symbol's own letter case comes first. */
static double value_among(const struct unit *units, const char *symbol)
{
    double other_case = 0;
    for (const struct unit *known = units; known->symbol; known++) {
        if (strcmp(symbol, known->symbol) == 0)
            return known->value_SI;
        if (other_case == 0 && strcasecmp(symbol, known->symbol) == 0)
            other_case = known->value_SI;
    }
    return other_case;
}

static double value_of(const char *unit, const struct unit *units)
{
    char plain[MAX_QUANTITY_BYTES];
    if (!plain_spelling(unit, unit_signs, plain))
        return 0;
    abbreviate(plain);
    return value_among(units, plain);
}

double quantity_unit_SI(const char *unit, enum dimension dimension)
{
    return value_of(unit, dimensions[dimension].units);
}

double quantity_unit_eV(const char *unit)
{
    static const struct unit units[] = {{"eV", 1},    {"meV", 1e-3}, {"ueV", 1e-6},
                                        {"keV", 1e3}, {"MeV", 1e6},  {NULL}};
    return value_of(unit, units);
}

const char *quantity_symbol(enum dimension dimension)
{
    return dimensions[dimension].units[0].symbol;
}

/* 1,500 is one and a half in Berlin and fifteen hundred in Berkeley. */
static bool could_group_thousands(const char *number, const char *comma)
{
    const char *first_digit = number + strspn(number, " \t+-");
    return *first_digit != '0' && comma > first_digit && comma - first_digit <= 3 &&
           strspn(comma + 1, "0123456789") == 3 && tolower((unsigned char)comma[4]) != 'e';
}

bool quantity_parse(const char *text, enum dimension dimension, double *value_SI,
                    struct error *error)
{
    const char *example = dimensions[dimension].example;
    char plain[MAX_QUANTITY_BYTES];
    if (!plain_spelling(text, number_signs, plain))
        return FAIL(error, "\"%.20s...\" is too long for a number", text);

    char *comma = strchr(plain, ',');
    if (comma && could_group_thousands(plain, comma))
        return FAIL(error, "the comma in \"%s\" could mark decimals or thousands; use a point",
                    text);
    if (comma)
        *comma = '.';

    char *unit;
    const double number = strtod(plain, &unit);
    if (unit == plain || !isfinite(number) || strpbrk(plain, "xX"))
        return FAIL(error, "\"%s\" is not a number; write it like %s", text, example);

    if (*unit == '^')
        return FAIL(error, "\"%s\" is not a number; write powers of ten like 1e6", text);

    const bool bare = unit[strspn(unit, " \t")] == '\0';
    if (bare && dimensions[dimension].needs_unit && number != 0)
        return FAIL(error, "\"%s\" needs a unit; write it like %s", text, example);
    const double scale = bare ? 1 : quantity_unit_SI(unit, dimension);
    if (scale == 0)
        return FAIL(error, "\"%s\" has an unknown or unsuitable unit; write it like %s", text,
                    example);
    *value_SI = number * scale;
    return isfinite(*value_SI) || FAIL(error, "\"%s\" is too large", text);
}
