/* How far Beck's fit errs on a plasma whose length follows the barrier. */
#pragma once

#include "daemon/fit/trap/solution.h"
#include "daemon/fit/trap/trap.h"

/* What Beck's fit reads over the true temperature. It is given the solution's curve without noise,
 * against the vacuum well's depth, and the true length and peak density; its disc has the true rms
 * radius, its amplitude is known, and its window is the usual one.
 *
 * NaN if there is no solution, or if the fit gives no temperature. */
double beck_factor(const struct trap *trap, const struct solution *solution);
