/* Brings a state to obey Poisson's equation and Boltzmann's law at once, by Newton's method with
 * the exact Jacobian. That is a band, bordered by each line's level and summit and by the ramp. */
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
struct relaxer;
struct relaxer *relaxer_new(const struct grid *grid);

/* False if it does not converge, which leaves the state of no use. */
bool relax(struct relaxer *relaxer, const struct conditions *conditions, struct state *state);

struct escape_rate {
    double barrier_kT, escaped;

    /* Escapes per volt that the ramp falls, and what they would be if none took its charge along.
     */
    double per_V, unchecked_per_V;
};

/* These two follow a `relax` in which particles escaped. The second moves the ramp, and the state
 * with it to first order. */
struct escape_rate relaxer_escape_rate(struct relaxer *relaxer, const struct state *state);
void relaxer_move_ramp(struct relaxer *relaxer, double by_V, struct state *state);
