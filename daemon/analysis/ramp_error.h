/* Carries what is not known of the ramp into a final result's interval. */
#pragma once

#include "daemon/analysis/evidence.h"

struct ramp_doubts {
    bool is_rough;    /* The slope is too uncertain for an interval to stand for it. */
    bool hum_matters; /* There surely is hum, and its other reading gives another temperature. */
};

/* Widens the interval, and enters that in the error budget. Where hum may or may not have been on
 * the electrode, the interval then reaches the other reading, unless the fit rejects that. */
struct ramp_doubts ramp_error_add(const struct evidence *evidence, struct fit_result *result);
