/* The shapes of the ramp, its converter and its cycle. */
#include "drivers/sim/ramp_cycle.h"
#include "proto/memory.h"
#include "tests/check.h"
#include "tests/sim/support.h"

static struct ramp_cycle ramp_cycle_with(const char *assignments)
{
    const struct sim_setup setup = setup_with(assignments);
    return ramp_cycle_plan(&setup);
}

static double speed_at(const struct ramp_cycle *ramp, double barrier_V)
{
    const uint64_t scan = ramp_cycle_scan_of(ramp, ramp->ramp_scan, barrier_V);
    return (ramp_cycle_barrier_V(ramp, scan) - ramp_cycle_barrier_V(ramp, scan + 1)) /
           ramp->scan_period_s;
}

static void the_demo_is_slow_through_the_window_and_never_stalls(void **state)
{
    (void)state;
    const double temperatures_K[] = {0.3, 2.66, 26.6, 266, 30000};
    for (size_t i = 0; i < COUNT_OF(temperatures_K); i++) {
        struct sim_setup setup = setup_with("sim.radius=1mm");
        setup.plasma.temperature_K = temperatures_K[i];
        const struct ramp_cycle ramp = ramp_cycle_plan(&setup);
        assert_between(ramp.end_scan * ramp.scan_period_s, 2, 5);
        for (uint64_t scan = ramp.ramp_scan; scan + 1 < ramp.rest_scan; scan++)
            assert_true(ramp_cycle_barrier_V(&ramp, scan) - ramp_cycle_barrier_V(&ramp, scan + 1) >
                        4.999e-3 * ramp.scan_period_s);

        const double kT_V = sim_thermal_V(&setup.plasma);
        for (int height_kT = 1; height_kT <= 5; height_kT++)
            assert_between(speed_at(&ramp, sim_centre_V(&setup.plasma) + height_kT * kT_V), 0,
                           2 * fmax(5e-3, 3.5 * kT_V));
    }
}

static void the_curved_ramp_slows_down_and_has_its_speed_at_the_onset(void **state)
{
    (void)state;
    const struct ramp_cycle ramp =
        ramp_cycle_with("sim.ramp=curved sim.radius=1mm sim.ramp_start=10V");
    assert_near(speed_at(&ramp, ramp.anchor_V), 10, 1e-3);
    assert_true(speed_at(&ramp, 9.9) > 1.9 * speed_at(&ramp, 0.1));
}

static void steps_are_equal(void **state)
{
    (void)state;
    const struct ramp_cycle ramp =
        ramp_cycle_with("sim.ramp=stepped sim.ramp_start=1V sim.ramp_step=2mV");
    for (uint64_t i = 0; ramp.ramp_scan + i < ramp.rest_scan; i++)
        assert_near(ramp_cycle_barrier_V(&ramp, ramp.ramp_scan + i), 1 - 2e-3 * floor(i / 20.0),
                    1e-9);
    assert_int_equal(ramp.rest_scan - ramp.ramp_scan, 10000);
}

static void the_converter_adds_noise_and_rounds_to_16_bits(void **state)
{
    (void)state;
    const char *const cases[] = {"sim.ramp=linear sim.ramp_start=1V",
                                 "sim.ramp=linear sim.ramp_start=25V sim.polarity=negative"};
    const double signs[] = {1, -1}, ranges_V[] = {20, 60};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct ramp_cycle ramp = ramp_cycle_with(cases[i]);
        struct cycle cycle = record_cycle(cases[i], 1000);
        const size_t count = cycle.data.block.scan_count;
        double sum_V = 0, squares = 0;
        for (size_t scan = 0; scan < count; scan++) {
            const double error_V =
                channel_volts(&cycle.acquisition.ramp, cycle.data.ramp_codes[scan]) -
                signs[i] * ramp_cycle_barrier_V(&ramp, scan);
            sum_V += error_V;
            squares += error_V * error_V;
        }
        /* Off a slope, rounding is uniform only roughly. */
        const double expected_V = hypot(0.3e-3, ranges_V[i] / 65535 / sqrt(12));
        assert_near(sum_V / count, 0, expected_V * (4 / sqrt(count) + 0.02));
        assert_near(sqrt(squares / count) / expected_V, 1, 0.05);
        block_buffer_free(&cycle.data);
    }
}

static void the_trigger_marks_each_ramp_and_a_jump_finds_the_same_shot(void **state)
{
    (void)state;
    const struct sim_setup setup = setup_with("sim.ramp=linear sim.trigger=yes sim.idle=12.3ms");
    const struct ramp_cycle ramp = ramp_cycle_plan(&setup);
    struct sim_trap *trap = sim_trap_new(&setup);
    uint64_t next_scan = 0, first_photons[3] = {0};
    size_t triggers = 0;
    while (next_scan < COUNT_OF(first_photons) * ramp.end_scan) {
        const struct block *block = sim_trap_next(trap, 1 << 20);
        assert_int_equal(block->first_scan, next_scan);
        assert_int_equal(block->triggered, next_scan % ramp.end_scan == 1230);
        if (block->triggered)
            first_photons[triggers++] = block->photon_ticks[0] - 800 * block->first_scan;
        next_scan = block_end_scan(block);
    }
    assert_int_equal(triggers, 3);
    assert_int_not_equal(first_photons[1], first_photons[2]);

    sim_trap_jump_to_ramp(trap, 1);
    assert_int_equal(sim_trap_next(trap, 1 << 20)->photon_ticks[0], first_photons[1]);
    sim_trap_free(trap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_demo_is_slow_through_the_window_and_never_stalls),
        cmocka_unit_test(the_curved_ramp_slows_down_and_has_its_speed_at_the_onset),
        cmocka_unit_test(steps_are_equal),
        cmocka_unit_test(the_converter_adds_noise_and_rounds_to_16_bits),
        cmocka_unit_test(the_trigger_marks_each_ramp_and_a_jump_finds_the_same_shot),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
