#include "daemon/analysis/block_queue.h"

#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

/* Stands for a buffer's own cost, so that a stream of tiny blocks and gaps is bounded too. */
static const size_t overhead_bytes = 512;

static size_t data_bytes(const struct block *block)
{
    const size_t scan_bytes = (block->voltages_V ? sizeof(double) : sizeof(int32_t)) +
                              (block->detector_codes ? sizeof(int32_t) : 0);
    return block->scan_count * scan_bytes + block->photon_count * sizeof(uint64_t);
}

static void add_buffer(struct block_queue *queue)
{
    const size_t known = queue->capacity;
    queue->buffers =
        memory_reserve(queue->buffers, &queue->capacity, queue->count + 1, sizeof *queue->buffers);
    memset(queue->buffers + known, 0, (queue->capacity - known) * sizeof *queue->buffers);
    queue->count++;
    queue->bytes += overhead_bytes;
    queue->sealed = false;
}

void block_queue_push(struct block_queue *queue, const struct block *block)
{
    if (queue->count == 0 || queue->sealed ||
        !block_buffer_accepts(&queue->buffers[queue->count - 1], block))
        add_buffer(queue);
    block_buffer_append(&queue->buffers[queue->count - 1], block);
    queue->bytes += data_bytes(block);
}

void block_queue_seal(struct block_queue *queue, size_t fewest_bytes)
{
    queue->sealed |=
        queue->count > 0 && data_bytes(&queue->buffers[queue->count - 1].block) >= fewest_bytes;
}

void block_queue_trim_oldest(struct block_queue *queue, const struct acquisition *acquisition,
                             uint64_t scan)
{
    struct block_buffer oldest = queue->buffers[0];
    queue->bytes -= data_bytes(&oldest.block);
    if (scan < block_end_scan(&oldest.block)) {
        const struct block rest =
            block_slice(&oldest.block, acquisition, scan, block_end_scan(&oldest.block));
        queue->buffers[0] = (struct block_buffer){0};
        block_buffer_append(&queue->buffers[0], &rest);
        queue->bytes += data_bytes(&rest);
    } else {
        queue->bytes -= overhead_bytes;
        queue->count--;
        memmove(queue->buffers, queue->buffers + 1, queue->count * sizeof *queue->buffers);
        queue->buffers[queue->count] = (struct block_buffer){0};
    }
    block_buffer_free(&oldest);
}

void block_queue_clear(struct block_queue *queue)
{
    if (queue->count > 0)
        block_buffer_clear(&queue->buffers[0]);
    for (size_t i = 1; i < queue->count; i++)
        block_buffer_free(&queue->buffers[i]);
    queue->count = queue->bytes = 0;
}

void block_queue_free(struct block_queue *queue)
{
    for (size_t i = 0; i < queue->capacity; i++)
        block_buffer_free(&queue->buffers[i]);
    free(queue->buffers);
    *queue = (struct block_queue){0};
}

uint64_t block_count_photons(const struct block *block, enum detector_mode mode)
{
    uint64_t photons = block->photon_count;
    if (mode == DETECTOR_COUNTS)
        for (size_t i = 0; i < block->scan_count; i++)
            photons += (uint32_t)block->detector_codes[i];
    return photons;
}
