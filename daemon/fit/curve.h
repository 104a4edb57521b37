/* An escape curve in the plasma's own units, whichever model gave it. At the barrier
 * u = (V - centre) / (kT/q), 2 G Debye cylinders have escaped. */
#pragma once

#include <stdalign.h>
#include <stddef.h>

enum {
    CURVE_NODES = 64
};

/* Within these, sums and products of G neither overflow nor vanish. */
#define CURVE_LOWEST_LOG_G (-600.0)
#define CURVE_HIGHEST_LOG_G 100.0

/* What a model computes, with u falling. */
struct curve_nodes {
    alignas(32) double u[CURVE_NODES];
    double log_g[CURVE_NODES];
    double slope[CURVE_NODES];      /* d ln G / du */
    double by_thermal[CURVE_NODES]; /* d ln G / d ln kT at fixed u and space charge. */
    size_t count;                   /* Those to use, at least 1. All must be finite and distinct. */
};

/* ln G: a cubic between each two nodes, and straight lines beyond. Segment j begins at origin_u[j]
 * and ends at origin_u[j + 1]. */
struct curve {
    size_t segment_count;
    double most_g; /* At the last node. */

    /* Derivatives of the space charge, the kT by which each unit of G lowers u. */
    double space_charge_by_thermal, space_charge_by_centre_per_V;

    alignas(32) double origin_u[CURVE_NODES + 4];
    double cubic[4][CURVE_NODES + 4];
    double by_thermal[2][CURVE_NODES + 4]; /* As a line in each segment. */
};

double curve_g(const struct curve *curve, double u);
double curve_u(const struct curve *curve, double g);
