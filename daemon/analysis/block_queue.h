/* Blocks that wait their turn, with their gaps and triggers. All zeros is an empty queue. */
#pragma once

#include "proto/block.h"

struct block_queue {
    struct block_buffer *buffers; /* Oldest first. */
    size_t count, capacity;
    size_t bytes; /* Of the data held. */
    bool sealed;  /* Set it to keep the next block apart from those before. */
};

/* Copies the block, joining it to the newest one where it can. */
void block_queue_push(struct block_queue *queue, const struct block *block);
void block_queue_drop_oldest(struct block_queue *queue);

/* Empties the queue, and keeps the memory of one buffer. */
void block_queue_clear(struct block_queue *queue);
void block_queue_free(struct block_queue *queue);

/* The photons in a block; 0 for an analog signal, which has yet to be discriminated. */
uint64_t block_count_photons(const struct block *block, enum detector_mode mode);
