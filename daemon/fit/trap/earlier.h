/* The plasma before the onset: shorter, and so warmer. */
#pragma once

#include "daemon/fit/trap/approach.h"
#include "daemon/fit/trap/solution.h"

/* Adds the earlier states to a solution that has its points, from the state at the onset, as far
 * back as they can be found. */
void earlier_states(struct job *job, const struct state *state, struct solution *solution);
