/* What the raw data, rather than the fit, says against a run's final result. */
#pragma once

#include <jansson.h>

#include "daemon/analysis/evidence.h"

/* The JSON of `result`, with warnings added, its interval widened or its temperature withdrawn. The
 * last two change `result` as well. */
json_t *raw_checks_report(const struct evidence *evidence, struct fit_result *result);

/* Whether the result would be withdrawn. */
bool raw_checks_reject(const struct evidence *evidence);
