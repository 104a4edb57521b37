#include "proto/log/chunk.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "proto/memory.h"

enum {
    FLAG_TRIGGERED = 1,
    FLAG_DETECTOR_CODES = 2,
    FLAG_VOLTAGES = 4,
    ALL_FLAGS = FLAG_TRIGGERED | FLAG_DETECTOR_CODES | FLAG_VOLTAGES,
    CHECKSUM_BYTES = 4,
    MOST_NUMBER_BYTES = 10,
    MOST_CODE_BYTES = 5,
    HEADER_NUMBERS = 4,
    TICK_BATCH = 16,
};

/* Seven bits to the byte, lowest first; the top bit says that more follow. */
static uint8_t *put_number(uint8_t *out, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *out++ = (uint8_t)(number | 0x80);
    *out++ = (uint8_t)number;
    return out;
}

/* Differences wrap at 32 bits, and are folded so that small ones of either sign are short. */
static uint8_t *put_codes(uint8_t *out, const int32_t *codes, size_t count)
{
    uint32_t previous = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t difference = (uint32_t)codes[i] - previous;
        out = put_number(out, (difference << 1) ^ -(difference >> 31));
        previous = (uint32_t)codes[i];
    }
    return out;
}

/* The same for the 64 bits of each double, so that it comes back exactly. */
static uint8_t *put_voltages(uint8_t *out, const double *voltages_V, size_t count)
{
    uint64_t previous = 0, bits;
    for (size_t i = 0; i < count; i++) {
        memcpy(&bits, &voltages_V[i], sizeof bits);
        const uint64_t difference = bits - previous;
        out = put_number(out, (difference << 1) ^ -(difference >> 63));
        previous = bits;
    }
    return out;
}

/* The TICK_BATCH gaps after the first tick, a byte each. False if one needs more. */
static bool put_short_gaps(uint8_t *restrict out, const uint64_t *restrict ticks)
{
    uint64_t all_bits = 0;
    for (size_t i = 0; i < TICK_BATCH; i++) {
        const uint64_t gap = ticks[i + 1] - ticks[i];
        out[i] = (uint8_t)gap;
        all_bits |= gap;
    }
    return all_bits < 0x80;
}

/* In a flood nearly every gap is short, and a batch of those needs no branch. */
static uint8_t *put_ticks(uint8_t *out, const uint64_t *ticks, size_t count)
{
    if (count > 0)
        out = put_number(out, ticks[0]);
    for (size_t first = 0; first + 1 < count; first += TICK_BATCH) {
        if (first + TICK_BATCH < count && put_short_gaps(out, ticks + first)) {
            out += TICK_BATCH;
            continue;
        }
        for (size_t i = first; i < first + TICK_BATCH && i + 1 < count; i++)
            out = put_number(out, ticks[i + 1] - ticks[i]);
    }
    return out;
}

struct chunk chunk_encode(const struct block *block)
{
    const size_t scan_bytes =
        (block->voltages_V ? MOST_NUMBER_BYTES : MOST_CODE_BYTES) + MOST_CODE_BYTES;
    uint8_t *bytes = malloc((HEADER_NUMBERS + block->photon_count) * MOST_NUMBER_BYTES +
                            block->scan_count * scan_bytes + CHECKSUM_BYTES);
    if (!bytes)
        memory_exhausted();
    uint8_t *out = put_number(bytes, (block->triggered ? FLAG_TRIGGERED : 0) |
                                         (block->detector_codes ? FLAG_DETECTOR_CODES : 0) |
                                         (block->voltages_V ? FLAG_VOLTAGES : 0));
    out = put_number(out, block->first_scan);
    out = put_number(out, block->scan_count);
    out = put_number(out, block->photon_count);
    out = block->voltages_V ? put_voltages(out, block->voltages_V, block->scan_count)
                            : put_codes(out, block->ramp_codes, block->scan_count);
    if (block->detector_codes)
        out = put_codes(out, block->detector_codes, block->scan_count);
    out = put_ticks(out, block->photon_ticks, block->photon_count);

    const uint32_t checksum = crc32_z(0, bytes, out - bytes);
    for (int i = 0; i < CHECKSUM_BYTES; i++)
        *out++ = (uint8_t)(checksum >> 8 * i);
    const size_t byte_count = out - bytes;
    uint8_t *fitted = realloc(bytes, byte_count);
    return (struct chunk){block->first_scan, block->scan_count, block->photon_count,
                          fitted ? fitted : bytes, byte_count};
}

struct cursor {
    const uint8_t *next, *end;
    bool is_damaged;
};

static uint64_t take_number(struct cursor *cursor)
{
    uint64_t number = 0;
    for (int shift = 0; shift < 64 && cursor->next < cursor->end; shift += 7) {
        const uint8_t byte = *cursor->next++;
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
    cursor->is_damaged = true;
    return 0;
}

static int32_t *take_codes(struct cursor *cursor, int32_t *codes, size_t *capacity, size_t count)
{
    codes = memory_reserve(codes, capacity, count, sizeof *codes);
    uint32_t code = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t folded = (uint32_t)take_number(cursor);
        code += (folded >> 1) ^ -(folded & 1);
        codes[i] = (int32_t)code;
    }
    return codes;
}

static double *take_voltages(struct cursor *cursor, double *voltages_V, size_t *capacity,
                             size_t count)
{
    voltages_V = memory_reserve(voltages_V, capacity, count, sizeof *voltages_V);
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t folded = take_number(cursor);
        bits += (folded >> 1) ^ -(folded & 1);
        memcpy(&voltages_V[i], &bits, sizeof bits);
        cursor->is_damaged |= !isfinite(voltages_V[i]);
    }
    return voltages_V;
}

static uint64_t *take_ticks(struct cursor *cursor, uint64_t *ticks, size_t *capacity, size_t count)
{
    ticks = memory_reserve(ticks, capacity, count, sizeof *ticks);
    uint64_t tick = 0;
    for (size_t i = 0; i < count; i++) {
        cursor->is_damaged |= __builtin_add_overflow(tick, take_number(cursor), &tick);
        ticks[i] = tick;
    }
    return ticks;
}

static bool has_right_checksum(const uint8_t *bytes, size_t byte_count)
{
    if (byte_count < CHECKSUM_BYTES)
        return false;
    uint32_t checksum = 0;
    for (int i = 0; i < CHECKSUM_BYTES; i++)
        checksum |= (uint32_t)bytes[byte_count - CHECKSUM_BYTES + i] << 8 * i;
    return checksum == crc32_z(0, bytes, byte_count - CHECKSUM_BYTES);
}

bool chunk_decode(const uint8_t *bytes, size_t byte_count, struct block_buffer *buffer,
                  struct error *error)
{
    block_buffer_clear(buffer);
    if (!has_right_checksum(bytes, byte_count))
        return FAIL(error, "its checksum is wrong");

    struct cursor cursor = {bytes, bytes + byte_count - CHECKSUM_BYTES};
    const uint64_t flags = take_number(&cursor);
    struct block block = {.triggered = flags & FLAG_TRIGGERED};
    block.first_scan = take_number(&cursor);
    block.scan_count = take_number(&cursor);
    block.photon_count = take_number(&cursor);
    if (flags > ALL_FLAGS || block.first_scan >> 62 || block.scan_count == 0 ||
        block.scan_count > byte_count || block.photon_count > byte_count)
        return FAIL(error, "its header is impossible");

    if (flags & FLAG_VOLTAGES)
        block.voltages_V = buffer->voltages_V =
            take_voltages(&cursor, buffer->voltages_V, &buffer->voltage_capacity, block.scan_count);
    else
        block.ramp_codes = buffer->ramp_codes =
            take_codes(&cursor, buffer->ramp_codes, &buffer->ramp_capacity, block.scan_count);
    if (flags & FLAG_DETECTOR_CODES)
        block.detector_codes = buffer->detector_codes = take_codes(
            &cursor, buffer->detector_codes, &buffer->detector_capacity, block.scan_count);
    block.photon_ticks = buffer->photon_ticks =
        take_ticks(&cursor, buffer->photon_ticks, &buffer->photon_capacity, block.photon_count);
    if (cursor.is_damaged || cursor.next != cursor.end)
        return FAIL(error, "its data do not match its header");
    buffer->block = block;
    return true;
}

struct block chunk_take(struct block *rest, const struct acquisition *acquisition)
{
    const uint64_t first_scan = rest->first_scan;
    size_t count = rest->scan_count < CHUNK_TARGET_VALUES ? rest->scan_count : CHUNK_TARGET_VALUES;
    struct block taken = block_slice(rest, acquisition, first_scan, first_scan + count);
    while (count > 1 && taken.photon_count > 2 * CHUNK_TARGET_VALUES) {
        count /= 2;
        taken = block_slice(rest, acquisition, first_scan, first_scan + count);
    }
    *rest = block_slice(rest, acquisition, first_scan + count, block_end_scan(rest));
    return taken;
}
