/* Tones that the ramp's course leaves in the monitor about its anchor. A generator that rounds its
 * table puts them on the electrode; pickup and a converter's unequal bits do not. So, like hum,
 * they give the barrier a second reading. Times are the monitor's. */
#pragma once

#include "daemon/analysis/ramp/course.h"

enum {
    RIPPLE_CELLS = 2048
};

struct ripple {
    double first_s, cell_s; /* Of the cells' middles. */
    size_t count;
    double codes[RIPPLE_CELLS]; /* As they would leave a filter. */
};

/* False if no tone stands out, or codes pass too slowly to tell one from the converter's steps. */
bool ripple_find(const struct levels *levels, const struct course *course, double filter_s,
                 struct ripple *ripple);

/* Beyond its ends it stays as it is there. */
double ripple_code(const struct ripple *ripple, double time_s);
