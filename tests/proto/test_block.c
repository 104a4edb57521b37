#include "proto/block.h"
#include "proto/memory.h"
#include "tests/check.h"

static const struct acquisition tagged = {DETECTOR_TIMESTAMPS, 10e-6, 12.5e-9};
static const int32_t codes[] = {5, 6, 7, 8};
static const uint64_t ticks[] = {8000, 8799, 8800, 8800, 11199};
static const struct block whole = {10, 4, true, codes, NULL, ticks, COUNT_OF(ticks)};

static void channels_give_volts(void **state)
{
    (void)state;
    const struct channel linear = channel_linear(-10, 10, 65535), cubic = {{1, 2, 3, 4}, 100};
    assert_near(channel_volts(&linear, 0), -10, 1e-12);
    assert_near(channel_volts(&linear, 65535), 10, 1e-12);
    assert_near(channel_volts(&cubic, 102), 1 + 4 + 12 + 32, 0);
}

static void first_ticks_stay_exact_in_a_long_run(void **state)
{
    (void)state;
    const uint64_t year_scans = UINT64_C(3153600000000);
    assert_int_equal(acquisition_first_tick(&tagged, year_scans), 800 * year_scans);
    const struct acquisition uneven = {DETECTOR_TIMESTAMPS, 2.5, 1};
    assert_int_equal(acquisition_first_tick(&uneven, 1), 3);
    assert_int_equal(acquisition_first_tick(&uneven, 2), 5);
}

static void slices_join_into_the_whole(void **state)
{
    (void)state;
    static const size_t photon_counts[] = {2, 2, 0, 1};
    struct block_buffer buffer = {0};
    for (size_t i = 0; i < whole.scan_count; i++) {
        const struct block slice = block_slice(&whole, &tagged, 10 + i, 11 + i);
        assert_int_equal(slice.photon_count, photon_counts[i]);
        assert_int_equal(slice.triggered, i == 0);
        block_buffer_append(&buffer, &slice);
    }
    assert_true(buffer.block.triggered);
    assert_int_equal(block_end_scan(&buffer.block), 14);
    assert_int_equal(buffer.block.photon_count, COUNT_OF(ticks));
    assert_memory_equal(buffer.block.ramp_codes, codes, sizeof codes);
    assert_memory_equal(buffer.block.photon_ticks, ticks, sizeof ticks);
    block_buffer_free(&buffer);
}

static void a_buffer_spans_no_gap_or_trigger(void **state)
{
    (void)state;
    struct block_buffer buffer = {0};
    block_buffer_append(&buffer, &whole);
    assert_true(block_buffer_accepts(&buffer, &(struct block){14, 1}));
    assert_false(block_buffer_accepts(&buffer, &(struct block){15, 1}));
    assert_false(block_buffer_accepts(&buffer, &(struct block){14, 1, true}));
    block_buffer_clear(&buffer);
    assert_true(block_buffer_accepts(&buffer, &(struct block){99, 1, true}));
    block_buffer_free(&buffer);
}

static void the_stored_acquisition_is_exact_and_checked(void **state)
{
    (void)state;
    const struct acquisition given = {DETECTOR_ANALOG, 1e-5 / 3,
                                      .detector = {{0.1, M_PI, 1e-300, -1e-17}, 0.5, 4095, -1e-7}};
    json_t *json = acquisition_to_json(&given);
    char text[1024] = "";
    json_dumpb(json, text, sizeof text - 1, 0);
    json_t *loaded = json_loads(text, 0, NULL);
    struct acquisition read;
    struct error error;
    assert_true(acquisition_from_json(loaded, &read, &error));
    assert_true(read.mode == given.mode && read.scan_period_s == given.scan_period_s);
    assert_true(channel_volts(&read.detector, 777) == channel_volts(&given.detector, 777));
    assert_true(read.detector.delay_s == -1e-7 && read.detector.max_code == 4095);

    json_object_set_new(json, "scan_period_s", json_real(0));
    assert_false(acquisition_from_json(json, &read, &error));
    assert_contains(error.message, "not positive");
    json_object_del(json, "ramp");
    assert_false(acquisition_from_json(json, &read, &error));
    assert_contains(error.message, "damaged");
    json_decref(loaded);
    json_decref(json);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(channels_give_volts),
        cmocka_unit_test(first_ticks_stay_exact_in_a_long_run),
        cmocka_unit_test(slices_join_into_the_whole),
        cmocka_unit_test(a_buffer_spans_no_gap_or_trigger),
        cmocka_unit_test(the_stored_acquisition_is_exact_and_checked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
