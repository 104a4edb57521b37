/* Follows the barrier's moves in one direction: where each begins, how it goes on, and when it is
 * over. Voltages are multiplied by `sign`, so that they fall. */
#pragma once

#include "daemon/analysis/ramp_level.h"
#include "proto/settings.h"

enum {
    MIN_DURATION_CELLS = 8,
    STALL_SPANS = 5, /* At the default stall time a span holds whole periods of either mains. */
};

/* The section "run", in cells and scans. */
struct descent_limits {
    double start_fall_V, end_rise_V, stall_fall_V;
    bool is_fall_stated, is_duration_stated, is_rise_stated; /* Not left at auto. */
    size_t cell_scans, span_cells;
    uint64_t pause_scans; /* The shortest that ends a ramp; 0 if only a stall does. */
};

struct descent_limits descent_limits_from_settings(const struct settings *settings,
                                                   double scan_period_s);

struct descent {
    const struct descent_limits *limits;
    double sign;
    double top_V, top_code, low_V, low_code;
    uint64_t reached_top_scan, left_top_scan;
    bool has_counts; /* A burst came with this move. The owner sets it. */

    size_t cells_past_halfway;
    double halfway_V; /* The low, the shortest duration after half the starting fall. */

    /* A stride is the least fall that noise cannot fake. The scans are 0 before the first. */
    double stride_V;
    uint64_t first_stride_scan, last_stride_scan;
    uint64_t pace_scans; /* The longest recent wait for a stride. */
    struct rest {
        double cells, sum_V, moment_V; /* For a straight line through the levels since. */
    } rest;

    double span_sum_V, span_means_V[STALL_SPANS];
    size_t span_cell_count, span_count;
    uint64_t span_first_scan;
};

/* Begins afresh, with the top at `level`. */
void descent_restart(struct descent *descent, const struct level *level);

/* Each level goes to one of these two. Outside a run the descent restarts itself when its move is
 * over. In a run, the result says whether it is. */
void descent_follow(struct descent *descent, const struct level *level);
bool descent_follow_run(struct descent *descent, const struct level *level);

/* Whether the move is deep and long enough for a run. One with counts need meet only the limits
 * that were stated. */
bool descent_is_ramp(const struct descent *descent, const struct level *level);

/* Whether the barrier was on the move at `scan`. */
bool descent_was_moving(const struct descent *descent, uint64_t scan);

/* A scan shortly before the move, and the earliest that this can later turn out to be. */
uint64_t descent_start_scan(const struct descent *descent, const struct level *level);
uint64_t descent_earliest_scan(const struct descent *descent);
