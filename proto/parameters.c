#include "proto/parameters.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/text.h"

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_"
#define MINUS_SIGN "−"

bool parameter_check_name(const char *name, struct error *error)
{
    if (strlen(name) > PARAMETER_MAX_NAME_BYTES)
        return FAIL(error, "a parameter's name has at most %d letters", PARAMETER_MAX_NAME_BYTES);
    return (strspn(name, LETTERS) > 0 && !name[strspn(name, LETTERS DIGITS)]) ||
           FAIL(error,
                "\"%s\" cannot name a parameter; use letters, digits and _, as in cooling_time",
                name);
}

size_t parameter_number_length(const char *text)
{
    const char *digits = text + (*text == '+' || *text == '-');
    const char *end = digits + strspn(digits, DIGITS);
    if (*end == '.' && isdigit((unsigned char)end[1]))
        end += 1 + strspn(end + 1, DIGITS);
    if (end == digits)
        return 0;
    if (*end == 'e' || *end == 'E') {
        const char *power = end + 1 + (end[1] == '+' || end[1] == '-');
        if (isdigit((unsigned char)*power))
            end = power + strspn(power, DIGITS);
    }
    return (size_t)(end - text);
}

/* What is left of 10^3, 1.2.3, 1 000 or 0x1F must not pass for a unit. */
static bool begins_like_unit(const char *unit)
{
    if (*unit && strchr("xXp/", *unit) && isdigit((unsigned char)unit[1]))
        return false;
    return !*unit || strchr(LETTERS "%/", *unit) || strncmp(unit, "1/", 2) == 0 ||
           ((unsigned char)*unit > 127 && strncmp(unit, "×", strlen("×")) != 0);
}

static bool check_unit(const char *unit, struct error *error)
{
    if (strlen(unit) > PARAMETER_MAX_UNIT_BYTES)
        return FAIL(error, "a unit has at most %d bytes", PARAMETER_MAX_UNIT_BYTES);
    char *printable = text_printable(unit);
    const bool is_plain = strcmp(printable, unit) == 0 && !strpbrk(unit, ",;=") &&
                          (!*unit || unit[strlen(unit) - 1] != ' ');
    free(printable);
    return (is_plain && begins_like_unit(unit)) ||
           FAIL(error, "\"%s\" is not a unit; write a value like 1.5 T, 2e-3 s or 12", unit);
}

json_t *parameter_new(double value, const char *unit, struct error *error)
{
    if (!(isfinite(value) || FAIL(error, "the value is too large")) || !check_unit(unit, error))
        return NULL;
    return json_pack("{sf ss}", "value", value == 0 ? 0 : value, "unit", unit);
}

/* In place. */
static char *trimmed(char *text)
{
    text += strspn(text, " \t");
    for (size_t length = strlen(text); length > 0 && strchr(" \t", text[length - 1]);)
        text[--length] = '\0';
    return text;
}

static json_t *split_value(char *text, struct error *error)
{
    if (strncmp(text, MINUS_SIGN, strlen(MINUS_SIGN)) == 0) {
        text += strlen(MINUS_SIGN) - 1;
        *text = '-';
    }
    const size_t length = parameter_number_length(text);
    if (length == 0) {
        error_set(error, "\"%.40s\" is not a number; write a value like 1.5 T, 2e-3 s or 12", text);
        return NULL;
    }
    const char after = text[length];
    text[length] = '\0';
    errno = 0;
    const double value = strtod(text, NULL);
    if (errno == ERANGE && value == 0) {
        error_set(error, "the value is too small");
        return NULL;
    }
    text[length] = after;
    return parameter_new(value, trimmed(text + length), error);
}

json_t *parameter_from_text(const char *text, struct error *error)
{
    char *copy = memory_copy_text(text);
    json_t *parameter = split_value(trimmed(copy), error);
    free(copy);
    return parameter;
}

/* Takes over `parameter`, which is NULL after a failure. */
static bool add(json_t *changes, const char *name, json_t *parameter, struct error *error)
{
    if (!parameter)
        error_prefix(error, "parameter %s", name);
    return parameter && json_object_set_new(changes, name, parameter) == 0;
}

static bool add_assignment(json_t *changes, char *assignment, struct error *error)
{
    char *equals = strchr(assignment, '=');
    if (!equals)
        return FAIL(error,
                    "\"%.40s\" is not of the form NAME=VALUE; a comma separates parameters, so "
                    "write decimals with a point",
                    trimmed(assignment));
    *equals = '\0';
    const char *name = trimmed(assignment);
    char *value = trimmed(equals + 1);
    return parameter_check_name(name, error) &&
           add(changes, name, *value ? split_value(value, error) : json_null(), error);
}

json_t *parameters_from_text(const char *text, struct error *error)
{
    json_auto_t *changes = json_object();
    if (!text || strcmp(text, "none") == 0)
        return json_incref(changes);
    char *copy = memory_copy_text(text);
    bool is_read = true;
    for (char *rest = copy; is_read && rest;)
        is_read = add_assignment(changes, strsep(&rest, ","), error);
    free(copy);
    return is_read ? json_incref(changes) : NULL;
}

static json_t *change_from_json(json_t *json, struct error *error)
{
    double value = json_number_value(json);
    const char *unit = "";
    if (json_is_null(json))
        return json_null();
    if (json_is_string(json))
        return parameter_from_text(json_string_value(json), error);
    if (json_is_number(json) ||
        json_unpack(json, "{sF s?s !}", "value", &value, "unit", &unit) == 0)
        return parameter_new(value, unit, error);
    error_set(error, "give \"10ms\", a number, {\"value\": 10, \"unit\": \"ms\"} or null");
    return NULL;
}

json_t *parameters_from_json(json_t *json, struct error *error)
{
    if (json && !json_is_object(json)) {
        error_set(error, "\"parameters\" must be an object, such as {\"cooling_time\": \"10ms\"}");
        return NULL;
    }
    json_auto_t *changes = json_object();
    const char *name;
    json_t *value;
    json_object_foreach (json, name, value)
        if (!parameter_check_name(name, error) ||
            !add(changes, name, change_from_json(value, error), error))
            return NULL;
    return json_incref(changes);
}

static int compare_names(const void *first, const void *second)
{
    return strcmp(*(const char *const *)first, *(const char *const *)second);
}

/* Then NULL. */
static const char **sorted_names(json_t *parameters)
{
    const char **names = memory_new(json_object_size(parameters) + 1, sizeof(char *)), *name;
    size_t count = 0;
    json_t *parameter;
    json_object_foreach (parameters, name, parameter)
        names[count++] = name;
    qsort(names, count, sizeof(char *), compare_names);
    return names;
}

static void write_value(FILE *file, const json_t *parameter)
{
    const double value = json_number_value(json_object_get(parameter, "value"));
    const char *unit = json_string_value(json_object_get(parameter, "unit"));
    char number[32];
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(number, sizeof number, "%.*g", digits, value);
        if (strtod(number, NULL) == value)
            break;
    }
    fprintf(file, "%s%s%s", number, unit && *unit ? " " : "", unit ? unit : "");
}

char *parameters_to_text(json_t *parameters)
{
    if (json_object_size(parameters) == 0)
        return memory_copy_text("none");
    char *text;
    size_t length;
    FILE *file = open_memstream(&text, &length);
    if (!file)
        memory_exhausted();
    const char **names = sorted_names(parameters);
    for (const char **name = names; *name; name++) {
        fprintf(file, "%s%s=", name == names ? "" : ", ", *name);
        if (!json_is_null(json_object_get(parameters, *name)))
            write_value(file, json_object_get(parameters, *name));
    }
    free(names);
    if (fclose(file) != 0)
        memory_exhausted();
    return text;
}

json_t *parameters_changed(json_t *parameters, json_t *changes)
{
    json_auto_t *all = json_object();
    json_object_update(all, parameters);
    json_object_update(all, changes);
    json_t *changed = json_object();
    const char **names = sorted_names(all);
    for (const char **name = names; *name; name++)
        if (!json_is_null(json_object_get(all, *name)))
            json_object_set(changed, *name, json_object_get(all, *name));
    free(names);
    return changed;
}

void parameters_put(json_t *result, json_t *parameters)
{
    if (json_object_size(parameters) > 0)
        json_object_set(result, "parameters", parameters);
    else
        json_object_del(result, "parameters");
}

void parameters_put_in_settings(json_t *values, json_t *parameters)
{
    char *text = parameters_to_text(parameters);
    json_object_set_new(values, PARAMETERS_KEY, json_string(text));
    free(text);
}

char *parameters_combine(const char *earlier, const char *text, struct error *error)
{
    json_auto_t *all = parameters_from_text(earlier, error);
    json_auto_t *changes = parameters_from_text(text, error);
    return json_object_update(all, changes) == 0 ? parameters_to_text(all) : NULL;
}
