/* Simulated charge signals through the daemon's analysis. The argument "range" takes more of them.
 */
#include <stdio.h>

#include "proto/memory.h"
#include "tests/analysis/trial.h"
#include "tests/check.h"

#define ANALOG "sim.efficiency=60% sim.mode=analog sim.signal=charge "
#define COLD "sim.temperature=2.66K "

/* Each is at about 0.5 V where the window ends. */
#define FLOW "sim.pulse_height=12mV "
#define SUM "sim.signal=integrated sim.pulse_height=0.8mV "

struct target {
    const char *settings;
    size_t shots;
    double bias;
};

static void check_targets(const struct target *targets, size_t count)
{
    double covered = 0, measured = 0;
    for (const struct target *target = targets; target < targets + count; target++) {
        char settings[512];
        snprintf(settings, sizeof settings, "%s sim.ramp=linear sim.seed=%td %s", ANALOG,
                 target - targets + 1, target->settings);
        struct tally tally = trial_tally(settings, trial_run, target->shots);
        assert_between(tally.measured, fewest_shots(tally.shots, 0.99), tally.shots);
        assert_near(tally.bias, 0, tally_bias_limit(&tally, target->bias));
        assert_between(tally.misleading, 0, most_shots(tally.shots, 0.1));
        assert_between(tally.doubtful, 0, most_shots(tally.shots, 0.05));
        covered += tally.coverage * tally.measured;
        measured += tally.measured;
        tally_free(&tally);
    }
    assert_between(covered, fewest_shots(measured, 0.64), most_shots(measured, 0.77));
}

static void faults_of_the_electronics_are_corrected(void **state)
{
    (void)state;
    const struct target targets[] = {
        {FLOW "sim.baseline_drift=0.1V/s", 30, 0.04},
        {FLOW "sim.baseline_hum=20mV sim.mains=60Hz", 15, 0.04},
        {FLOW "sim.signal_limit=1V", 30, 0.04},
        {SUM "sim.signal_range=1V sim.baseline_drift=0.1V/s", 30, 0.04},
        {COLD "sim.pulse_decay=400us", 40, 0.08},
    };
    check_targets(targets, COUNT_OF(targets));
}

static void so_they_are_over_the_range(void **state)
{
    (void)state;
    const struct target targets[] = {
        {COLD, 100, 0.04},
        {COLD "sim.signal=integrated", 100, 0.04},
        {"sim.temperature=266K", 60, 0.01},
        {FLOW "sim.signal_noise=50mV", 100, 0.04},
        {FLOW "sim.baseline_hum=5mV", 40, 0.04},
        {SUM "sim.baseline_hum=20mV sim.ramp_speed=1V/s", 40, 0.04},
        {"sim.pulse_decay=400us", 60, 0.04},
        {"sim.phosphor_decay=400us sim.photons=5", 40, 0.04},
        {"sim.saturation=1800", 60, 0.04},
        {"sim.temperature=5K sim.ramp_speed=2V/s sim.dark_rate=20kHz sim.pulse_decay=100us", 30,
         0.04},
        {"sim.trap=yes", 60, 0.04},
    };
    check_targets(targets, COUNT_OF(targets));
}

static void a_second_pole_does_not_stand_in_for_the_rise(void **state)
{
    (void)state;
    struct tally tally = trial_tally(ANALOG COLD "sim.ramp=linear sim.scan_period=5us "
                                                 "sim.pulse_decay=1ms sim.pulse_height=8mV",
                                     trial_run, 150);
    assert_between(tally.scatter, 0, tally_scatter_limit(&tally, tally.half_width));
    tally_free(&tally);
}

/* Each particle gives one photon, and most of those come after the bend. */
static void a_slow_phosphor_loses_no_cold_shot(void **state)
{
    (void)state;
    struct tally tally =
        trial_tally(ANALOG COLD "sim.ramp=linear sim.phosphor_decay=400us", trial_run, 80);
    assert_between(tally.measured, fewest_shots(tally.shots, 0.99), tally.shots);
    assert_near(tally.bias, 0, tally_bias_limit(&tally, 0.08));
    assert_between(tally.misleading, 0, most_shots(tally.shots, 0.05));
    tally_free(&tally);
}

static void an_empty_trap_gives_no_signal(void **state)
{
    (void)state;
    struct tally tally = trial_tally(ANALOG "sim.ramp=linear sim.plasma=no sim.baseline_hum=20mV "
                                            "sim.baseline_drift=0.1V/s",
                                     trial_run, 10);
    assert_int_equal(tally_count(&tally, "no_signal"), 10);
    tally_free(&tally);
}

static void an_uncertain_response_time_enters_the_budget(void **state)
{
    (void)state;
    struct trial trial = trial_new(ANALOG "sim.ramp=linear sim.pulse_decay=400us "
                                          "detector.response_time_uncertainty=20%");
    for (uint64_t shot = 0; shot < 15; shot++) {
        json_auto_t *result = trial_run(&trial, shot);
        assert_true(result_is_ok(result));
        assert_between(result_number(result, "response_error"), 1e-4, 0.1);
    }
    trial_free(&trial);
}

/* The truth lies within four of the interval's half widths. */
static void check_temperature(const json_t *result, double true_K)
{
    const json_t *interval = json_object_get(result, "interval_K");
    const double width = log(json_number_value(json_array_get(interval, 1)) /
                             json_number_value(json_array_get(interval, 0)));
    assert_near(log(result_number(result, "temperature_K") / true_K), 0, 2 * width);
}

/* In these two of 450 shots, early particles came in a clump that fitted a far colder curve. */
static void a_clump_is_not_taken_for_the_bend(void **state)
{
    (void)state;
    struct trial trial =
        trial_new(ANALOG SUM "sim.ramp=linear sim.signal_range=1V sim.baseline_hum=20mV");
    for (uint64_t shot = 29; shot <= 33; shot += 4) {
        json_auto_t *result = trial_run(&trial, shot);
        check_temperature(result, trial.setup.plasma.temperature_K);
        assert_true(result_number(result, "counts_used") > 300);
    }
    trial_free(&trial);
}

static double sum_of(const json_t *curve, const char *key)
{
    const json_t *values = json_object_get(curve, key);
    double sum = 0;
    for (size_t i = 0; i < json_array_size(values); i++)
        sum += json_number_value(json_array_get(values, i));
    return sum;
}

static void follow_whole_run(struct trial *trial, uint64_t shot)
{
    const double true_K = trial->setup.plasma.temperature_K;
    struct analysis *analysis = trial_begin_run(trial, shot);
    size_t estimates = 0;
    for (const struct block *block; (block = trial_next_block(trial, 10000));) {
        analysis_add(analysis, block);
        json_auto_t *estimate = analysis_estimate(analysis);
        if (estimate && !result_warns(estimate, "few_counts")) {
            check_temperature(estimate, true_K);
            estimates++;
        }
    }
    assert_true(estimates >= 5);
    json_auto_t *result = analysis_finish(analysis);
    json_auto_t *curve = analysis_curve(analysis);
    assert_true(result_is_ok(result));
    check_temperature(result, true_K);
    const double fitted = sum_of(curve, "fitted");
    assert_true(fitted > result_number(result, "counts_used"));
    assert_near(sum_of(curve, "counts") / fitted, 1, 0.15);
    analysis_free(analysis);
}

/* This ramp is slow only across the window, so the bulk flows a thousand times faster. */
static void a_whole_dump_is_followed_live_and_drawn(void **state)
{
    (void)state;
    const char *const cases[] = {ANALOG "sim.radius=0.3mm",
                                 ANALOG "sim.radius=0.3mm sim.signal=integrated"};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct trial trial = trial_new(cases[i]);
        for (uint64_t shot = 0; shot < 2; shot++)
            follow_whole_run(&trial, shot);
        trial_free(&trial);
    }
}

int main(int argc, char **argv)
{
    (void)argv;
    const struct CMUnitTest range[] = {
        cmocka_unit_test(so_they_are_over_the_range),
        cmocka_unit_test(a_second_pole_does_not_stand_in_for_the_rise),
        cmocka_unit_test(a_slow_phosphor_loses_no_cold_shot),
    };
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(faults_of_the_electronics_are_corrected),
        cmocka_unit_test(an_empty_trap_gives_no_signal),
        cmocka_unit_test(a_clump_is_not_taken_for_the_bend),
        cmocka_unit_test(an_uncertain_response_time_enters_the_budget),
        cmocka_unit_test(a_whole_dump_is_followed_live_and_drawn),
    };
    return argc > 1 ? cmocka_run_group_tests(range, NULL, NULL)
                    : cmocka_run_group_tests(tests, NULL, NULL);
}
