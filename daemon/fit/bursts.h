/* Bursts: brief stretches whose rate far exceeds that on both sides, as from a spark or pickup.
 * They are found with no model, so a small plasma's whole dump is one too; see search.h. */
#pragma once

#include "daemon/fit/record.h"

enum {
    MOST_BURSTS = 8
};

/* In the record's order. Each holds the counts after `from`, up to and including `to`. */
struct bursts {
    struct burst {
        struct cut from, to;
    } each[MOST_BURSTS];
    size_t count;
};

enum burst_reach {
    BURSTS_THAT_MATTER, /* Those not dwarfed by the counts before them, at a logarithmic cost. */
    BURSTS_ALL,
};

/* `excess_variance` is that of clustered counts over Poisson's, or 0. */
void bursts_find(const struct tpar_record *record, double excess_variance, enum burst_reach reach,
                 struct bursts *bursts);

static inline double burst_width_V(struct burst burst)
{
    return burst.from.barrier_V - burst.to.barrier_V;
}

void bursts_remove(struct bursts *bursts, size_t index);

/* A list may stop long before its ramp did. If it ends with a burst or a stray, after a gap in
 * dense counts, then that gap is no evidence, and the list is cut there. */
void bursts_trim_list(struct tpar_record *list);

/* A running count of the record, less the part of it that came in bursts. */
static inline double bursts_leave_out(const struct bursts *bursts, double counts)
{
    double left = counts;
    for (size_t i = 0; i < bursts->count && counts > bursts->each[i].from.counts; i++) {
        const double last = bursts->each[i].to.counts;
        left -= (counts < last ? counts : last) - bursts->each[i].from.counts;
    }
    return left;
}
