/* The programmed barrier through one cycle: idle at full height, the ramp down to 0 V, a rest
 * there, and the flyback. Times are in scans from the cycle's start, and voltages are magnitudes.
 * Between the starts of two scans the barrier moves in a straight line. */
#pragma once

#include "drivers/sim/setup.h"

struct ramp_cycle {
    enum sim_ramp_shape shape;
    double scan_period_s;
    double start_V, step_V, row_s;
    double speed_V_per_s;                                  /* At the onset. */
    double anchor_V;                                       /* Where the ramp has that speed. */
    uint64_t ramp_scan, rest_scan, flyback_scan, end_scan; /* Where each part begins. */
};

struct ramp_cycle ramp_cycle_plan(const struct sim_setup *setup);

/* At the start of `scan`. */
double ramp_cycle_barrier_V(const struct ramp_cycle *cycle, uint64_t scan);

/* The last scan of the ramp, from `scan` on, that starts with the barrier above `barrier_V`. */
uint64_t ramp_cycle_scan_of(const struct ramp_cycle *cycle, uint64_t scan, double barrier_V);
