/* The threshold and the share of pulses above it, for spectra whose truth is known. */
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_sort.h>

#include "daemon/analysis/pulses/spectrum.h"
#include "proto/memory.h"
#include "tests/check.h"

enum {
    DRAWS = 25
};

/* Gamma distributed with a mean of 1 V, and clipped at 2 V. */
static struct heights draw(gsl_rng *random, double shape, double threshold_V, size_t count)
{
    struct heights heights = {threshold_V};
    while (heights.count < count) {
        heights.each_V[heights.count] = fmin(gsl_ran_gamma(random, shape, 1 / shape), 2);
        heights.count += heights.each_V[heights.count] >= threshold_V;
    }
    gsl_sort(heights.each_V, 1, count);
    return heights;
}

static void the_share_is_right_within_its_uncertainty(void **state)
{
    (void)state;
    const struct {
        double shape, threshold_V, most_uncertainty;
    } cases[] = {{1, 0.1, 0.06}, {1, 0.3, 0.15}, {3, 0.3, 0.05}, {30, 0.5, 0.005}};
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const double shape = cases[i].shape;
        const double truth = gsl_cdf_gamma_Q(cases[i].threshold_V, shape, 1 / shape);
        double error = 0, uncertainty = 0, squares = 0;
        for (int k = 0; k < DRAWS; k++) {
            const struct heights heights = draw(random, shape, cases[i].threshold_V, 1000);
            const struct pulse_share share = spectrum_share(&heights);
            error += log(share.value / truth) / DRAWS;
            squares += pow(log(share.value / truth), 2) / DRAWS;
            uncertainty += share.uncertainty / DRAWS;
        }
        assert_between(uncertainty, 0, cases[i].most_uncertainty);
        assert_near(error, 0, 3 * uncertainty / sqrt(DRAWS));
        assert_between(sqrt(squares), 0, uncertainty * (1 + 3 / sqrt(2 * DRAWS)));
    }
    gsl_rng_free(random);
}

static void the_tip_of_a_spectrum_tells_nothing(void **state)
{
    (void)state;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    struct heights heights = draw(random, 1, 1.2, 200);
    assert_between(spectrum_share(&heights).uncertainty, 0.25, INFINITY);
    heights = draw(random, 1, 2, 200);
    assert_true(isinf(spectrum_share(&heights).uncertainty));
    heights = draw(random, 1, 0.1, 5);
    assert_true(isinf(spectrum_share(&heights).uncertainty));
    gsl_rng_free(random);
}

static void the_threshold_suits_the_spectrum_and_the_noise(void **state)
{
    (void)state;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    struct heights heights = draw(random, 100, 0.01, 1000);
    assert_near(spectrum_threshold_V(&heights), 0.5, 0.01);
    heights = draw(random, 1, 0.01, 1000);
    assert_near(spectrum_threshold_V(&heights), (M_LN2 + 0.01) / 8, 0.015);
    heights = draw(random, 1, 0.3, 1000);
    assert_near(spectrum_threshold_V(&heights), 0.3, 0);
    gsl_rng_free(random);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_share_is_right_within_its_uncertainty),
        cmocka_unit_test(the_tip_of_a_spectrum_tells_nothing),
        cmocka_unit_test(the_threshold_suits_the_spectrum_and_the_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
