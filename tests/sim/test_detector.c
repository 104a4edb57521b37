/* The detector and its three read-outs. */
#include <stdlib.h>

#include "drivers/sim/shot.h"
#include "proto/memory.h"
#include "tests/check.h"
#include "tests/sim/support.h"

#define QUICK "sim.ramp=linear sim.idle=10ms "
#define IMPERFECT "sim.efficiency=0.6 sim.dark_rate=20kHz sim.dead_time=50ns sim.jitter=3us "
#define FAULTY                                                                                     \
    "sim.photons=2 sim.phosphor_decay=400us sim.crosstalk=10% sim.afterpulse=30% "                 \
    "sim.paralysable=yes sim.saturation=9000 sim.hum=50mV sim.hum_is=real sim.filter=1ms "         \
    "sim.ramp_bits=8 sim.ramp_dnl=0.3 "
#define PARTICLES 31415

static size_t photons_with(const char *assignments)
{
    struct cycle cycle = record_cycle(assignments, 1000);
    const size_t count = cycle.data.block.photon_count;
    for (size_t i = 1; i < count; i++)
        assert_true(cycle.data.photon_ticks[i - 1] <= cycle.data.photon_ticks[i]);
    block_buffer_free(&cycle.data);
    return count;
}

static void data_do_not_depend_on_block_size(void **state)
{
    (void)state;
    const char *const cases[] = {
        QUICK IMPERFECT,
        QUICK IMPERFECT "sim.tick_period=7.3ns",
        QUICK IMPERFECT "sim.mode=counts",
        QUICK IMPERFECT "sim.mode=analog",
        QUICK IMPERFECT FAULTY,
        QUICK IMPERFECT FAULTY
        "sim.mode=analog sim.pulse_spectrum=exponential sim.baseline_hum=5mV"};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cycle fine = record_cycle(cases[i], 1), coarse = record_cycle(cases[i], 4099);
        const struct block *a = &fine.data.block, *b = &coarse.data.block;
        assert_int_equal(a->scan_count, b->scan_count);
        assert_int_equal(a->photon_count, b->photon_count);
        assert_memory_equal(a->ramp_codes, b->ramp_codes, a->scan_count * sizeof(int32_t));
        if (a->detector_codes)
            assert_memory_equal(a->detector_codes, b->detector_codes,
                                a->scan_count * sizeof(int32_t));
        else
            assert_memory_equal(a->photon_ticks, b->photon_ticks,
                                a->photon_count * sizeof(uint64_t));
        block_buffer_free(&fine.data);
        block_buffer_free(&coarse.data);
    }
}

static void each_photon_comes_as_the_barrier_passes_its_voltage(void **state)
{
    (void)state;
    const struct sim_setup setup = setup_with(QUICK "sim.ramp_start=1V");
    struct cycle cycle = record_cycle(QUICK "sim.ramp_start=1V", 1000);
    struct sim_shots *shots = sim_shots_new(&setup.plasma);
    sim_shots_begin(shots, setup.seed, 0);
    assert_int_equal(cycle.data.block.photon_count, PARTICLES);
    for (size_t i = 0; i < PARTICLES; i++) {
        double escape_V;
        sim_shots_read(shots, &escape_V, 1);
        const double ticks = (0.01 + (1 - escape_V) / 10) / 12.5e-9;
        assert_near(cycle.data.photon_ticks[i] + 0.5, ticks, 0.5001);
    }
    sim_shots_free(shots);
    block_buffer_free(&cycle.data);
}

static void efficiency_thins_the_escapes(void **state)
{
    (void)state;
    assert_near(photons_with(QUICK "sim.efficiency=60%"), 0.6 * PARTICLES,
                4 * sqrt(0.6 * 0.4 * PARTICLES));
}

static void an_empty_trap_gives_dark_counts_alone(void **state)
{
    (void)state;
#define EMPTY QUICK "sim.plasma=no sim.ramp_start=0.7V " /* 0.1 s in all. */
    assert_int_equal(photons_with(EMPTY), 0);
    assert_near(photons_with(EMPTY "sim.dark_rate=1MHz"), 1e5, 4 * sqrt(1e5));
    /* Not paralysable: rate / (1 + rate dead time). A paralysable one would give 36,788. */
    assert_near(photons_with(EMPTY "sim.dark_rate=1MHz sim.dead_time=1us"), 5e4, 4 * sqrt(5e4));
}

static void jitter_delays_every_photon_and_loses_none(void **state)
{
    (void)state;
    struct cycle prompt = record_cycle(QUICK, 1000);
    const char *const cases[] = {QUICK "sim.jitter=1us", QUICK "sim.jitter=1ms"};
    const double longest_ticks[] = {80, 80000};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(photons_with(cases[i]), PARTICLES);
        struct cycle late = record_cycle(cases[i], 1000);
        double delays = 0;
        for (size_t j = 0; j < PARTICLES; j++)
            delays += (double)late.data.photon_ticks[j] - (double)prompt.data.photon_ticks[j];
        assert_near(delays / PARTICLES / longest_ticks[i], 0.5, 4 / sqrt(12.0 * PARTICLES));
        block_buffer_free(&late.data);
    }
    block_buffer_free(&prompt.data);
}

/* Two escapes are at least 0.86 uV apart, which is 86 ns at 10 V/s. */
static void short_dead_time_loses_nothing_without_jitter(void **state)
{
    (void)state;
    assert_int_equal(photons_with(QUICK "sim.dead_time=50ns sim.jitter=0"), PARTICLES);
    assert_true(photons_with(QUICK "sim.dead_time=50ns") < 0.9 * PARTICLES);
}

static void counts_are_the_timestamps_of_each_scan(void **state)
{
    (void)state;
    struct cycle stamps = record_cycle(QUICK IMPERFECT, 1000);
    struct cycle counts = record_cycle(QUICK IMPERFECT "sim.mode=counts", 1000);
    for (size_t scan = 0; scan < counts.data.block.scan_count; scan++)
        assert_int_equal(
            counts.data.detector_codes[scan],
            block_slice(&stamps.data.block, &stamps.acquisition, scan, scan + 1).photon_count);
    block_buffer_free(&stamps.data);
    block_buffer_free(&counts.data);
}

static double signal_V(const struct cycle *cycle, size_t scan)
{
    return channel_volts(&cycle->acquisition.detector, cycle->data.detector_codes[scan]) - 0.01;
}

static void an_analog_signal_holds_the_whole_charge(void **state)
{
    (void)state;
#define ANALOG QUICK "sim.mode=analog sim.signal_noise=0.3mV "
    struct cycle flow = record_cycle(
        ANALOG "sim.signal=charge sim.signal_polarity=negative sim.pulse_height=10mV", 1000);
    double area_V = 0;
    for (size_t scan = 0; scan < flow.data.block.scan_count; scan++)
        area_V += signal_V(&flow, scan);
    assert_near(area_V / (-0.01 * 2 * PARTICLES), 1, 0.005); /* A pulse decays in 2 scans. */
    block_buffer_free(&flow.data);

    struct cycle sum = record_cycle(ANALOG "sim.signal=integrated sim.pulse_height=0.1mV", 1000);
    assert_near(signal_V(&sum, sum.data.block.scan_count - 1) / (1e-4 * PARTICLES), 1, 0.005);
    block_buffer_free(&sum.data);
}

static void a_burst_crowds_its_escapes_and_leaves_the_rest(void **state)
{
    (void)state;
    struct cycle calm = record_cycle(QUICK, 1000),
                 burst = record_cycle(QUICK "sim.burst=0.1", 1000);
    const uint64_t *before = calm.data.photon_ticks, *after = burst.data.photon_ticks;
    const size_t first = 397, end = 2 * first; /* N_cyl is 3980. */
    assert_memory_equal(before, after, first * sizeof *before);
    assert_memory_equal(before + end, after + end, (PARTICLES - end) * sizeof *before);
    assert_near(after[end - 1] - after[first], 0.05 * (before[end - 1] - before[first]), 2);
    block_buffer_free(&calm.data);
    block_buffer_free(&burst.data);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(data_do_not_depend_on_block_size),
        cmocka_unit_test(each_photon_comes_as_the_barrier_passes_its_voltage),
        cmocka_unit_test(efficiency_thins_the_escapes),
        cmocka_unit_test(an_empty_trap_gives_dark_counts_alone),
        cmocka_unit_test(jitter_delays_every_photon_and_loses_none),
        cmocka_unit_test(short_dead_time_loses_nothing_without_jitter),
        cmocka_unit_test(counts_are_the_timestamps_of_each_scan),
        cmocka_unit_test(an_analog_signal_holds_the_whole_charge),
        cmocka_unit_test(a_burst_crowds_its_escapes_and_leaves_the_rest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
