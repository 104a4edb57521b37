/* What the gaps between single counts show: the dead time, the counts that it hid, and clusters. */
#pragma once

#include "tools/cli/calibrate/least_squares.h"
#include "tools/cli/calibrate/warm_shot.h"

struct gap_edge {
    struct estimate time_s; /* Below which there are no gaps. */
    double clear_s;         /* From here on, rounding and recovery hide none. */
    double tick_s;          /* The steps in which gaps come. */
    bool is_zero;           /* Counts can coincide, and clear_s is an upper limit. */
};

struct gap_edge gaps_find_edge(const struct shot_set *shots);

/* The rest need a fit of the curve, for the rates. */

/* The gaps in the upper half of the edge that dark counts would have made without a dead time. */
double gaps_dark_witnesses(const struct shot_set *shots, const struct gap_edge *edge);

/* The hazard, or chance per second, of a count from the same cluster just after a dead time. */
double gaps_cluster_hazard(const struct shot_set *shots, const struct gap_edge *edge);

struct dead_time {
    double time_s;
    bool is_paralysable;
    double cluster_per_s; /* That hazard. */
    double tail_s;        /* The response time, which scatters the arrivals. */
};

/* Sets each bin's restored counts. What came just after each dead time, less the cluster's own
 * share, stands for what came within it. Returns the share by which that was lowered, for the
 * evenness of the escapes. */
double gaps_restore(const struct shot_set *shots, const struct gap_edge *edge,
                    const struct dead_time *dead);

enum paralysis {
    PARALYSIS_UNTOLD,
    PARALYSIS_NO,
    PARALYSIS_YES,
};

/* It shows only if arrivals are random, and the dead time hides a tenth of them or so. */
enum paralysis gaps_tell_paralysis(const struct shot_set *shots, const struct gap_edge *edge,
                                   double cluster_per_s, bool are_scattered);

/* The mean counts in a cluster of the plasma's, from the excess of short gaps at low rates. The
 * error is infinite if clusters do not end before they overlap. */
struct estimate gaps_cluster_size(const struct shot_set *shots, const struct gap_edge *edge);

enum {
    GAP_VIEW_BINS = 48
};

/* A histogram to draw, with what random arrivals and the dead time alone would give. */
struct gap_view {
    size_t count;
    double edges_s[GAP_VIEW_BINS + 1], gaps[GAP_VIEW_BINS], random[GAP_VIEW_BINS];
};

void gaps_view(const struct shot_set *shots, const struct gap_edge *edge, double dead_s,
               struct gap_view *view);
