/* The result for one file or stored run, as tpar fit, import and refit print it. */
#pragma once

#include "tools/cli/temperature_unit.h"

struct outcomes {
    const struct arguments *arguments;
    json_t *explained; /* Advice is given once for each name. */
    enum exit_code code;
    struct temperature_unit unit;
};

struct outcomes outcomes_begin(const struct arguments *arguments);

/* Prints the result as text or, with --json, as an object. `path` is NULL for a stored run or a
 * joint fit. */
void outcomes_print(struct outcomes *outcomes, const char *path, json_t *result);

/* A bad file outranks a missing temperature. */
enum exit_code outcomes_end(struct outcomes *outcomes);
