/* Thins the background that comes before a plasma, so that a long wait for it uses up neither
 * memory nor the detail that its onset will need. */
#pragma once

#include "daemon/fit/record.h"

/* A record is worth thinning from this size on. */
enum {
    LEAD_IN_MOST_MARKS = 1 << 15
};

/* Thins all but the latest marks to a fixed number. Leaves the record alone, and returns false, if
 * its count rate has risen anywhere. */
bool lead_in_thin(struct tpar_record *record);
