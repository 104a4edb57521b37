/* From the ramp as monitored to the ramp as the detector's counts follow it: through a first-order
 * low-pass filter, and then late by a delay. The filter is taken to be at rest at first. */
#pragma once

#include "daemon/analysis/ramp/ramp.h"

/* Begin with the first two fields, and zero in the rest. A copy goes on independently. */
struct lag {
    double filter_s; /* The time constant, or 0. */
    double delay_s;  /* Of either sign. */

    bool has_begun;
    double time_s; /* Of the monitor, up to which pieces have passed. */
    double input_code, output_code;
};

/* Appends to `lagged` what the next pieces of the monitor become, in the detector's time. The
 * filter's output is followed to 0.2% of its slope. */
void lag_pass(struct lag *lag, const struct ramp_pieces *pieces, struct ramp_pieces *lagged);

/* Goes straight on from the last of `lagged`, for a detector that is ahead of the monitor. */
void lag_extend(const struct lag *lag, struct ramp_pieces *lagged);
