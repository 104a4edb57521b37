#include "daemon/analysis/timeline.h"

#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

enum {
    UNGROUPED_EVENTS = 1 << 17,
    EVENTS_PER_DOUBLING = 1 << 12
};

static size_t group_size(const struct timeline *timeline)
{
    if (timeline->kept_events < UNGROUPED_EVENTS)
        return 1;
    return (size_t)2 << (timeline->kept_events - UNGROUPED_EVENTS) / EVENTS_PER_DOUBLING;
}

void timeline_mark(struct timeline *timeline, double time_s)
{
    const size_t i = timeline->count++;
    if (i == timeline->time_capacity) {
        timeline->time_s =
            memory_reserve(timeline->time_s, &timeline->time_capacity, i + 1, sizeof(double));
        timeline->counts =
            memory_reserve(timeline->counts, &timeline->counts_capacity, i + 1, sizeof(double));
    }
    if (time_s > timeline->latest_s)
        timeline->latest_s = time_s;
    timeline->time_s[i] = timeline->latest_s;
    timeline->counts[i] = timeline->total;
}

void timeline_mark_if_fine(struct timeline *timeline, double time_s)
{
    if (group_size(timeline) == 1)
        timeline_mark(timeline, time_s);
}

static void keep(struct timeline *timeline, double time_s)
{
    timeline->grouped_events = 0;
    timeline->kept_events++;
    timeline_mark(timeline, time_s);
}

void timeline_add(struct timeline *timeline, double time_s, double counts)
{
    timeline->total += counts;
    if (++timeline->grouped_events >= group_size(timeline))
        keep(timeline, time_s);
}

void timeline_add_ticks(struct timeline *timeline, const uint64_t *ticks, size_t count,
                        uint64_t origin_tick, double origin_s, double tick_s)
{
    for (size_t done = 0; done < count;) {
        const size_t missing = group_size(timeline) - timeline->grouped_events;
        const size_t taken = missing < count - done ? missing : count - done;
        done += taken;
        timeline->total += (double)taken;
        timeline->grouped_events += taken;
        if (taken == missing)
            keep(timeline, origin_s + (double)(int64_t)(ticks[done - 1] - origin_tick) * tick_s);
    }
}

size_t timeline_after(const struct timeline *timeline, size_t from, double time_s)
{
    size_t end = timeline->count;
    while (from < end) {
        const size_t middle = from + (end - from) / 2;
        if (timeline->time_s[middle] > time_s)
            end = middle;
        else
            from = middle + 1;
    }
    return from;
}

void timeline_drop(struct timeline *timeline, size_t entry_count)
{
    if (entry_count == 0)
        return;
    timeline->count -= entry_count;
    memmove(timeline->time_s, timeline->time_s + entry_count, timeline->count * sizeof(double));
    memmove(timeline->counts, timeline->counts + entry_count, timeline->count * sizeof(double));
}

void timeline_regroup(struct timeline *timeline)
{
    timeline->kept_events = timeline->grouped_events = 0;
}

void timeline_free(struct timeline *timeline)
{
    free(timeline->time_s);
    free(timeline->counts);
    *timeline = (struct timeline){0};
}
