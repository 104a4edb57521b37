/* Hum from the mains, which runs on unbroken from one cycle of the ramp to the next. */
#pragma once

#include <math.h>

#include "drivers/sim/ramp_cycle.h"

struct sim_hum {
    double amplitude_V, radians_per_scan;
    double phase; /* At the cycle's start. */
};

/* Each is picked up at a phase of its own, which the seed chooses. */
struct sim_hum sim_mains_on_monitor(const struct sim_setup *setup, const struct ramp_cycle *cycle,
                                    uint64_t shot);
struct sim_hum sim_mains_on_baseline(const struct sim_setup *setup, const struct ramp_cycle *cycle,
                                     uint64_t shot);

static inline double sim_mains_V(const struct sim_hum *hum, uint64_t scan)
{
    return hum->amplitude_V == 0
               ? 0
               : hum->amplitude_V * sin(hum->phase + hum->radians_per_scan * (double)scan);
}
