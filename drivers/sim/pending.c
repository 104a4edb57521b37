#include "drivers/sim/pending.h"

#include "proto/memory.h"

void pending_add(struct pending *pending, struct pending_count count)
{
    if (pending->count == pending->capacity)
        pending->heap =
            memory_reserve(pending->heap, &pending->capacity, pending->count + 1, sizeof count);
    struct pending_count *heap = pending->heap;
    size_t place = pending->count++;
    for (; place > 0 && heap[(place - 1) / 2].time > count.time; place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = count;
}

struct pending_count pending_take(struct pending *pending)
{
    struct pending_count *heap = pending->heap;
    const struct pending_count first = heap[0], last = heap[--pending->count];
    size_t place = 0;
    for (size_t child = 1; child < pending->count; child = 2 * place + 1) {
        /* The old last count still stands behind the others, so there is a second child to read. */
        child += heap[child + 1].time < heap[child].time;
        if (heap[child].time >= last.time)
            break;
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = last;
    return first;
}
