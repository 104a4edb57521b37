/* The particles on each field line, and how they answer a small change of the potential. */
#pragma once

#include "daemon/fit/trap/action.h"

/* A line's summit, and what has left over it. */
struct line {
    struct summit summit;
    double barrier_kT;
    double escaped, escaped_by_action;
    double action_by_summit_V;
};

struct lines {
    /* For each node: the share of Boltzmann's density that lies below the summit, the particles,
     * and how many more a higher summit would hold, per volt. Then line_action's derivative. */
    double *held_share, *particles, *by_summit_V, *action_by_depth_V;
    struct line each[GRID_MOST_RADII];
};

enum {
    LINES_FIELDS = 4
};

/* `storage` has room for LINES_FIELDS numbers a node. */
void lines_use(struct lines *lines, const struct grid *grid, double *storage);

/* With `spreads`, one for each line, the lines are cut off at their summits and lose what passes
 * over. Without, the rims are walls. */
void lines_describe(const struct state *state, const struct action_spread *spreads,
                    struct lines *lines);

/* Newton's step gives each node both a charge and a potential, which Boltzmann's law does not quite
 * join. Here the node settles between them with its neighbours held: a dense one keeps the charge,
 * and a thin one the potential. So no step overshoots, however cold the plasma. Returns the
 * greatest change of density, as a share of the line's peak. */
double lines_settle(const struct lines *lines, struct state *state, size_t line);
