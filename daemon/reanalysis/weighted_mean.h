/* One temperature from results alone, for runs that cannot be fitted jointly. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

bool result_has_temperature(const json_t *result);

/* The mean of ln T over results that all have a temperature, weighted by the errors that are each
 * run's own. The rest of the error budget is common to the runs, and does not shrink. As in a joint
 * fit, "p_value" says whether they agree. It has the warnings of them all. */
json_t *weighted_mean(const json_t *results);
