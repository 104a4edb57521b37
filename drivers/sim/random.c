#include "drivers/sim/random.h"

#include "proto/memory.h"

/* One to one, and spreads each bit over all. */
static uint32_t scramble(uint32_t bits)
{
    for (int round = 0; round < 3; round++)
        bits = (bits ^ (bits >> 15)) * 0x9e3779b1U + 1;
    return bits;
}

gsl_rng *sim_random_new(uint64_t seed, enum sim_purpose purpose, uint64_t shot)
{
    gsl_rng *random = gsl_rng_alloc(gsl_rng_taus2);
    if (!random)
        memory_exhausted();
    sim_random_restart(random, seed, purpose, shot);
    return random;
}

void sim_random_restart(gsl_rng *random, uint64_t seed, enum sim_purpose purpose, uint64_t shot)
{
    const uint32_t family = scramble(scramble(scramble(purpose) + (seed >> 32)) + seed);
    gsl_rng_set(random, scramble(scramble(shot) + family));
}
