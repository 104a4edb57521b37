/* What the simulator's tests share. */
#pragma once

#include "drivers/sim/trap.h"

/* The paper's plasma, made as narrow as `particles` need. */
struct sim_plasma narrow_plasma(double temperature_K, double particles);

/* The defaults, a plasma of 31,415 particles, and then assignments such as "sim.seed=2 sim.idle=0".
 * The caller frees them. */
struct settings *settings_with(const char *assignments);
struct sim_setup setup_with(const char *assignments);

/* The first cycle, from its idle time to its flyback, with no trigger. The caller frees it. */
struct cycle {
    struct acquisition acquisition;
    struct block_buffer data;
};

struct cycle record_cycle(const char *assignments, size_t block_scans);

/* The two-sample Kolmogorov-Smirnov distance, scaled so that samples of one distribution pass
 * KS_LIMIT with a chance of 1e-4. Sorts both. */
double ks_distance(double *a, double *b, size_t count);
#define KS_LIMIT 2.23
