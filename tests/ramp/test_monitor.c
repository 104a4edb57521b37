/* The simulator's faulty monitors, through the daemon's analysis. */
#include "tests/analysis/trial.h"
#include "tests/check.h"

#define LINEAR "sim.efficiency=60% sim.ramp=linear "
#define CURVED "sim.efficiency=60% sim.ramp=curved sim.radius=0.3mm "
#define EIGHT_BITS                                                                                 \
    "sim.ramp_bits=8 sim.ramp_range=2.5V sim.ramp_centre=2.5V sim.ramp_noise=10mV "                \
    "sim.ramp_dnl=0.3 sim.ramp_inl=0.3"

enum {
    SHOTS = 16
};

static void check_honest(const char *assignments)
{
    struct tally tally = trial_tally(assignments, trial_run, SHOTS);
    assert_near(tally.measured, SHOTS, 0);
    assert_near(tally.bias, 0, tally_bias_limit(&tally, 0.04));
    assert_between(tally.coverage * SHOTS, fewest_shots(SHOTS, 0.68), SHOTS);
    assert_between(tally.half_width, 0, 0.08);
    tally_free(&tally);
}

static void hum_and_a_coarse_converter_leave_honest_intervals(void **state)
{
    (void)state;
    check_honest(LINEAR "sim.hum=5mV ramp.hum=pickup");
    check_honest(LINEAR EIGHT_BITS);
}

static json_t *run_with_estimates(struct trial *trial, size_t block_scans, json_t **estimate)
{
    struct analysis *analysis = trial_begin_run(trial, 0);
    for (const struct block *block; (block = trial_next_block(trial, block_scans));) {
        analysis_add(analysis, block);
        json_t *latest = estimate ? analysis_estimate(analysis) : NULL;
        if (latest) {
            json_decref(*estimate);
            *estimate = latest;
        }
    }
    json_t *result = analysis_finish(analysis);
    analysis_free(analysis);
    return result;
}

static json_t *run_once(const char *assignments, size_t block_scans, json_t **estimate)
{
    struct trial trial = trial_new(assignments);
    json_t *result = run_with_estimates(&trial, block_scans, estimate);
    trial_free(&trial);
    return result;
}

/* The plasma is the same, so what is left is the error of the correction alone. */
static void a_lag_is_undone_live_and_finally_whatever_the_blocks(void **state)
{
    (void)state;
    json_auto_t *plain = run_once(CURVED, 5000, NULL);
    const char *const cases[] = {
        CURVED "sim.filter=10ms",
        CURVED "sim.delay=30ms",
        CURVED "sim.filter=3ms sim.delay=1ms",
        CURVED "sim.filter=1ms sim.ramp=stepped sim.ramp_step=10mV",
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        json_auto_t *estimate = NULL;
        json_auto_t *watched = run_once(cases[i], 137, &estimate);
        json_auto_t *whole = run_once(cases[i], 5000, NULL);
        assert_true(json_equal(watched, whole));
        const double plain_K = result_number(plain, "temperature_K");
        assert_near(result_number(whole, "temperature_K") / plain_K, 1, 0.015);
        assert_near(result_number(estimate, "temperature_K") / plain_K, 1, 0.03);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hum_and_a_coarse_converter_leave_honest_intervals),
        cmocka_unit_test(a_lag_is_undone_live_and_finally_whatever_the_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
