/* The shell Monte Carlo of Zhong, Fajans and Wurtele (Appendix B), without making the particles
 * that cannot be among the first to escape. */
#pragma once

#include "drivers/sim/plasma.h"
#include "drivers/sim/random.h"

/* Gives the first `count` escape voltages, falling; `count` is at most sim_particle_count. Returns
 * this shot's potential on axis before any escape.
 *
 * The distribution is that of Appendix B, with two reservations. A particle that was passed over
 * should have escaped in fewer than 1 shot in 1e9. And a row of more than 8 such particles adds its
 * potential as one normal deviate, of the exact mean and variance. */
double shells_escape(const struct sim_plasma *plasma, gsl_rng *random, double *escape_V,
                     size_t count);
