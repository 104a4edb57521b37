/* The stored form of raw data. */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "proto/log/chunk.h"
#include "proto/memory.h"
#include "tests/check.h"

static const int32_t ramp_codes[] = {INT32_MAX, INT32_MIN, 0, -1, 65535};
static const int32_t detector_codes[] = {0, 1, 300, 2, 2};
static const uint64_t ticks[] = {0, 0, 127, 255, UINT64_MAX};
static const struct block extremes = {UINT64_C(1) << 61, 5,     true, ramp_codes,
                                      detector_codes,    ticks, 5};

static void extreme_values_come_back(void **state)
{
    (void)state;
    struct error error;
    struct block_buffer buffer = {0};
    const struct chunk chunk = chunk_encode(&extremes);
    assert_true(chunk_decode(chunk.bytes, chunk.byte_count, &buffer, &error));
    assert_true(buffer.block.triggered);
    assert_int_equal(buffer.block.first_scan, extremes.first_scan);
    assert_int_equal(buffer.block.scan_count, 5);
    assert_int_equal(buffer.block.photon_count, 5);
    assert_memory_equal(buffer.block.ramp_codes, ramp_codes, sizeof ramp_codes);
    assert_memory_equal(buffer.block.detector_codes, detector_codes, sizeof detector_codes);
    assert_memory_equal(buffer.block.photon_ticks, ticks, sizeof ticks);
    free(chunk.bytes);
    block_buffer_free(&buffer);
}

static void a_long_gap_comes_back_from_any_place_among_short_ones(void **state)
{
    (void)state;
    struct error error;
    struct block_buffer buffer = {0};
    uint64_t flood[70];
    for (size_t count = 1; count <= COUNT_OF(flood); count++)
        for (size_t long_one = 0; long_one <= count; long_one++) {
            for (size_t i = 0; i < count; i++)
                flood[i] = (i > 0 ? flood[i - 1] : 0) + (i == long_one ? 128U << i % 3 : 127 - i);
            const struct chunk chunk =
                chunk_encode(&(struct block){0, 5, false, ramp_codes, NULL, flood, count});
            assert_true(chunk_decode(chunk.bytes, chunk.byte_count, &buffer, &error));
            assert_memory_equal(buffer.block.photon_ticks, flood, count * sizeof *flood);
            free(chunk.bytes);
        }
    block_buffer_free(&buffer);
}

static void voltages_come_back_bit_for_bit_unless_not_finite(void **state)
{
    (void)state;
    struct error error;
    struct block_buffer buffer = {0};
    double voltages_V[] = {-0.0, DBL_MAX, -DBL_MAX, DBL_TRUE_MIN, 3.1};
    const struct block bins = {0, 5, .detector_codes = detector_codes, .voltages_V = voltages_V};
    struct chunk chunk = chunk_encode(&bins);
    assert_true(chunk_decode(chunk.bytes, chunk.byte_count, &buffer, &error));
    assert_memory_equal(buffer.block.voltages_V, voltages_V, sizeof voltages_V);
    assert_memory_equal(buffer.block.detector_codes, detector_codes, sizeof detector_codes);
    for (enum detector_mode mode = 0; mode <= DETECTOR_BINS; mode++)
        assert_int_equal(block_suits(&buffer.block, &(struct acquisition){mode}),
                         mode == DETECTOR_BINS);
    free(chunk.bytes);

    voltages_V[2] = NAN;
    chunk = chunk_encode(&bins);
    assert_false(chunk_decode(chunk.bytes, chunk.byte_count, &buffer, &error));
    free(chunk.bytes);
    block_buffer_free(&buffer);
}

static void every_flipped_bit_and_every_cut_is_noticed(void **state)
{
    (void)state;
    struct error error;
    struct block_buffer buffer = {0};
    const struct chunk chunk = chunk_encode(&extremes);
    for (size_t bit = 0; bit < 8 * chunk.byte_count; bit++) {
        assert_false(chunk_decode(chunk.bytes, bit / 8, &buffer, &error));
        chunk.bytes[bit / 8] ^= 1U << bit % 8;
        assert_false(chunk_decode(chunk.bytes, chunk.byte_count, &buffer, &error));
        chunk.bytes[bit / 8] ^= 1U << bit % 8;
    }
    free(chunk.bytes);
    block_buffer_free(&buffer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(extreme_values_come_back),
        cmocka_unit_test(a_long_gap_comes_back_from_any_place_among_short_ones),
        cmocka_unit_test(voltages_come_back_bit_for_bit_unless_not_finite),
        cmocka_unit_test(every_flipped_bit_and_every_cut_is_noticed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
