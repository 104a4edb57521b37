/* The detector's lag behind the monitor: the slope of the escapes' centre against the ramp's speed.
 */
#pragma once

#include "tools/cli/calibrate/mean_curve.h"

struct lag {
    struct estimate time_s; /* Beyond the response time; its error may be infinite. */
    double onset_V;         /* The centre at zero speed. */
    bool has_two_yields;    /* The yield changes with the speed, which moves the centres too. */
};

/* It sets each shot's escape_centre_V. */
struct lag lag_measure(const struct shot_set *shots, const struct mean_curve *curve);
