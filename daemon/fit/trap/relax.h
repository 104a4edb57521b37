/* Brings a state to rest under given conditions. */
#pragma once

#include "daemon/fit/trap/newton.h"

/* False if it does not converge, which leaves the state of no use. */
bool relax(struct newton *newton, const struct conditions *conditions, struct state *state);
