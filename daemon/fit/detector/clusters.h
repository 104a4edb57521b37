/* Clusters: several counts from one particle, as from afterpulses, crosstalk or a phosphor. */
#pragma once

#include "daemon/fit/record.h"

struct clusters {
    double size;       /* The mean counts of a particle that gives any. */
    double size_error; /* Its standard error, as a share of it. */
    double variance;   /* Of counts, over their mean: the mean square size over the mean size. */
    double span;       /* The longest gap within one: in seconds, or volts if there are no times. */
    bool are_suspected; /* The gaps hint at more than these, and no more than hint. */
};

#define NO_CLUSTERS ((struct clusters){1, 0, 1, 0})

/* That of clusters in which all counts but the first are Poisson's. */
static inline double clusters_usual_variance(double size)
{
    return size + 1 - 1 / size;
}

enum arrivals {
    ARRIVALS_ESCAPES,
    ARRIVALS_RANDOM,
};

/* From the gaps between the counts from mark `first` to `last`, where the rate is low and does not
 * fall. Needs no model, and looks at a few thousand marks at most. NO_CLUSTERS unless they stand
 * out. */
struct clusters clusters_measure(const struct tpar_record *record, size_t first, size_t last,
                                 enum arrivals arrivals);
