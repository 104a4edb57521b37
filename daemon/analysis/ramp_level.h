/* The level of the barrier and its noise, from the ramp's codes. It averages scans in cells, and
 * follows the median of the last seven cells, which no short glitch can move. */
#pragma once

#include "daemon/analysis/barrier.h"
#include "proto/block.h"

enum {
    MEDIAN_CELLS = 7
};

/* The median of seven cells, which stands for the middle one. */
struct level {
    double code, barrier_V, noise_V;
    uint64_t end_scan;
};

/* Set the first three, and leave the rest zero. */
struct ramp_level {
    const struct barrier *barrier;
    struct channel channel;
    size_t cell_scans;

    int64_t code_sum;
    size_t scan_count;
    double cell_codes[MEDIAN_CELLS], bends[MEDIAN_CELLS]; /* Rings. */
    uint64_t cell_end_scans[MEDIAN_CELLS];
    uint64_t cell_count;
    double noise_codes; /* Standard deviation of a cell. */
};

/* The scans that the present cell still lacks. */
size_t ramp_level_room(const struct ramp_level *ramp);

/* Takes at most ramp_level_room codes, and says whether they complete a cell. `end_scan` is the
 * scan after the last of them. */
bool ramp_level_add(struct ramp_level *ramp, const int32_t *codes, size_t count, uint64_t end_scan);

/* Drops the unfinished cell, as at a gap. */
void ramp_level_skip(struct ramp_level *ramp);

/* False until there are enough cells. A middle cell that begins at `trusted_scan` is known to be no
 * glitch, and stands for itself. */
bool ramp_level_read(const struct ramp_level *ramp, uint64_t trusted_scan, struct level *level);
