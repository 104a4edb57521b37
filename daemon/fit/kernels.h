/* The inner loops. kernels.c is compiled twice, portably and for AVX2, and the two agree to
 * rounding. */
#pragma once

#include <stddef.h>

#include "daemon/fit/beck_table.h"
#include "daemon/fit/bins.h"

/* ln G as a function of the barrier u, for one plasma radius and wall: a cubic between each two
 * nodes of the table, and straight lines beyond. Its error in G is below 1e-4 down to psi0 = 0.1.
 * Segment j begins at origin_u[j] and ends at origin_u[j + 1]; u falls as j rises. */
struct curve {
    size_t segment_count;
    double most_g; /* At the last node. */
    alignas(32) double origin_u[BECK_NODES + 4];
    double cubic[4][BECK_NODES + 4];
    double by_log_radius[2][BECK_NODES + 4]; /* d ln G / d ln x_p at fixed u, as a line. */
};

/* How u, L and x_p follow from a barrier voltage and the two shape parameters, ln(kT) and the
 * value of u at the last edge. */
struct scaling {
    double inverse_thermal_per_V, last_u;
    double wall_by_thermal, wall_by_u; /* Derivatives of L. */
    double radius_by_thermal;          /* Derivative of ln x_p. */
};

/* G at each bin edge, and its derivatives with respect to the shape parameters. */
struct edge_values {
    alignas(32) double g[MAX_EDGES];
    double by_thermal[MAX_EDGES];
    double by_u[MAX_EDGES];
};

enum parameter {
    LOG_THERMAL,
    LAST_U,
    LOG_SCALE,
    BACKGROUND,
    PARAMETERS
};

/* A negative log likelihood, its gradient, and the Fisher information. */
struct cost {
    double value;
    double gradient[PARAMETERS];
    double information[PARAMETERS][PARAMETERS];
};

struct kernels {
    const char *name;

    void (*build_curve)(double log_wall, double log_radius, struct curve *curve);

    void (*evaluate_edges)(const struct curve *curve, const struct scaling *scaling,
                           const struct bins *bins, struct edge_values *edges);

    /* The Poisson cost, sum of live m - counts ln(m), with m = scale dG + background exposure. */
    void (*sum_cost)(const struct bins *bins, const struct edge_values *edges, double scale,
                     double background, struct cost *cost);

    /* Time to voltage: values[i] = sum of cubic[k] (times[i] - origin)^k. */
    void (*evaluate_cubic)(const double cubic[4], double origin, const double *times, size_t count,
                           double *values);

    /* With x running evenly from -1 to 1 and y = values[i] - values[0]: the sums of y, y x, y x^2,
     * y x^3 and y^2. `count` is at least 2. */
    void (*sum_moments)(const double *values, size_t count, double sums[5]);
};

extern const struct kernels portable_kernels;

/* The fastest that this processor can run. */
const struct kernels *best_kernels(void);
