/* The axial action J, which each particle keeps through a slow ramp. Its unit is the metre times
 * the root of a volt: the mass drops out. */
#pragma once

#include "daemon/fit/trap/state.h"

enum {
    ACTION_LEVELS = 48
};

/* That of a particle whose energy is `energy_V`, from the back rim to `end`, in a potential that is
 * straight between planes. If not NULL, `by_depth` gets its derivative by the fall of each plane's
 * potential, at the line's nodes. */
double line_action(const struct state *state, size_t line, const struct summit *end,
                   double energy_V, double *by_depth);

/* The lowest potential of a line between the rims. */
double line_floor_V(const struct state *state, size_t line);

/* How the actions of a line's particles are spread, from a state with a Maxwellian. */
struct action_spread {
    double action[ACTION_LEVELS]; /* At even steps of speed. */
    double above[ACTION_LEVELS];  /* The integral of exp(-energy / kT) dJ from there on. */
};

void action_spread_find(const struct state *state, size_t line, struct action_spread *spread);

/* The share of particles whose action is greater, and its derivative. */
double action_share_above(const struct action_spread *spread, double action, double *slope);

/* The energy above the floor that this action had in that state, in kT. */
double action_energy_kT(const struct action_spread *spread, double action);
