#include "daemon/reanalysis/parameter_units.h"

#include <math.h>
#include <string.h>

#include "proto/memory.h"

struct scaled {
    const char *symbol;
    double factor;
    const char *base;
};

/* Only these take a prefix, so that "mol" is no thousandth of an "ol". */
static const struct scaled units[] = {
    {"s", 1, "s"},     {"min", 60, "s"},   {"h", 3600, "s"},
    {"Hz", 1, "Hz"},   {"V", 1, "V"},      {"Vpp", 1, "Vpp"},
    {"V/s", 1, "V/s"}, {"A", 1, "A"},      {"W", 1, "W"},
    {"J", 1, "J"},     {"C", 1, "C"},      {"T", 1, "T"},
    {"G", 1e-4, "T"},  {"m", 1, "m"},      {"K", 1, "K"},
    {"eV", 1, "eV"},   {"rad", 1, "rad"},  {"Ohm", 1, "Ohm"},
    {"Pa", 1, "Pa"},   {"bar", 1e5, "Pa"}, {"Torr", 101325.0 / 760, "Pa"},
};

/* The micro sign and the Greek letter look alike. */
static const struct scaled prefixes[] = {
    {"", 1},          {"f", 1e-15}, {"p", 1e-12}, {"n", 1e-9}, {"u", 1e-6}, {"\u00b5", 1e-6},
    {"\u03bc", 1e-6}, {"m", 1e-3},  {"c", 1e-2},  {"k", 1e3},  {"M", 1e6},  {"G", 1e9},
};

/* A unit that is not known is its own base. */
static struct scaled take_apart(const char *unit)
{
    for (const struct scaled *prefix = prefixes; prefix < prefixes + COUNT_OF(prefixes); prefix++) {
        const size_t length = strlen(prefix->symbol);
        if (strncmp(unit, prefix->symbol, length) != 0)
            continue;
        for (size_t i = 0; i < COUNT_OF(units); i++)
            if (strcmp(unit + length, units[i].symbol) == 0)
                return (struct scaled){unit, prefix->factor * units[i].factor, units[i].base};
    }
    return (struct scaled){unit, 1, unit};
}

json_t *parameter_units(const json_t *entries)
{
    json_t *found = json_object(), *parameter;
    const char *name;
    for (size_t i = 0; i < json_array_size(entries); i++)
        json_object_foreach (json_object_get(json_array_get(entries, i), "parameters"), name,
                             parameter)
            if (!json_object_get(found, name) && json_is_string(json_object_get(parameter, "unit")))
                json_object_set_new(found, name, json_copy(json_object_get(parameter, "unit")));
    return found;
}

double parameter_value(const json_t *entry, const char *name, const char *unit)
{
    const json_t *parameter = json_object_get(json_object_get(entry, "parameters"), name);
    const json_t *value = json_object_get(parameter, "value");
    const char *own_unit = json_string_value(json_object_get(parameter, "unit"));
    if (!json_is_number(value) || !own_unit)
        return NAN;
    const struct scaled from = take_apart(own_unit), to = take_apart(unit);
    if (strcmp(from.base, to.base) != 0)
        return NAN;

    /* Rounded, so that 0.3 s, 300 ms and a script's 0.1 + 0.2 are one value. */
    json_auto_t *converted = json_real(json_number_value(value) * (from.factor / to.factor));
    char text[32];
    const size_t length =
        json_dumpb(converted, text, sizeof text, JSON_ENCODE_ANY | JSON_REAL_PRECISION(14));
    json_auto_t *rounded = json_loadb(text, length, JSON_DECODE_ANY, NULL);
    return rounded ? json_number_value(rounded) : NAN;
}
