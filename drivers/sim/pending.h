/* Counts that are on their way, in a binary heap: the earliest comes out first. */
#pragma once

#include <math.h>
#include <stddef.h>

struct pending_count {
    double time, gain;
};

/* All zeros is empty. The owner frees `heap`. */
struct pending {
    struct pending_count *heap;
    size_t count, capacity;
};

void pending_add(struct pending *pending, struct pending_count count);

/* There must be one. */
struct pending_count pending_take(struct pending *pending);

static inline double pending_first_time(const struct pending *pending)
{
    return pending->count > 0 ? pending->heap[0].time : INFINITY;
}
