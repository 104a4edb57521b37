#include "daemon/analysis/ramp/setback.h"

#include <math.h>

/* With hum there are hundreds of setbacks a second, and background must pass in none. The added
 * counts cover the long tail that Poisson's law has where few are expected. */
#define EXCESS_SIGMAS 6.0
#define EXCESS_COUNTS 6.0

void setback_extend(struct setback *setback, struct cut mark, double tolerance_V)
{
    if (!setback->is_open)
        *setback = (struct setback){true, mark, mark};
    if (mark.barrier_V > setback->peak.barrier_V)
        setback->peak = mark;
    setback->last = mark;
    setback->tolerance_V = tolerance_V;
}

/* Only counts on the way back down are taken, as the rise that ends a run may bring its own. */
void setback_close(struct setback *setback, struct ramp_faults *faults)
{
    if (!setback->is_open)
        return;
    setback->is_open = false;
    const struct cut first = setback->first, peak = setback->peak, last = setback->last;
    const double ratio = (last.time_s - peak.time_s) / first.time_s;
    const double background = (fmax(first.counts, 0) + 1) * ratio;
    const double excess = last.counts - peak.counts - background;
    if (peak.barrier_V - last.barrier_V > setback->tolerance_V &&
        excess > EXCESS_SIGMAS * sqrt(background * (1 + ratio)) + EXCESS_COUNTS)
        ramp_faults_add(faults, RAMP_FAULT_HIDDEN_ESCAPES,
                        (struct ramp_fault){first.time_s, last.time_s, 1});
}
