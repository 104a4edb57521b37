/* Pulses in waveforms whose truth is known. */
#include <gsl/gsl_randist.h>

#include "daemon/analysis/pulses/discriminator.h"
#include "tests/check.h"

enum {
    SAMPLES = 40000,
    MAX_PULSES = 1000
};

struct waveform {
    double spacing;            /* Between pulses, in samples. */
    double drift, noise, jump; /* The drift is per sample; the jump comes a fifth of the way in. */
};

/* Each pulse rises evenly to 100 in three samples, and decays over six. */
static double pulse(double age)
{
    return age < 0 ? 0 : age < 3 ? 100 * age / 3 : 100 * exp(-(age - 3) / 6);
}

/* Pulses begin at sample 30000. Returns how many are found from then on, and their times. */
static size_t find(struct waveform waveform, size_t pulse_count, double times[MAX_PULSES])
{
    struct discriminator discriminator = {.threshold = 30, .hysteresis = 15};
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    discriminator_begin(&discriminator, 500);
    size_t found = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        double sample = 500 + waveform.drift * (double)i + gsl_ran_gaussian(random, waveform.noise);
        sample += i > SAMPLES / 5 ? waveform.jump : 0;
        for (size_t k = 0; i >= 30000 && k < pulse_count; k++)
            sample += pulse((double)i - 30000 - (double)k * waveform.spacing);
        double ago;
        if (discriminator_step(&discriminator, sample, &ago) && i >= 10000 && found < MAX_PULSES)
            times[found++] = (double)i - ago - 30000;
    }
    gsl_rng_free(random);
    return found;
}

static void pulses_are_timed_between_samples(void **state)
{
    (void)state;
    double times[MAX_PULSES];
    assert_int_equal(find((struct waveform){.spacing = 90.37}, 100, times), 100);
    /* The threshold is met after 0.9 samples. A chord across the pulse's foot is up to 0.3 early.
     */
    for (size_t k = 0; k < 100; k++)
        assert_between(times[k] - (double)k * 90.37, 0.6, 0.95);
}

static void a_drifting_or_jumping_baseline_is_followed(void **state)
{
    (void)state;
    double times[MAX_PULSES];
    assert_int_equal(find((struct waveform){90.37, .drift = 0.02, .noise = 2}, 100, times), 100);
    assert_int_equal(find((struct waveform){90.37, .drift = -0.02, .noise = 2}, 100, times), 100);
    assert_int_equal(find((struct waveform){90.37, .noise = 2, .jump = 200}, 100, times), 100);
    assert_int_equal(find((struct waveform){90.37, .noise = 2, .jump = -200}, 100, times), 100);
}

static void pulses_on_the_tails_of_others_are_counted(void **state)
{
    (void)state;
    double times[MAX_PULSES];
    /* At this spacing the signal never returns below the threshold. */
    assert_int_equal(find((struct waveform){7.3, .noise = 2}, 500, times), 500);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pulses_are_timed_between_samples),
        cmocka_unit_test(a_drifting_or_jumping_baseline_is_followed),
        cmocka_unit_test(pulses_on_the_tails_of_others_are_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
