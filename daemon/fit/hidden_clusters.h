/* Clusters that are too weak, too slow or too coarsely binned to be counted by their gaps. They
 * still make the counts scatter, and the curve past its bend shows their size in its amplitude.
 * Neither alone is believed: a rough ramp also gives the first, and a wrong length the second. */
#pragma once

#include "daemon/fit/locate.h"

enum surplus {
    SURPLUS_NONE,
    SURPLUS_OF_CLUSTERS,
    SURPLUS_UNEXPLAINED, /* The counts are too many for the amplitude, but too even for clusters. */
};

/* For a measurement with a known amplitude that has just been located, with `status`. `found` is
 * set for SURPLUS_OF_CLUSTERS. */
enum surplus hidden_clusters_find(enum tpar_status status, const struct measurement *measurement,
                                  struct clusters *found);
