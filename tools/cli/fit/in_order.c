#include "tools/cli/fit/in_order.h"

#include <stdbool.h>
#include <stdlib.h>
#include <uv.h>

#include "proto/memory.h"

enum {
    SLOTS_PER_THREAD = 8
};

struct slot {
    void *made;
    double weight;
    bool is_ready;
};

/* No thread is set aside for taking: the one that completes the oldest item takes all that are
 * ready. Short items then need no switch between threads. */
struct queue {
    const struct ordered_work *work;
    size_t slot_count;
    uv_mutex_t mutex;
    uv_cond_t has_room;

    /* Under the mutex. */
    struct slot *slots;
    size_t claimed, admitted, taken;
    double weight;
    bool is_taking;
};

/* Items begin in order, so that the oldest never has to share the memory with later ones that
 * overtook it. */
static bool may_begin(const struct queue *queue, size_t index, double weight)
{
    return index == queue->admitted &&
           (index == queue->taken ||
            (index < queue->taken + queue->slot_count && queue->weight + weight <= 1));
}

/* Called with the mutex held. */
static void take_ready(struct queue *queue)
{
    const struct ordered_work *work = queue->work;
    queue->is_taking = true;
    for (struct slot *slot; (slot = &queue->slots[queue->taken % queue->slot_count])->is_ready;) {
        const size_t index = queue->taken;
        uv_mutex_unlock(&queue->mutex);
        work->take(work->context, index, slot->made);
        uv_mutex_lock(&queue->mutex);
        slot->is_ready = false;
        queue->weight -= slot->weight;
        queue->taken++;
        uv_cond_broadcast(&queue->has_room);
    }
    queue->is_taking = false;
}

static void work_on(void *opaque)
{
    struct queue *queue = opaque;
    const struct ordered_work *work = queue->work;
    uv_mutex_lock(&queue->mutex);
    while (queue->claimed < work->count) {
        const size_t index = queue->claimed++;
        uv_mutex_unlock(&queue->mutex);
        const double weight = work->weigh(work->context, index);
        uv_mutex_lock(&queue->mutex);
        while (!may_begin(queue, index, weight))
            uv_cond_wait(&queue->has_room, &queue->mutex);
        queue->admitted++;
        queue->weight += weight;
        uv_cond_broadcast(&queue->has_room);
        uv_mutex_unlock(&queue->mutex);

        void *made = work->make(work->context, index);
        uv_mutex_lock(&queue->mutex);
        queue->slots[index % queue->slot_count] = (struct slot){made, weight, true};
        if (!queue->is_taking)
            take_ready(queue);
    }
    uv_mutex_unlock(&queue->mutex);
}

void in_order_run(const struct ordered_work *work)
{
    const size_t wanted = work->thread_count < work->count ? work->thread_count : work->count;
    struct queue queue = {work, SLOTS_PER_THREAD * work->thread_count};
    queue.slots = memory_new(queue.slot_count, sizeof *queue.slots);
    uv_thread_t *threads = memory_new(work->thread_count, sizeof *threads);
    if (uv_mutex_init(&queue.mutex) != 0 || uv_cond_init(&queue.has_room) != 0)
        memory_exhausted();
    size_t started = 0;
    while (started + 1 < wanted && uv_thread_create(&threads[started], work_on, &queue) == 0)
        started++;
    work_on(&queue);
    while (started > 0)
        uv_thread_join(&threads[--started]);
    uv_cond_destroy(&queue.has_room);
    uv_mutex_destroy(&queue.mutex);
    free(threads);
    free(queue.slots);
}
