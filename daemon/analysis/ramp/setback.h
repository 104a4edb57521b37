/* A setback is a stretch in which the barrier stands above its lowest value so far. No particle can
 * leave then. If some do, that lowest value was the monitor's alone, and the record has put them at
 * the wrong barrier. Real hum and real dips have no such counts. */
#pragma once

#include "daemon/analysis/ramp/ramp_faults.h"
#include "daemon/fit/record.h"

/* All zeros is none. The cuts hold the barrier as monitored. */
struct setback {
    bool is_open;
    struct cut first, peak, last;
    double tolerance_V; /* At the last. */
};

/* The next mark, which is above the lowest by more than the ramp's error explains: `tolerance_V`.
 */
void setback_extend(struct setback *setback, struct cut mark, double tolerance_V);

/* Ends an open setback, and adds RAMP_FAULT_HIDDEN_ESCAPES if particles left in it. */
void setback_close(struct setback *setback, struct ramp_faults *faults);
