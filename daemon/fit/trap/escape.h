/* Follows the plasma from the onset as the ramp falls. */
#pragma once

#include "daemon/fit/trap/approach.h"
#include "daemon/fit/trap/solution.h"

/* Adds the points to a solution that has its length, with the turned stack's ramp. False if they
 * do not reach well past the usual window. */
bool escape_follow(struct job *job, const struct state *onset, struct solution *solution);
