/* Bins cut from a record to suit a temperature. Their number is bounded, so a fit costs the same
 * whatever the count. */
#pragma once

#include <stdalign.h>

#include "daemon/fit/counting.h"

enum {
    MAX_EDGES = 520
};

/* The least share of live time that anything is divided by. */
#define BINS_LEAST_LIVE 0.01

/* No bin allows for more strays than this, or a long one would hide a sparse background. */
#define BINS_MOST_STRAYS 0.1

struct bins {
    size_t count;
    struct cut first, last;

    /* A count where far fewer than these are expected is a stray, and has no hold on the fit. */
    double strays_per_V;

    alignas(32) double edge_V[MAX_EDGES]; /* Falling; one more than there are bins. */
    double edge_s[MAX_EDGES];             /* When the barrier passed each; all 0 if not known. */
    double counts[MAX_EDGES];
    double exposure[MAX_EDGES];

    double held[MAX_EDGES]; /* Expected counts that are not fitted; usually 0. */

    /* The share of the bin's time in which the detector could count. Charging each count's dead
     * time to its own bin can make one negative; the likelihood needs only their sum. */
    double live[MAX_EDGES];
};

/* `first` may lie above the record, where there is then no exposure. */
void bins_begin(struct bins *bins, struct cut first, double strays_per_V);

void bins_copy(struct bins *to, const struct bins *from);

/* The cost of a bin with `mean` expected counts; see struct kernels. */
double bins_cost(const struct bins *bins, size_t index, double mean);

/* Adds one bin, unless `to` is no lower than the last edge. */
void bins_add(struct bins *bins, const struct counting *counting, struct cut to);

/* The same for one that has no weight in any fit. */
void bins_skip(struct bins *bins, const struct counting *counting, struct cut to);

/* For the bins still to come down to `end`: so narrow that binning moves the temperature by about
 * 0.1% rms at most, or if they are provisional by a fourteenth of its error. */
double bins_width_V(const struct bins *bins, struct cut end, double thermal_V,
                    bool are_provisional);

/* Adds bins down to `end`. Each run of empty bins becomes one, which changes no likelihood. */
void bins_fill(struct bins *bins, const struct counting *counting, struct cut end, double width_V);
