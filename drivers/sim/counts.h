/* The counts that the detector gives in one cycle of the ramp: the escapes that it sees, after
 * their flight and the phosphor, and dark counts; with the crosstalk and afterpulses of both; less
 * those in its dead time. */
#pragma once

#include "drivers/sim/ramp_cycle.h"

struct counts;

/* Both arguments must outlive it. */
struct counts *counts_new(const struct sim_setup *setup, const struct ramp_cycle *cycle);
void counts_free(struct counts *counts);

void counts_begin(struct counts *counts, uint64_t shot);

/* The next counts before `end_scan`, as times in scans from the cycle's start, in order. They are
 * valid until the next call. Returns their number, which is 0 only when there are no more. */
size_t counts_take(struct counts *counts, uint64_t end_scan, const double **times);

/* For each of the counts last taken, the share of its height that saturation has left. */
const double *counts_gains(const struct counts *counts);
