/* Chooses a grid from a relaxed state, for one that is not far from it. */
#pragma once

#include "daemon/fit/trap/state.h"

/* A first, even one for an empty trap. */
void plan_first_grid(const struct trap *trap, double rms_radius_m, double resolution,
                     struct grid_plan *plan);

/* Fine at both ends of the axis, and from the tip to the saddle. */
void plan_grid(const struct trap *trap, const struct state *from, double thermal_V,
               double resolution, struct grid_plan *plan);
