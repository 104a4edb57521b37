/* The faults of real detectors and electronics, each against its closed form. */
#include <gsl/gsl_statistics_double.h>
#include <gsl/gsl_statistics_int.h>
#include <stdlib.h>

#include "drivers/sim/electrode.h"
#include "proto/memory.h"
#include "tests/check.h"
#include "tests/sim/support.h"

#define QUICK "sim.ramp=linear sim.idle=10ms "
#define EMPTY QUICK "sim.plasma=no sim.ramp_start=0.7V " /* 0.1 s in all. */
#define PARTICLES 31415.0
#define TICK_S 12.5e-9
#define SCAN_S 1e-5

struct photons {
    double count, mean_s, coincident;
};

static struct photons photons_with(const char *assignments)
{
    struct cycle cycle = record_cycle(assignments, 1000);
    const uint64_t *ticks = cycle.data.photon_ticks;
    struct photons photons = {(double)cycle.data.block.photon_count};
    for (size_t i = 0; i < cycle.data.block.photon_count; i++) {
        assert_true(i == 0 || ticks[i - 1] <= ticks[i]);
        photons.mean_s += (double)ticks[i] * TICK_S / photons.count;
        photons.coincident += i > 0 && ticks[i - 1] == ticks[i];
    }
    block_buffer_free(&cycle.data);
    return photons;
}

static void chains_of_crosstalk_and_afterpulses_are_geometric(void **state)
{
    (void)state;
    const double mean = PARTICLES / 0.7, sigma = sqrt(PARTICLES * 0.3) / 0.7;
    const struct photons crosstalk = photons_with(QUICK "sim.crosstalk=30%");
    assert_near(crosstalk.count, mean, 4 * sigma);
    assert_near(crosstalk.count - crosstalk.coincident, PARTICLES, 0);

    /* A count has 0.3 / 0.7 afterpulses before it in its chain, on average. */
    const struct photons after = photons_with(QUICK "sim.afterpulse=30% sim.afterpulse_delay=1ms");
    assert_near(after.count, mean, 4 * sigma);
    assert_near(after.mean_s - photons_with(QUICK).mean_s, 1e-3 * 0.3 / 0.7, 4e-5);

    const double dark = photons_with(EMPTY "sim.dark_rate=1MHz sim.crosstalk=25% "
                                           "sim.afterpulse=25% sim.photons=9")
                            .count;
    assert_near(dark, 2e5, 4 * sqrt(1e5 * 7.5));
}

static void every_detected_particle_gives_a_photon_or_more(void **state)
{
    (void)state;
    const struct photons photons = photons_with(QUICK "sim.efficiency=60% sim.photons=1.5");
    const double detected = photons_with(QUICK "sim.efficiency=60%").count;
    assert_near(photons.count - photons.coincident, detected, 0);
    assert_near(photons.count, 1.5 * detected, 4 * sqrt(0.56 * detected));
}

static void delays_have_their_means_and_lose_nothing(void **state)
{
    (void)state;
    const struct {
        const char *assignments;
        double mean_s, sigma_s;
    } cases[] = {
        {QUICK "sim.phosphor_decay=400us", 400e-6, 400e-6},
        {QUICK "sim.delay=100ms", 0.1, 1e-7},
        {QUICK "sim.delay=-2ms", -2e-3, 1e-7},
        /* Half of 2 cm / sqrt(2 kT / m). */
        {QUICK "sim.species=antiproton", 15.09e-6, 8.7e-6},
        {QUICK "sim.species=positron", 0.352e-6, 0.2e-6},
    };
    const double prompt_s = photons_with(QUICK).mean_s;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct photons late = photons_with(cases[i].assignments);
        assert_near(late.count, PARTICLES, 0);
        assert_near(late.mean_s - prompt_s, cases[i].mean_s,
                    4 * cases[i].sigma_s / sqrt(PARTICLES));
    }
}

static void a_paralysable_counter_keeps_the_long_gaps(void **state)
{
    (void)state;
    assert_near(
        photons_with(EMPTY "sim.dark_rate=1MHz sim.dead_time=1us sim.paralysable=yes").count,
        1e5 / M_E, 4 * sqrt(1e5 / M_E));
}

static double signal_V(const struct cycle *cycle, size_t scan)
{
    return channel_volts(&cycle->acquisition.detector, cycle->data.detector_codes[scan]) - 0.01;
}

static double monitor_V(const struct cycle *cycle, size_t scan)
{
    return channel_volts(&cycle->acquisition.ramp, cycle->data.ramp_codes[scan]);
}

static void saturation_takes_counts_or_charge(void **state)
{
    (void)state;
    const double left = 10000 / M_LN2 * (1 - exp2(-PARTICLES / 10000));
    assert_near(photons_with(QUICK "sim.saturation=10000").count, left, 4 * sqrt(left / 2));
    struct cycle sum = record_cycle(QUICK "sim.saturation=10000 sim.mode=analog "
                                          "sim.signal=integrated sim.pulse_height=0.5mV",
                                    1000);
    assert_near(signal_V(&sum, sum.data.block.scan_count - 1) / (5e-4 * left), 1, 0.004);
    block_buffer_free(&sum.data);
}

/* By Campbell's theorem the variance holds the mean square height. */
static void heights_have_their_spread(void **state)
{
    (void)state;
#define SHOT_NOISE                                                                                 \
    EMPTY "sim.mode=analog sim.dark_rate=1MHz sim.signal_noise=0 sim.pulse_height=0.1V "           \
          "sim.pulse_decay=1us sim.scan_period=2us "
    const char *const cases[] = {SHOT_NOISE "sim.pulse_spread=20%",
                                 SHOT_NOISE "sim.pulse_spectrum=gamma sim.pulse_spread=60%",
                                 SHOT_NOISE "sim.pulse_spectrum=exponential"};
    const double spreads[] = {0.2, 0.6, 1};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cycle cycle = record_cycle(cases[i], 1000);
        const size_t count = cycle.data.block.scan_count;
        double sum = 0, squares = 0;
        for (size_t scan = 0; scan < count; scan++) {
            sum += signal_V(&cycle, scan) / 0.1;
            squares += pow(signal_V(&cycle, scan) / 0.1 - 1, 2);
        }
        assert_near(sum / count, 1, 4 * sqrt(1.4 / count));
        assert_near(squares / count / ((1 + spreads[i] * spreads[i]) / 2), 1,
                    4 * sqrt(9.0 / count));
        block_buffer_free(&cycle.data);
    }
}

/* A sine of this frequency has v[i - 100] + v[i + 100] = 2 cos(100 w) v[i]. */
static void check_sine(const double *volts, size_t count, double amplitude_V, double mains_Hz,
                       double tolerance_V)
{
    const double factor = 2 * cos(2 * M_PI * mains_Hz * 100 * SCAN_S);
    for (size_t i = 100; i + 100 < count; i++)
        assert_near(volts[i - 100] + volts[i + 100], factor * volts[i], 4 * tolerance_V);
    assert_near(gsl_stats_max(volts, 1, count), amplitude_V, tolerance_V);
}

static void the_baseline_drifts_and_hums(void **state)
{
    (void)state;
    struct cycle cycle = record_cycle(EMPTY "sim.mode=analog sim.signal_noise=0 sim.mains=60Hz "
                                            "sim.signal_range=0.1V sim.baseline_hum=20mV "
                                            "sim.baseline_drift=-0.1V/s",
                                      1000);
    const size_t count = cycle.data.block.scan_count;
    double *hum_V = memory_new(count, sizeof *hum_V);
    for (size_t i = 0; i < count; i++)
        hum_V[i] = signal_V(&cycle, i) + 0.1 * (i * SCAN_S - 0.01);
    check_sine(hum_V, count, 0.02, 60, 2e-6);
    free(hum_V);
    block_buffer_free(&cycle.data);
}

static void the_amplifier_or_the_converter_clips(void **state)
{
    (void)state;
#define CHARGE QUICK "sim.mode=analog sim.signal=charge sim.signal_noise=0 "
    const char *const cases[] = {CHARGE "sim.signal_limit=0.5V", CHARGE "sim.signal_range=0.51V"};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cycle cycle = record_cycle(cases[i], 1000);
        const size_t top =
            gsl_stats_int_max_index(cycle.data.detector_codes, 1, cycle.data.block.scan_count);
        assert_near(signal_V(&cycle, top), 0.5, 2e-4);
        assert_int_equal(
            channel_is_railed(&cycle.acquisition.detector, cycle.data.detector_codes[top]), i);
        block_buffer_free(&cycle.data);
    }
}

static void hum_runs_on_through_the_cycles(void **state)
{
    (void)state;
    const struct sim_setup setup =
        setup_with(EMPTY "sim.hum=5mV sim.ramp_noise=0 sim.ramp_bits=28");
    const struct ramp_cycle cycle = ramp_cycle_plan(&setup);
    struct sim_trap *trap = sim_trap_new(&setup);
    const size_t count = 3 * cycle.end_scan;
    double *hum_V = memory_new(count, sizeof *hum_V);
    for (size_t i = 0; i < count; i++)
        hum_V[i] = channel_volts(&sim_trap_acquisition(trap)->ramp,
                                 sim_trap_next(trap, 1)->ramp_codes[0]) -
                   ramp_cycle_barrier_V(&cycle, i % cycle.end_scan);
    check_sine(hum_V, count, 5e-3, 50, 1e-7);
    assert_near(fmod(cycle.end_scan * SCAN_S * 50, 1), 0.618, 0.001);
    free(hum_V);
    sim_trap_free(trap);
}

static void real_hum_moves_the_escapes_and_pickup_does_not(void **state)
{
    (void)state;
#define HUM QUICK "sim.ramp_noise=0 sim.ramp_bits=28 sim.hum=5mV "
    assert_near(photons_with(HUM).mean_s, photons_with(QUICK).mean_s, 0);
    const struct sim_setup setup = setup_with(HUM);
    struct cycle cycle = record_cycle(HUM "sim.hum_is=real", 1000);
    double escape_V[1000];
    struct sim_shots *shots = sim_setup_shots(&setup);
    sim_shots_begin(shots, setup.seed, 0);
    sim_shots_read(shots, escape_V, COUNT_OF(escape_V));
    for (size_t i = 0; i < COUNT_OF(escape_V); i++) {
        const size_t scan = cycle.data.photon_ticks[i] / 800;
        assert_between(escape_V[i], monitor_V(&cycle, scan + 1) - 1e-7,
                       monitor_V(&cycle, scan) + 1e-7);
    }
    sim_shots_free(shots);
    block_buffer_free(&cycle.data);
}

static void the_filter_has_a_low_pass_response(void **state)
{
    (void)state;
    const struct sim_setup setup = setup_with(EMPTY "sim.filter=10ms sim.hum=20mV sim.hum_is=real");
    const struct ramp_cycle cycle = ramp_cycle_plan(&setup);
    const struct sim_hum hum = sim_mains_on_monitor(&setup, &cycle, 3);
    struct sim_electrode electrode = sim_electrode_begin(&setup, &cycle, 3);
    for (int step = 1; step < 12; step++) {
        const double barrier_V = 0.7 - 0.05 * step;
        const double scan = sim_electrode_reach(&electrode, barrier_V);
        const double time_s = scan * SCAN_S - 0.01, phase = hum.phase + 100 * M_PI * scan * SCAN_S;
        const double hum_V = 0.02 * (sin(phase) - M_PI * cos(phase)) / (1 + M_PI * M_PI);
        assert_near(0.7 - 10 * (time_s + 0.01 * expm1(-time_s / 0.01)) + hum_V, barrier_V, 1e-7);
    }
}

/* The ramp crosses all codes at 400 scans each, so the scans at which they change are their edges.
 */
static void a_converter_has_the_stated_nonlinearity(void **state)
{
    (void)state;
#define SCOPE                                                                                      \
    "sim.ramp=linear sim.idle=0 sim.plasma=no sim.ramp_noise=0 sim.ramp_bits=8 "                   \
    "sim.ramp_range=5.1V sim.ramp_centre=5.5V sim.ramp_start=11V "
    const char *const cases[] = {SCOPE, SCOPE "sim.ramp_inl=0.3", SCOPE "sim.ramp_dnl=0.3"};
    const double edge_rms[] = {0, 0.3, 0.3 / M_SQRT2}, width_rms[] = {0, 0, 0.3};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct cycle cycle = record_cycle(cases[i], 4096);
        double errors[255], widths[254];
        size_t scan = 0;
        for (int code = 254; code >= 0; code--) {
            while (cycle.data.ramp_codes[scan] > code)
                scan++;
            errors[code] = (11 - 1e-4 * scan - 0.4) / 0.04 - (code + 0.5);
        }
        for (size_t code = 0; code < COUNT_OF(widths); code++)
            widths[code] = errors[code + 1] - errors[code];
        assert_near(gsl_stats_sd_with_fixed_mean(errors, 1, 255, 0), edge_rms[i], 0.04);
        assert_near(gsl_stats_sd(widths, 1, 254), width_rms[i], 0.065);
        block_buffer_free(&cycle.data);
    }
}

static void an_uneven_ramp_joins_rounded_rows(void **state)
{
    (void)state;
    struct cycle cycle = record_cycle("sim.ramp=uneven sim.idle=0 sim.ramp_start=1V "
                                      "sim.ramp_step=2.7mV sim.ramp_row=1ms sim.ramp_noise=0 "
                                      "sim.ramp_bits=28",
                                      1000);
    const double steps[] = {0, 4, 7, 11, 15, 19, 22};
    for (size_t row = 0; row + 1 < COUNT_OF(steps); row++) {
        assert_near(monitor_V(&cycle, 100 * row), 1 - 2.7e-3 * steps[row], 1e-7);
        assert_near(monitor_V(&cycle, 100 * row + 50),
                    1 - 2.7e-3 * (steps[row] + steps[row + 1]) / 2, 1e-7);
    }
    block_buffer_free(&cycle.data);
}

static const char *text_of(const json_t *known, const char *key)
{
    const char *text = json_string_value(json_object_get(known, key));
    return text ? text : "";
}

static void the_analysis_is_told_what_a_lab_would_state(void **state)
{
    (void)state;
#define FAULTY                                                                                     \
    "sim.species=antiproton sim.paralysable=yes sim.saturation=2000 sim.delay=1ms "                \
    "sim.filter=10ms sim.mode=analog sim.signal=charge sim.pulse_decay=400us sim.hum=1mV "         \
    "sim.afterpulse=50% sim.dark_rate=50 "
    struct sim_setup setup = setup_with(FAULTY);
    assert_near(setup.ramp_sign, -1, 0);
    json_auto_t *known = sim_setup_known_settings(&setup);
    setup = setup_with(FAULTY "sim.detector_known=no");
    json_auto_t *less = sim_setup_known_settings(&setup);
    const struct {
        const char *key, *value;
        bool is_of_detector;
    } expected[] = {
        {"plasma.species", "antiproton"},      {"barrier.filter", "10000us"},
        {"detector.signal", "charge"},         {"ramp.hum", ""},
        {"detector.counts_per_particle", ""},  {"detector.efficiency", "1", true},
        {"detector.dark_rate", "100Hz", true}, {"detector.paralysable", "yes", true},
        {"detector.saturation", "2000", true}, {"detector.response_time", "400us", true},
        {"ramp.delay", "1000us", true},
    };
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        assert_string_equal(text_of(known, expected[i].key), expected[i].value);
        assert_string_equal(text_of(less, expected[i].key),
                            expected[i].is_of_detector ? "" : expected[i].value);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chains_of_crosstalk_and_afterpulses_are_geometric),
        cmocka_unit_test(every_detected_particle_gives_a_photon_or_more),
        cmocka_unit_test(delays_have_their_means_and_lose_nothing),
        cmocka_unit_test(a_paralysable_counter_keeps_the_long_gaps),
        cmocka_unit_test(saturation_takes_counts_or_charge),
        cmocka_unit_test(heights_have_their_spread),
        cmocka_unit_test(the_baseline_drifts_and_hums),
        cmocka_unit_test(the_amplifier_or_the_converter_clips),
        cmocka_unit_test(hum_runs_on_through_the_cycles),
        cmocka_unit_test(real_hum_moves_the_escapes_and_pickup_does_not),
        cmocka_unit_test(the_filter_has_a_low_pass_response),
        cmocka_unit_test(a_converter_has_the_stated_nonlinearity),
        cmocka_unit_test(an_uneven_ramp_joins_rounded_rows),
        cmocka_unit_test(the_analysis_is_told_what_a_lab_would_state),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
