/* Seeded random numbers. Each purpose has a sequence of its own, so that changing the detector,
 * say, leaves the plasma as it was. */
#pragma once

#include <gsl/gsl_rng.h>
#include <stdint.h>

enum sim_purpose {
    SIM_RANDOM_PLASMA,
    SIM_RANDOM_DETECTION,
    SIM_RANDOM_DARK_COUNTS,
    SIM_RANDOM_RAMP_NOISE,
    SIM_RANDOM_WAVEFORM,
    SIM_RANDOM_DELAYS,
    SIM_RANDOM_MAINS,
    SIM_RANDOM_NONLINEARITY,
};

/* Free it with gsl_rng_free. It gives 32 bits a call. */
gsl_rng *sim_random_new(uint64_t seed, enum sim_purpose purpose, uint64_t shot);

/* Starts afresh. No two of the first 2^32 shots of a seed have the same start. */
void sim_random_restart(gsl_rng *random, uint64_t seed, enum sim_purpose purpose, uint64_t shot);
