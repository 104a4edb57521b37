#include "tools/cli/temperature_unit.h"

#include <string.h>
#include <strings.h>

#include "daemon/fit/constants.h"

struct temperature_unit unit_chosen(const struct arguments *arguments)
{
    const char *name = arguments_text(arguments, "unit", "K");
    if (strcasecmp(name, "eV") == 0)
        return (struct temperature_unit){"eV", VOLTS_PER_KELVIN};
    if (strcasecmp(name, "meV") == 0)
        return (struct temperature_unit){"meV", 1e3 * VOLTS_PER_KELVIN};
    return UNIT_KELVIN;
}

bool unit_rename_key(struct temperature_unit unit, const char *key, char *renamed, size_t size)
{
    const size_t length = strlen(key);
    const bool is_temperature = length > 2 && strcmp(key + length - 2, "_K") == 0;
    snprintf(renamed, size, "%.*s%s", (int)(length - is_temperature), key,
             is_temperature ? unit.name : "");
    return is_temperature;
}

static json_t *converted_number(struct temperature_unit unit, const json_t *value_K)
{
    return json_is_number(value_K) ? json_real(unit.per_K * json_number_value(value_K))
                                   : json_null();
}

static json_t *converted(struct temperature_unit unit, const json_t *value_K)
{
    if (!json_is_array(value_K))
        return converted_number(unit, value_K);
    json_t *values = json_array();
    for (size_t i = 0; i < json_array_size(value_K); i++)
        json_array_append_new(values, converted_number(unit, json_array_get(value_K, i)));
    return values;
}

// NOLINTNEXTLINE(misc-no-recursion): jansson bounds the depth.
void unit_add_fields(struct temperature_unit unit, json_t *json)
{
    if (unit.per_K == 1)
        return;
    for (size_t i = 0; i < json_array_size(json); i++)
        unit_add_fields(unit, json_array_get(json, i));
    if (!json_is_object(json))
        return;
    json_auto_t *twins = json_object();
    const char *key;
    json_t *value;
    json_object_foreach (json, key, value) {
        char renamed[128];
        if (strcmp(key, "parameters") == 0) /* Their names are the user's. */
            continue;
        if (unit_rename_key(unit, key, renamed, sizeof renamed))
            json_object_set_new(twins, renamed, converted(unit, value));
        else
            unit_add_fields(unit, value);
    }
    json_object_update(json, twins);
}
