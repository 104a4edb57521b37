/* A monitor that leaves the ramp gives the right temperature, or a warning that names it. */
#include <stdio.h>

#include "drivers/sim/ramp_cycle.h"
#include "proto/memory.h"
#include "tests/analysis/sequence.h"
#include "tests/check.h"

#define COLD "sim.temperature=2.66K sim.efficiency=0.6 sim.radius=0.5mm sim.ramp=linear "
#define DARK COLD "sim.dark_rate=5kHz "
#define SMALL "sim.radius=0.25mm "
#define OFF_BY_CHANCE 0.05 /* Beyond two half-widths of the interval. */

enum {
    BLOCK_SCANS = 200,
    SHOTS = 6
};

/* The shapes take time in widths, from the start. */
static double square(double x)
{
    return x < 1;
}

static double smooth(double x)
{
    return x < 1 ? pow(sin(M_PI * x), 2) : 0;
}

static double ringing(double x)
{
    return exp(-x) * cos(2 * M_PI * x);
}

/* On the monitor alone. A negative depth raises the barrier. */
struct dip {
    const char *settings;
    double (*shape)(double);
    double depth_V, width_s, before_onset_s;
    bool holds_particles; /* It is on the electrode after all. Blocks must be of one scan. */
};

static json_t *run_with_dip(struct trial *trial, uint64_t shot, struct dip dip, size_t block_scans,
                            bool fits_live)
{
    const struct sim_setup *setup = &trial->setup;
    const struct ramp_cycle cycle = ramp_cycle_plan(setup);
    const double onset_V = sim_centre_V(&setup->plasma) + 8 * sim_thermal_V(&setup->plasma);
    const uint64_t onset_scan =
        ramp_cycle_scan_of(&cycle, cycle.ramp_scan, onset_V) - cycle.ramp_scan;
    const double start_scan = (double)onset_scan - dip.before_onset_s / setup->scan_period_s - 0.5;
    const double after_s = setup->ramp_shape == SIM_RAMP_DEMO ? 1 : 0.03;
    const uint64_t end_scan = onset_scan + (uint64_t)(after_s / setup->scan_period_s);

    struct analysis *analysis = trial_begin_run(trial, shot);
    const double code_V = sim_trap_acquisition(trial->trap)->ramp.polynomial_V[1];
    for (uint64_t scan = 0; scan < end_scan;) {
        struct block block =
            *trial_next_block(trial, end_scan - scan < block_scans ? end_scan - scan : block_scans);
        int32_t codes[BLOCK_SCANS];
        for (size_t i = 0; i < block.scan_count; i++, scan++) {
            const double x = ((double)scan - start_scan) * setup->scan_period_s / dip.width_s;
            const double dip_V = x > 0 ? setup->ramp_sign * dip.depth_V * dip.shape(x) : 0;
            codes[i] = block.ramp_codes[i] - (int32_t)lrint(dip_V / code_V);
            if (dip.holds_particles && dip_V < 0)
                block.photon_count = 0;
        }
        block.ramp_codes = codes;
        analysis_add(analysis, &block);
        json_decref(fits_live ? analysis_estimate(analysis) : NULL);
    }
    json_t *result = analysis_finish(analysis);
    analysis_free(analysis);
    return result;
}

static bool is_right(const json_t *result, double true_K)
{
    const json_t *interval = json_object_get(result, "interval_K");
    return result_is_ok(result) && fabs(result_number(result, "temperature_K") - true_K) <
                                       json_number_value(json_array_get(interval, 1)) -
                                           json_number_value(json_array_get(interval, 0));
}

struct outcome {
    size_t measured, wrong, named;
};

static struct outcome try_dip(struct dip dip, size_t shots)
{
    struct trial trial = trial_new(dip.settings);
    struct outcome outcome = {0};
    for (uint64_t shot = 0; shot < shots; shot++) {
        json_auto_t *result =
            run_with_dip(&trial, shot, dip, dip.holds_particles ? 1 : BLOCK_SCANS, false);
        outcome.measured += result_is_ok(result);
        outcome.wrong += !is_right(result, trial.setup.plasma.temperature_K);
        outcome.named += result_warns(result, "ramp_glitch");
        if (result_warns(result, "ramp_glitch"))
            assert_true(json_is_true(json_object_get(result, "doubtful")));
    }
    trial_free(&trial);
    print_message("%g V for %g s, %g s early: of %zu, %zu measured, %zu wrong, %zu named\n",
                  dip.depth_V, dip.width_s, dip.before_onset_s, shots, outcome.measured,
                  outcome.wrong, outcome.named);
    return outcome;
}

static void check_right(struct dip dip, size_t shots, bool is_named)
{
    const struct outcome outcome = try_dip(dip, shots);
    assert_int_equal(outcome.measured, shots);
    assert_true(outcome.wrong <= most_shots(shots, OFF_BY_CHANCE));
    assert_int_equal(outcome.named, is_named ? shots : 0);
}

static void a_glitch_that_reaches_the_plasma_is_bridged_and_named(void **state)
{
    (void)state;
    check_right((struct dip){COLD, square, 0.2, 50e-6, 10e-3}, 50, true);
    const struct dip dips[] = {
        {DARK, square, 0.2, 5e-3, 10e-3},
        {DARK, square, 0.15, 10e-6, 10e-3}, /* The mean of two scans is only half as deep. */
        {DARK "sim.polarity=negative", square, 2, 1e-3, 20e-3},
        {DARK "sim.mode=counts", smooth, 0.2, 500e-6, 10e-3},
        {DARK "sim.ramp=curved", ringing, 0.5, 100e-6, 10e-3},
        {DARK "sim.ramp=stepped sim.temperature=26.6K", square, 0.3, 1e-3, 10e-3},
        {DARK, square, -0.2, 100e-6, -50e-6}, /* These two are in the window. */
        {DARK, square, 0.005, 100e-6, -50e-6},
    };
    for (size_t i = 0; i < COUNT_OF(dips); i++)
        check_right(dips[i], SHOTS, true);
}

static void a_harmless_one_is_bridged_in_silence(void **state)
{
    (void)state;
    const struct dip dips[] = {
        {DARK, square, 0.2, 2e-3, 30e-3},
        {DARK, square, -2, 2e-3, 10e-3},
        {DARK "sim.polarity=negative", square, -2, 2e-3, 10e-3},
        {DARK, square, 2, 1e-3, -5e-3},
    };
    for (size_t i = 0; i < COUNT_OF(dips); i++)
        check_right(dips[i], SHOTS, false);
}

static void a_record_may_begin_on_a_glitch(void **state)
{
    (void)state;
    const struct outcome outcome = try_dip((struct dip){DARK, square, -2, 60e-3, 100e-3}, SHOTS);
    assert_true(outcome.wrong <= most_shots(SHOTS, OFF_BY_CHANCE));
}

static void slow_ringing_is_no_staircase(void **state)
{
    (void)state;
    const struct dip dip = {DARK "sim.radius=1mm sim.ramp_start=4.5V", ringing, 0.2, 5e-3, 10e-3};
    assert_int_equal(try_dip(dip, SHOTS).measured, SHOTS);
}

static void a_dip_that_hides_the_rise_is_named(void **state)
{
    (void)state;
    const struct dip dips[] = {
        {DARK, square, 0.4, 20e-3, 30e-3},
        {DARK, smooth, 0.5, 20e-3, 30e-3},
        {DARK "sim.mode=analog sim.signal=charge", smooth, 0.5, 20e-3, 30e-3},
        {DARK, smooth, 0.03, 5e-3, 1e-3}, /* The window lies on its way down. */
        {DARK, smooth, -0.1, 10e-3, 3e-3},
        {COLD "sim.ramp=demo", square, -0.2, 2e-3, 10e-3}, /* So slow a ramp is like a hold. */
    };
    for (size_t i = 0; i < COUNT_OF(dips); i++)
        assert_int_equal(try_dip(dips[i], SHOTS).named, SHOTS);
}

static void blocks_and_live_fits_change_nothing(void **state)
{
    (void)state;
    const struct dip dips[] = {
        {DARK, square, 0.2, 3e-3, 10e-3},
        {DARK, smooth, 0.5, 20e-3, 30e-3},
    };
    for (size_t i = 0; i < COUNT_OF(dips); i++) {
        struct trial trial = trial_new(dips[i].settings);
        json_auto_t *whole = run_with_dip(&trial, 0, dips[i], BLOCK_SCANS, false);
        json_auto_t *tiny = run_with_dip(&trial, 0, dips[i], 1, false);
        json_auto_t *live = run_with_dip(&trial, 0, dips[i], 37, true);
        assert_true(json_equal(whole, tiny) && json_equal(whole, live));
        trial_free(&trial);
    }
}

static void clean_ramps_are_not_named(void **state)
{
    (void)state;
    const char *const ramps[] = {"linear", "curved", "stepped", "demo"};
    const char *const noises[] = {"0", "0.3mV", "5mV"};
    for (size_t i = 0; i < COUNT_OF(ramps) * COUNT_OF(noises); i++) {
        char settings[256];
        snprintf(settings, sizeof settings, DARK "sim.ramp=%s sim.ramp_noise=%s",
                 ramps[i / COUNT_OF(noises)], noises[i % COUNT_OF(noises)]);
        struct tally tally = trial_tally(settings, trial_run, 2);
        assert_true(tally_count(&tally, "ramp_glitch") == 0);
        tally_free(&tally);
    }
}

static void check_sequence(struct sequence sequence, bool is_named)
{
    sequence.cycles = 2;
    struct found found = sequence_play(&sequence);
    assert_int_equal(found.count, sequence.cycles);
    for (size_t i = 0; i < found.count; i++) {
        assert_true(result_is_ok(found.runs[i].result));
        assert_int_equal(result_warns(found.runs[i].result, "ramp_glitch"), is_named);
    }
    found_free(&found);
}

static void hum_is_no_glitch(void **state)
{
    (void)state;
    /* It is steep enough to turn the ramp back in every period. */
    struct sequence sequence = {SMALL "sim.dark_rate=5kHz",
                                {{0.113, 3}, {0.3, 0, 0.25}, {0.02, 0}, {0.005, 3}},
                                .hum_V = 0.05,
                                .hum_Hz = 50};
    check_sequence(sequence, false);
    sequence.is_hum_real = true;
    check_sequence(sequence, false);
    sequence.settings = SMALL "sim.dark_rate=5kHz ramp.hum=real";
    check_sequence(sequence, false);
}

/* Undoes the ramp, but for 2 ms about the onset. */
static double hold(double x)
{
    return fabs(x - 0.04) < 1e-3 ? 0 : x;
}

static void nor_is_a_quick_dump_that_returns_to_its_hold(void **state)
{
    (void)state;
    check_right((struct dip){COLD, hold, -10, 1, 0.04, true}, SHOTS, false);
    /* This one ends before the window is full. */
    const struct dip warm = {COLD "sim.temperature=26.6K", hold, -10, 1, 0.04, true};
    assert_int_equal(try_dip(warm, SHOTS).named, 0);
}

static void the_run_finder_keeps_a_run_whole(void **state)
{
    (void)state;
    check_sequence((struct sequence){COLD,
                                     {{0.1, 3},
                                      {0.04, 2.6},
                                      {10e-6, 2.4},
                                      {40e-6, 2.3995},
                                      {10e-6, 2.5994},
                                      {0.25994, 0, 0.04},
                                      {0.02, 0},
                                      {0.005, 3}}},
                   true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_glitch_that_reaches_the_plasma_is_bridged_and_named),
        cmocka_unit_test(a_harmless_one_is_bridged_in_silence),
        cmocka_unit_test(a_record_may_begin_on_a_glitch),
        cmocka_unit_test(slow_ringing_is_no_staircase),
        cmocka_unit_test(a_dip_that_hides_the_rise_is_named),
        cmocka_unit_test(blocks_and_live_fits_change_nothing),
        cmocka_unit_test(clean_ramps_are_not_named),
        cmocka_unit_test(hum_is_no_glitch),
        cmocka_unit_test(nor_is_a_quick_dump_that_returns_to_its_hold),
        cmocka_unit_test(the_run_finder_keeps_a_run_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
