/* When the particles that the detector will see leave the trap. */
#pragma once

#include "drivers/sim/ramp_cycle.h"

struct departure {
    double time; /* In scans from the cycle's start. */
    double gain; /* What saturation has left of an analog signal's pulses; otherwise 1. */
};

struct departures;

/* Both arguments must outlive it. */
struct departures *departures_new(const struct sim_setup *setup, const struct ramp_cycle *cycle);
void departures_free(struct departures *departures);

void departures_begin(struct departures *departures, uint64_t shot);

/* The next ones in order, valid until the next call. Returns their number, which is 0 only when the
 * trap is empty. */
size_t departures_take(struct departures *departures, const struct departure **taken);
