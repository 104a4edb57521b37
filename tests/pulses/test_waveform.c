/* The kind and sign of a trace, whatever its baseline, clipping and sample rate. */
#include <gsl/gsl_randist.h>
#include <stdlib.h>

#include "daemon/analysis/pulses/waveform.h"
#include "proto/memory.h"
#include "tests/check.h"

/* The rate of pulses rises by e in 0.25 ms until it is steady, three quarters of the way in. */
struct signal {
    double duration_s, period_s, rate_per_s, height_V, decay_s;
};

struct flaw {
    double drift_V_per_s, hum_V, clip_V;
};

static const struct flaw flaws[] = {{0, 0, 10},    {0.3, 0, 10}, {-0.3, 0, 10},
                                    {0, 0.02, 10}, {0, 0, 0.7},  {-0.1, 0.02, 0.7}};

static struct waveform survey(struct signal signal, struct flaw flaw, int sign)
{
    const size_t count = (size_t)(signal.duration_s / signal.period_s);
    double *volts = memory_new(count, sizeof *volts), signal_V = 0;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_taus2);
    for (size_t i = 0; i < count; i++) {
        const double time_s = (double)i * signal.period_s;
        const double rate_per_s =
            signal.rate_per_s / (1 + exp((0.75 * signal.duration_s - time_s) / 0.25e-3));
        signal_V = signal_V * exp(-signal.period_s / signal.decay_s) +
                   signal.height_V * gsl_ran_poisson(random, rate_per_s * signal.period_s);
        const double baseline_V = flaw.drift_V_per_s * time_s + flaw.hum_V * sin(314 * time_s) +
                                  gsl_ran_gaussian_ziggurat(random, 0.002);
        volts[i] = 1 + sign * fmin(signal_V + baseline_V, flaw.clip_V);
    }
    const struct waveform waveform = waveform_survey(volts, count, 0, 0);
    gsl_rng_free(random);
    free(volts);
    assert_int_equal(waveform.trace.sign, sign);
    return waveform;
}

static void a_flow_of_charge_fluctuates(void **state)
{
    (void)state;
    const double periods_s[] = {1e-5, 1e-5 / 60};
    for (size_t i = 0; i < COUNT_OF(flaws); i++)
        for (size_t k = 0; k < COUNT_OF(periods_s); k++) {
            const struct signal signal = {0.02, periods_s[k], 3e6, 0.01, 2e-5};
            const struct waveform waveform = survey(signal, flaws[i], k ? 1 : -1);
            assert_true(waveform.has_flood && waveform.fluctuates);
        }
}

static void a_running_sum_does_not_even_if_it_droops(void **state)
{
    (void)state;
    const double periods_s[] = {1e-5, 1e-5 / 60};
    for (size_t i = 0; i < COUNT_OF(flaws); i++)
        for (size_t k = 0; k < COUNT_OF(periods_s); k++) {
            const struct signal signal = {0.02, periods_s[k], 3e6, 2e-4, 0.01};
            const struct waveform waveform = survey(signal, flaws[i], k ? -1 : 1);
            assert_true(waveform.has_flood && !waveform.fluctuates && !waveform.has_pulses);
        }
}

static void a_short_lead_before_a_long_clip_is_the_baseline(void **state)
{
    (void)state;
    enum {
        COUNT = 40000,
        LEAD = 400
    };
    static double volts[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        volts[i] = (i < LEAD ? 0 : 0.5) + 1e-6 * (double)i + 1e-3 * sin((double)(i * i));
    const struct waveform waveform = waveform_survey(volts, COUNT, 0, 0);
    assert_int_equal(waveform.trace.sign, 1);
    assert_near(waveform.trace.baseline_V, 0, 2e-3);
}

/* The drift comes to more than a pulse. */
static void single_pulses_are_found_on_any_baseline(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(flaws); i++) {
        const struct waveform waveform =
            survey((struct signal){1.5, 1e-5, 1000, 0.2, 2e-5}, flaws[i], i % 2 ? 1 : -1);
        assert_true(waveform.has_pulses);
        assert_near(waveform.threshold_V, 0.1, 0.02);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flow_of_charge_fluctuates),
        cmocka_unit_test(a_running_sum_does_not_even_if_it_droops),
        cmocka_unit_test(a_short_lead_before_a_long_clip_is_the_baseline),
        cmocka_unit_test(single_pulses_are_found_on_any_baseline),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
