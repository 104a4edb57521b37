/* The stored form of a block: differences as variable-length integers, under a checksum. The layout
 * is in docs/run-log.md. */
#pragma once

#include "proto/block.h"

enum {
    CHUNK_TARGET_VALUES = 1 << 16 /* Scans plus photons. More is allowed. */
};

struct chunk {
    uint64_t first_scan;
    size_t scan_count, photon_count;
    uint8_t *bytes; /* For the owner to free. */
    size_t byte_count;
};

struct chunk chunk_encode(const struct block *block);

/* Replaces the contents of `buffer`. Safe on any bytes: memory is in proportion to their number. */
bool chunk_decode(const uint8_t *bytes, size_t byte_count, struct block_buffer *buffer,
                  struct error *error);

/* Removes from the front of `rest` as many scans as suit one chunk, and returns them. */
struct block chunk_take(struct block *rest, const struct acquisition *acquisition);
