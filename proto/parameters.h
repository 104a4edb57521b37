/* What the experiment varied for a run, such as a cooling time: named numbers with any unit.
 *
 * As JSON they are {NAME: {"value": 10, "unit": "ms"}}, with the unit "" if there is none. As text
 * they are "cooling_time=10 ms, field=1.5 T". A set of changes may also hold null, or "NAME=", to
 * take a parameter back. Wherever parameters are read, NULL stands for none.
 *
 * The caller owns what is returned. The parameters within a set are shared, and never change. */
#pragma once

#include <jansson.h>

#include "proto/error.h"

#define PARAMETERS_KEY "run.parameters" /* The setting that holds their text. */

enum {
    PARAMETER_MAX_NAME_BYTES = 64,
    PARAMETER_MAX_UNIT_BYTES = 32,
};

/* A name is a letter or _, and then letters, digits and _. */
bool parameter_check_name(const char *name, struct error *error);

/* The length of the decimal number with which `text` begins, or 0. */
size_t parameter_number_length(const char *text);

/* One parameter's {"value", "unit"}. The value must be finite. */
json_t *parameter_new(double value, const char *unit, struct error *error);

/* The same from text such as "10ms" or "-3 dBm". */
json_t *parameter_from_text(const char *text, struct error *error);

/* Changes from text. NULL and "none" give an empty object. */
json_t *parameters_from_text(const char *text, struct error *error);

/* Changes from a request, where each is text, a number, {"value", "unit"} or null. */
json_t *parameters_from_json(json_t *json, struct error *error);

/* In order of name, with as many digits as give each value back exactly; "none" for none. */
char *parameters_to_text(json_t *parameters);

/* A new set, in order of name and without nulls. */
json_t *parameters_changed(json_t *parameters, json_t *changes);

/* Sets "parameters" in a result or message, or removes the key if there are none. */
void parameters_put(json_t *result, json_t *parameters);

/* Sets PARAMETERS_KEY in settings that are to be stored. */
void parameters_put_in_settings(json_t *values, json_t *parameters);

/* For setting.combine: each value adds to those before, so that a flag can be repeated. */
char *parameters_combine(const char *earlier, const char *text, struct error *error);
