/* The escape curve of a plasma in volts and counts. */
#pragma once

#include "daemon/fit/kernels.h"
#include "daemon/fit/plasma.h"

struct model {
    const struct kernels *kernels;
    struct plasma plasma;
    bool is_line;             /* G = exp(-u), and the amplitude is free. */
    double amplitude_per_V;   /* Counts in a Debye cylinder per volt of kT/q; 0 if free. */
    double stand_in_log_wall; /* Takes the place of L for the feedback estimator; else 0. */
};

struct parameters {
    double thermal_V; /* kT/q */
    double centre_V;
    double cylinder_counts;
    double background; /* Per exposure. */
};

/* A model at given parameters. */
struct shape {
    const struct kernels *kernels;
    struct parameters parameters;
    struct geometry geometry;
    struct curve curve;
};

struct model model_from_options(const struct tpar_options *options, bool free_amplitude,
                                bool allow_constraint);

/* With the stand-in for L, where there is one. */
struct geometry model_geometry(const struct model *model, double thermal_V, double centre_V);

void model_shape(const struct model *model, const struct parameters *parameters,
                 struct shape *shape);

/* G at the edges of `bins`, with derivatives. */
void shape_edges(const struct shape *shape, const struct bins *bins, struct edge_values *edges);

/* The plasma's counts in each bin, before background and dead time. */
void shape_signal(const struct shape *shape, const struct bins *bins, double *signal);

/* The plasma's counts above a barrier, and the inverse. */
double shape_counts_above(const struct shape *shape, double barrier_V);
double shape_barrier_at_counts_V(const struct shape *shape, double counts);

/* The barrier at which a share of a Debye cylinder has escaped, or half of all that the model
 * describes if that comes first, as it does when the plasma is narrower than a Debye length. */
double shape_barrier_at_share_V(const struct shape *shape, double share);
