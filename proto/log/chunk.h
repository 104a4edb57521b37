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

/* Replaces the contents of `buffer`. Safe on any bytes: memory is at most 16 times their number. */
bool chunk_decode(const uint8_t *bytes, size_t byte_count, struct block_buffer *buffer,
                  struct error *error);

/* Removes the first `scan_count` scans from `rest`, or all if it has no more, and returns them.
 * Unlike block_slice this keeps every photon, even one whose tick lies outside its block. */
struct block chunk_take_scans(struct block *rest, const struct acquisition *acquisition,
                              size_t scan_count);

/* The same for as many scans as suit one chunk. */
struct block chunk_take(struct block *rest, const struct acquisition *acquisition);
