/* The plasma on a grid, in a stack that well_orient has turned. */
#pragma once

#include "daemon/fit/trap/grid.h"
#include "daemon/fit/trap/trap.h"

struct state {
    struct grid grid;
    double thermal_V, ramp_V;
    size_t back, exit; /* The planes of the two rims on axis. Particles lie between them. */

    /* For each line. Boltzmann's law gives it exp((level_V - potential) / thermal_V) particles per
     * cubic metre. */
    double level_V[GRID_MOST_RADII], particles[GRID_MOST_RADII];

    /* For each node. The density is a variable of its own, which obeys that law only once the state
     * is relaxed. Worked out from a rough potential it would overflow. */
    double *log_density, *own_V, *fixed_V, *ramped;
};

/* An empty trap. These two give NULL if memory runs out; free() releases a state. */
struct state *state_new(const struct stack *stack, const struct grid *grid, double ramp_V,
                        double thermal_V);
struct state *state_copy(const struct state *state);

/* Takes over the density and the rims of a state on another grid. */
void state_inherit(struct state *state, const struct state *from);

static inline double state_potential_V(const struct state *state, size_t plane, size_t line)
{
    const size_t node = plane * state->grid.r_count + line;
    return state->own_V[node] + state->fixed_V[node] + state->ramp_V * state->ramped[node];
}

/* By how much a node's density falls short of Boltzmann's, as a logarithm. */
static inline double state_shortfall(const struct state *state, size_t plane, size_t line)
{
    return (state->level_V[line] - state_potential_V(state, plane, line)) / state->thermal_V -
           state->log_density[plane * state->grid.r_count + line];
}

/* The plane where the density on axis is greatest. */
size_t state_bottom(const struct state *state);
double state_peak_density_per_m3(const struct state *state);

enum {
    SUMMIT_PLANES = 4
};

/* The top of a smooth curve through a line's potential, which moves without jumps as that changes.
 * Its height is a weighted sum over some planes. */
struct summit {
    size_t first;
    double weights[SUMMIT_PLANES];
    double z_m, height_V;
};

/* The nearest that a line has to the exit's rim. */
struct summit state_summit(const struct state *state, size_t line);

/* Moves each rim to the highest plane on its side, if that is at least so high above the bottom. */
void state_find_rims(struct state *state, double least_V);

/* The axis's particles over its peak density. */
double state_length_m(const struct state *state);

/* Where the potential on axis has risen so far from the bottom, going back (-1) or on (+1); or the
 * rim if it does not. */
double state_rise_m(const struct state *state, int direction, double rise_V);

double state_rms_radius_m(const struct state *state);
