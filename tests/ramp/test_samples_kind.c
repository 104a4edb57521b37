/* Tables and measurements of one curved ramp, which must be told apart. */
#include <gsl/gsl_randist.h>

#include "daemon/analysis/ramp/samples_kind.h"
#include "tests/check.h"

enum {
    ROWS = 400,
    DRAWS = 100
};

struct making {
    double code_V; /* What values are rounded to, or 0. */
    double noise_V, hum_V;
    double unevenness; /* The scatter of each step, as a share of it. */
    bool is_depth;     /* A function of the rounded voltage. */
};

static int count_exact(struct making making)
{
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    int exact = 0;
    for (int draw = 0; draw < DRAWS; draw++) {
        double volts[ROWS], ramp_V = 8 + gsl_rng_uniform(random);
        for (int i = 0; i < ROWS; i++) {
            ramp_V -= 1.2e-3 * ramp_V * (1 + gsl_ran_gaussian(random, making.unevenness));
            volts[i] = ramp_V + making.hum_V * sin(0.1 * M_PI * i + draw) +
                       gsl_ran_gaussian(random, making.noise_V);
            if (making.code_V > 0)
                volts[i] = making.code_V * round(volts[i] / making.code_V);
            if (making.is_depth)
                volts[i] *= 0.05 * volts[i];
        }
        exact += samples_are_exact(volts, ROWS);
    }
    gsl_rng_free(random);
    return exact;
}

static void tables_with_uneven_steps_are_exact(void **state)
{
    (void)state;
    assert_int_equal(count_exact((struct making){.code_V = 2.7e-3}), DRAWS);
    assert_int_equal(count_exact((struct making){.code_V = 2.7e-3, .is_depth = true}), DRAWS);
    assert_between(count_exact((struct making){.unevenness = 0.2}), 0.95 * DRAWS, DRAWS);
}

static void noise_hum_and_dwelling_are_measured(void **state)
{
    (void)state;
    const struct making makings[] = {
        {.noise_V = 3e-4},
        {.code_V = 3e-4, .noise_V = 3e-4},
        {.code_V = 2.7e-3, .noise_V = 1.4e-3},
        {.noise_V = 3e-4, .hum_V = 2e-3},
        {.noise_V = 3e-4, .hum_V = 0.02},
        {.noise_V = 0.02},
        {.code_V = 0.04},
        {0},
    };
    for (size_t i = 0; i < sizeof makings / sizeof *makings; i++)
        assert_int_equal(count_exact(makings[i]), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_with_uneven_steps_are_exact),
        cmocka_unit_test(noise_hum_and_dwelling_are_measured),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
