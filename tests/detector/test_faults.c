/* Shots from faulty detectors, as counted. A shot misleads if it is off by more than two
 * half-widths of its interval and is not doubtful. */
#include "proto/memory.h"
#include "tests/analysis/trial.h"
#include "tests/check.h"

#define WARM "sim.ramp=linear sim.efficiency=60% sim.temperature=26.6K "
#define COLD "sim.ramp=linear sim.efficiency=60% sim.temperature=2.66K "

enum {
    SHOTS = 80
};

static void check_bias(const char *assignments, double most_bias)
{
    struct tally tally = trial_tally(assignments, trial_run, SHOTS);
    assert_near(tally.bias, 0, tally_bias_limit(&tally, most_bias));
    assert_between(tally.misleading, 0, most_shots(SHOTS, 0.1));
    assert_between(tally.measured, fewest_shots(SHOTS, 0.99), SHOTS);
    assert_between(tally.coverage * tally.measured, fewest_shots(tally.measured, 0.62), SHOTS);
    tally_free(&tally);
}

/* Without this, a simulator that left a fault out would pass. */
static void check_harm(const char *assignments, double tolerated_bias)
{
    struct tally tally = trial_tally(assignments, trial_run, SHOTS / 2);
    assert_between(fabs(tally.bias), tally_bias_limit(&tally, tolerated_bias), INFINITY);
    tally_free(&tally);
}

static void clusters_need_no_setting(void **state)
{
    (void)state;
    check_bias(WARM "sim.afterpulse=30%", 0.04);
    check_bias(WARM "sim.crosstalk=20%", 0.04);
    check_bias(WARM "sim.photons=5 sim.phosphor_decay=100ns", 0.04);
    check_bias(WARM "sim.photons=3 sim.mode=counts", 0.04);
    check_harm(WARM "sim.photons=3 detector.counts_per_particle=1", 0.04);
}

static double mean_cluster_size(const char *assignments, double *found)
{
    struct trial trial = trial_new(assignments);
    double sum = 0;
    *found = 0;
    for (uint64_t shot = 0; shot < SHOTS; shot++) {
        json_auto_t *result = trial_run(&trial, shot);
        const double size = result_number(result, "counts_per_particle");
        *found += !isnan(size);
        sum += isnan(size) ? 0 : size;
    }
    trial_free(&trial);
    return sum / *found;
}

static void the_result_gives_the_size_of_clusters_if_there_are_any(void **state)
{
    (void)state;
    double found;
    assert_near(mean_cluster_size(WARM "sim.crosstalk=50%", &found), 2, 0.1);
    assert_between(found, fewest_shots(SHOTS, 0.99), SHOTS);
    assert_near(mean_cluster_size(WARM "sim.afterpulse=5% sim.dark_rate=20kHz", &found), 1 / 0.95,
                0.01);
    assert_between(found, fewest_shots(SHOTS, 0.95), SHOTS);
    mean_cluster_size(WARM, &found);
    assert_between(found, 0, most_shots(SHOTS, 0.01));
}

static void a_stated_tail_is_undone(void **state)
{
    (void)state;
    check_bias(COLD "sim.phosphor_decay=400us", 0.08);
    check_bias(COLD "sim.phosphor_decay=400us sim.mode=counts", 0.08);
    check_bias(WARM "sim.phosphor_decay=1ms", 0.04);
    check_harm(COLD "sim.phosphor_decay=400us detector.response_time=0s", 0.08);
}

static void the_species_gives_the_bounce(void **state)
{
    (void)state;
    check_bias(COLD "sim.species=antiproton", 0.08);
    check_harm(COLD "sim.species=antiproton plasma.bounce_time=0s sim.ramp_speed=20V/s", 0.08);
}

static void stated_losses_are_undone(void **state)
{
    (void)state;
    check_bias(WARM "sim.saturation=1000", 0.04);
    check_bias(WARM "sim.dead_time=200ns sim.paralysable=yes", 0.04);
}

static void unstated_saturation_is_warned_of(void **state)
{
    (void)state;
    struct tally tally =
        trial_tally(WARM "sim.saturation=1000 detector.saturation=none", trial_run, SHOTS / 4);
    assert_between(tally.doubtful, fewest_shots(tally.shots, 0.95), tally.shots);
    tally_free(&tally);
}

static void counts_that_keep_apart_are_suspect_only_on_a_fast_ramp(void **state)
{
    (void)state;
    const char *const cases[] = {WARM "sim.ramp_speed=0.1V/s sim.dead_time=3us",
                                 WARM "sim.dead_time=200ns detector.dead_time=50ns"};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct tally tally = trial_tally(cases[i], trial_run, 3);
        assert_int_equal(tally_count(&tally, "ok"), 3);
        assert_int_equal(tally_count(&tally, "no_close_counts"), 3 * i);
        tally_free(&tally);
    }
}

static void an_unstated_efficiency_is_named_if_it_is_used(void **state)
{
    (void)state;
    const struct {
        const char *assignments;
        bool is_assumed;
    } cases[] = {
        {WARM "sim.detector_known=no", true},
        {WARM "detector.efficiency=100%", false},
        {WARM "sim.detector_known=no fit.amplitude=free", false},
        {WARM "sim.detector_known=no fit.model=line", false},
        {WARM "sim.detector_known=no sim.mode=analog sim.signal=charge", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct tally tally = trial_tally(cases[i].assignments, trial_run, 2);
        assert_int_equal(tally_count(&tally, "ok"), 2);
        assert_int_equal(tally_count(&tally, "efficiency_assumed"), 2 * cases[i].is_assumed);
        tally_free(&tally);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clusters_need_no_setting),
        cmocka_unit_test(the_result_gives_the_size_of_clusters_if_there_are_any),
        cmocka_unit_test(a_stated_tail_is_undone),
        cmocka_unit_test(the_species_gives_the_bounce),
        cmocka_unit_test(stated_losses_are_undone),
        cmocka_unit_test(unstated_saturation_is_warned_of),
        cmocka_unit_test(counts_that_keep_apart_are_suspect_only_on_a_fast_ramp),
        cmocka_unit_test(an_unstated_efficiency_is_named_if_it_is_used),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
