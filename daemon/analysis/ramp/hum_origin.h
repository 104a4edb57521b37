/* Tells from the counts whether the hum on the monitor was also on the electrode. A plasma leaves
 * as a smooth function of the barrier that it really sees, and ripples against any other. */
#pragma once

#include "daemon/fit/record.h"

/* In the order of the words of ramp.hum. */
enum hum_origin {
    HUM_UNKNOWN,
    HUM_PICKUP,
    HUM_REAL,
};

/* `hum_V` is what the hum would add to the barrier at each mark of `record`. */
enum hum_origin hum_origin_find(const struct tpar_record *record, const double *hum_V);
