/* The barrier that the plasma feels during a ramp: the programmed one, with any hum that is real,
 * behind the filter. It is followed forward in time. */
#pragma once

#include "drivers/sim/mains.h"

struct sim_electrode {
    uint64_t scan;
    double start_V, end_V; /* The barrier at the start and the end of that scan. */

    const struct ramp_cycle *cycle;
    struct sim_hum hum;
    double filter_scans, kept_per_scan;
    double program_V,
        lag_V; /* At the scan's end; the filter holds the barrier above the program. */
};

/* At the first scan of the ramp. `cycle` must outlive it. */
struct sim_electrode sim_electrode_begin(const struct sim_setup *setup,
                                         const struct ramp_cycle *cycle, uint64_t shot);

/* Moves on to the first scan that ends at or below `barrier_V`, or to the last before the flyback.
 * Returns when the barrier gets there, in scans from the cycle's start. */
double sim_electrode_reach(struct sim_electrode *electrode, double barrier_V);
