/* The mean escape curve, to an empty trap, from the plasma cut into thin rings.
 *
 * The barrier falls between escapes for two reasons. Each escape takes away space charge, which
 * gives an even step; and the barrier must sink further into the thermal spread, which gives a
 * random one. The curve keeps the two apart: barrier = thermal_V + charge_V. */
#pragma once

#include "drivers/sim/plasma.h"

struct continuum_point {
    double escaped;
    double thermal_V, charge_V; /* Neither ever rises. */
};

/* Points close enough to join by straight lines, ending with the last particle at 0 V. The barrier
 * is good to about 1e-3 kT / q. The caller frees them. */
struct continuum_point *continuum_solve(const struct sim_plasma *plasma, size_t *point_count);
