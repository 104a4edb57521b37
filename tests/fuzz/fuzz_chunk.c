/* Any bytes as a raw chunk: as they are, and under a right checksum. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "proto/log/chunk.h"
#include "proto/memory.h"
#include "tests/fuzz/fuzz.h"

static bool is_same(const void *first, const void *second, size_t byte_count)
{
    return byte_count == 0 || memcmp(first, second, byte_count) == 0;
}

static void check_round_trip(const struct block *block)
{
    struct error error;
    struct block_buffer buffer = {0};
    const struct chunk chunk = chunk_encode(block);
    assert(chunk_decode(chunk.bytes, chunk.byte_count, &buffer, &error));
    const struct block *back = &buffer.block;
    const size_t code_bytes = block->scan_count * sizeof(int32_t);
    assert(back->first_scan == block->first_scan && back->scan_count == block->scan_count &&
           back->photon_count == block->photon_count && back->triggered == block->triggered);
    assert(block->voltages_V
               ? is_same(back->voltages_V, block->voltages_V, block->scan_count * sizeof(double))
               : is_same(back->ramp_codes, block->ramp_codes, code_bytes));
    assert(!block->detector_codes ||
           is_same(back->detector_codes, block->detector_codes, code_bytes));
    assert(
        is_same(back->photon_ticks, block->photon_ticks, block->photon_count * sizeof(uint64_t)));
    free(chunk.bytes);
    block_buffer_free(&buffer);
}

static void try_chunk(const uint8_t *bytes, size_t count)
{
    struct error error;
    struct block_buffer buffer = {0};
    if (chunk_decode(bytes, count, &buffer, &error))
        check_round_trip(&buffer.block);
    else
        assert(buffer.block.scan_count == 0);
    block_buffer_free(&buffer);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    try_chunk(bytes, count);
    uint8_t *sealed = memory_new(count + 4, 1);
    const uint32_t checksum = crc32_z(0, memcpy(sealed, bytes, count), count);
    for (size_t i = 0; i < 4; i++)
        sealed[count + i] = (uint8_t)(checksum >> 8 * i);
    try_chunk(sealed, count + 4);
    free(sealed);
    return 0;
}
