/* One unit for each of the runs' parameters, although one run may say 500 ms and the next 1 s. */
#pragma once

#include <jansson.h>

/* {NAME: UNIT} for every parameter in `entries`, an array as log_reader_list gives it, with the
 * unit of the first run that has it. */
json_t *parameter_units(const json_t *entries);

/* An entry's parameter in `unit`, to 14 digits. NaN if it has none of that name, or one in a unit
 * that cannot be converted; docs/scans.md lists those that can. */
double parameter_value(const json_t *entry, const char *name, const char *unit);
