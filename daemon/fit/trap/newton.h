/* A step of Newton's method towards Poisson's equation and Boltzmann's law at once. The Jacobian is
 * a band, bordered by each line's level and summit and by the ramp. */
#pragma once

#include "daemon/fit/trap/action.h"

/* What holds as the state relaxes. */
struct conditions {
    /* If positive, all lines share one thermal equilibrium, and the state's particles on each are a
     * result. Otherwise each line keeps its own. */
    double rms_radius_m, particles;

    double barrier_V; /* If positive, the ramp moves until this is the barrier on axis. */
    const struct action_spread *spreads; /* If not NULL, particles escape; see lines_describe. */
    double tolerance;                    /* On the last step, in kT and in shares of a density. */
};

/* The workspace for one grid. NULL if memory runs out; free() releases it. */
struct newton;
struct newton *newton_new(const struct grid *grid);

/* Takes a share of a step, and returns the whole one's size in the terms of the tolerance; NaN if
 * the equations are singular. `conditions` must last as long as the calls below use them. */
double newton_step(struct newton *newton, const struct conditions *conditions, double share,
                   struct state *state);

/* After the last step. In thermal equilibrium it sets the particles on each line. */
void newton_conclude(struct newton *newton, struct state *state);

struct escape_rate {
    double barrier_kT, escaped;

    /* Escapes per volt that the ramp falls, and what they would be if none took its charge along.
     */
    double per_V, unchecked_per_V;
};

/* These two follow that, where particles escape. The second moves the ramp, and the state
 * with it to first order. */
struct escape_rate newton_escape_rate(struct newton *newton, const struct state *state);
void newton_move_ramp(struct newton *newton, double by_V, struct state *state);
