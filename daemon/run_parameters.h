/* The parameters that the user's settings give a run; see proto/parameters.h. */
#pragma once

#include "proto/parameters.h"
#include "proto/settings.h"

/* Entries for a table of flags. */
#define PARAMETER_FLAG                                                                             \
    {                                                                                              \
        "parameter", "NAME=VALUE", "such as cooling_time=10ms; may be repeated", PARAMETERS_KEY    \
    }
#define NAME_TEMPLATE_FLAG                                                                         \
    {                                                                                              \
        "parameters-from-name", "TEMPLATE", "such as 'cool_{cooling_time:ms}_*.csv'",              \
            "run.parameters_from_name"                                                             \
    }

#define PARAMETERS_WARNING "parameters_missing"

/* Changes the "parameters" of `result`, which may have some from a recording: first by those that
 * the user has set, and then by those in `path`, which is NULL for a run without a file. If that
 * does not match the template, it adds PARAMETERS_WARNING and a note. */
void run_parameters_apply(const struct settings *settings, const char *path, json_t *result);
