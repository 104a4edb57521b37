/* The plasma in its electrodes, and its escape curve; docs/trap-model.md gives the equations. */
#pragma once

#include "daemon/fit/trap/solution.h"
#include "daemon/fit/trap/trap.h"

/* `refinement` divides every step of the grid; fits use 1. `map` may be NULL, and is filled only
 * on success. It takes a fraction of a second, always ends, and any thread may call it. */
void trap_solve(const struct trap *trap, double temperature_K, double refinement,
                struct solution *solution, struct density_map *map);

void density_map_free(struct density_map *map);
