/* Appendix B of the paper done literally, over all particles: the oracle for the tests and the
 * baseline for the benchmark. */
#pragma once

#include <stdint.h>

#include "drivers/sim/plasma.h"

/* As sim_first_escapes, but in a time proportional to `count` times all the particles. */
void sim_literal_escapes(const struct sim_plasma *plasma, uint64_t seed, uint64_t shot,
                         double *escape_V, size_t count);
