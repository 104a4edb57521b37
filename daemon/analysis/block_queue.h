/* Blocks that wait their turn, with their gaps and triggers. All zeros is an empty queue. */
#pragma once

#include "proto/block.h"

struct block_queue {
    struct block_buffer *buffers; /* Oldest first. */
    size_t count, capacity;
    size_t bytes; /* Of the data held. */
    bool sealed;
};

/* Copies the block, joining it to the newest one where it can. */
void block_queue_push(struct block_queue *queue, const struct block *block);

/* Keeps the next block apart from the newest, if that has grown so large. */
void block_queue_seal(struct block_queue *queue, size_t fewest_bytes);

/* Drops the scans of the oldest block that come before `scan`. */
void block_queue_trim_oldest(struct block_queue *queue, const struct acquisition *acquisition,
                             uint64_t scan);

/* Empties the queue, and keeps the memory of one buffer. */
void block_queue_clear(struct block_queue *queue);
void block_queue_free(struct block_queue *queue);

/* The photons in a block with times; 0 for an analog signal, which has yet to be discriminated. */
uint64_t block_count_photons(const struct block *block, enum detector_mode mode);
