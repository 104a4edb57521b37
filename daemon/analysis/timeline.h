/* The running count against time, for the stretch whose barrier is not yet settled. Every count is
 * kept at first. Later ones are grouped ever more, so memory grows with the logarithm of the count;
 * a window that reaches so far is then wide enough not to notice. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* All zeros is empty. */
struct timeline {
    double *time_s; /* Never falling. */
    double *counts; /* Since the run began. */
    size_t count, time_capacity, counts_capacity;

    double total, latest_s;
    size_t kept_events;    /* Since grouping last began anew. */
    size_t grouped_events; /* Since the last that was kept. */
};

/* `counts` came since the last event or mark, and by `time_s`. */
void timeline_add(struct timeline *timeline, double time_s, double counts);

/* Photons at origin_s + (tick - origin_tick) tick_s. The cost is that of those that are kept. */
void timeline_add_ticks(struct timeline *timeline, const uint64_t *ticks, size_t count,
                        uint64_t origin_tick, double origin_s, double tick_s);

/* Records that no other count came before `time_s`. */
void timeline_mark(struct timeline *timeline, double time_s);

/* The same, unless events are being grouped. */
void timeline_mark_if_fine(struct timeline *timeline, double time_s);

/* The first entry from `from` onward that is later than `time_s`. */
size_t timeline_after(const struct timeline *timeline, size_t from, double time_s);

void timeline_drop(struct timeline *timeline, size_t entry_count);

/* Keeps every event again. */
void timeline_regroup(struct timeline *timeline);
void timeline_free(struct timeline *timeline);
