/* The level at which the ramp rested before it moved, if a run's first scans show that. The answer
 * does not depend on the sizes of the blocks. */
#pragma once

#include "daemon/analysis/barrier.h"
#include "proto/block.h"

enum {
    INITIAL_LEVEL_CELLS = 64
};

/* Begin with the first two fields, and zero in the rest. The barrier falls unless its polarity is
 * negative. */
struct initial_level {
    const struct barrier *barrier;
    struct channel channel;

    /* All scans so far, in cells that double in width whenever they run out. */
    int64_t code_sums[INITIAL_LEVEL_CELLS];
    uint64_t scan_count;
    unsigned doublings;

    bool is_found;
    double level_V; /* If is_found; as the barrier gives it. */
};

/* The codes must follow those before without a gap. */
void initial_level_add(struct initial_level *initial, const int32_t *codes, size_t count);

/* Looks once more, as no scan will follow. */
void initial_level_finish(struct initial_level *initial);
