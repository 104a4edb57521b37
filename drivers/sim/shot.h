/* The escape voltages of simulated shots. A shot depends on the plasma, the seed and its number
 * alone. Voltages are barrier magnitudes, and never rise. */
#pragma once

#include <stdint.h>

#include "drivers/sim/real_trap.h"

/* The first `count` escapes, at most sim_particle_count, by the shell Monte Carlo throughout. It
 * takes about 1 us an escape. Another count gives another shot. Any thread may call it. */
void sim_first_escapes(const struct sim_plasma *plasma, uint64_t seed, uint64_t shot,
                       double *escape_V, size_t count);

/* Whole shots, to an empty trap: the shell Monte Carlo first, then its continuum limit with the
 * same noise at a few ns an escape. */
struct sim_shots;

/* Takes some tens of ms, so keep it for many shots. */
struct sim_shots *sim_shots_new(const struct sim_plasma *plasma);

/* The same for a real trap, whose escapes all follow its mean curve. */
struct sim_shots *sim_shots_in_trap(const struct solved_trap *solved, size_t particle_count);
void sim_shots_free(struct sim_shots *shots);

/* How many escapes come from the shell Monte Carlo: 3 N_cyl, but from 1000 to 10,000. */
size_t sim_shots_exact_count(const struct sim_shots *shots);

void sim_shots_begin(struct sim_shots *shots, uint64_t seed, uint64_t shot);

/* Gives the next escapes and returns their number, less than `count` only if the trap is empty. */
size_t sim_shots_read(struct sim_shots *shots, double *escape_V, size_t count);
