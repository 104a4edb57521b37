/* The inner loops of every fit, whatever its curve. */
#pragma once

#include "daemon/fit/bins.h"
#include "daemon/fit/model.h"
#include "daemon/fit/vector.h"

/* The counts to expect in each bin if the detector were never dead. */
struct expectation {
    alignas(32) double signal[MAX_EDGES];
    double background[MAX_EDGES];

    /* The signal's derivatives by ln(kT) and by u at the last edge, each with the other and the
     * amplitude fixed. Then the same for the logarithm of all the signal above that edge. */
    double by_thermal[MAX_EDGES], by_u[MAX_EDGES];
    double log_total_by_thermal, log_total_by_u;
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
    /* Leaves the derivatives of the space charge to the caller. */
    void (*join_nodes)(const struct curve_nodes *nodes, struct curve *curve);

    void (*expect)(const struct shape *shape, const struct bins *bins,
                   struct expectation *expected);

    /* The Poisson cost, the sum of live m - counts ln(m), where m is signal plus background. Within
     * the logarithm the bin's strays are added to m in quadrature, which leaves the rest alone. */
    void (*sum_cost)(const struct bins *bins, const struct expectation *expected,
                     struct cost *cost);
};

VECTOR_DECLARE(const struct kernels, kernels);

static inline const struct kernels *best_kernels(void)
{
    return VECTOR_BEST(&kernels);
}

/* The one way from a curve to counts, for fitting, checking and drawing alike. */
static inline void expect_counts(const struct shape *shape, const struct bins *bins,
                                 struct expectation *expected)
{
    best_kernels()->expect(shape, bins, expected);
}
