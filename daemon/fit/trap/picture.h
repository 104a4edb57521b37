/* A state for drawing, turned back to the stack as it was given. Both fail only for lack of memory.
 */
#pragma once

#include "daemon/fit/trap/solution.h"
#include "daemon/fit/trap/state.h"
#include "daemon/fit/trap/well.h"

/* Each point keeps its place against the plasma's ends, so sketches of like plasmas can be blended
 * point by point. `stack` is the turned one. */
bool picture_sketch(const struct well *well, const struct stack *stack, const struct state *state,
                    struct sketch *sketch);

bool picture_map(const struct well *well, const struct state *state, struct density_map *map);
