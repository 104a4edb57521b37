/* The filter of whole bins, held to the same noise followed sample by sample. Each source of noise
 * is fed in alone at each sample; the squares of all those responses add up to the bins'
 * covariance, which whitening must turn into the identity. */
#include <math.h>

#include "daemon/fit/charge/kalman.h"
#include "tests/check.h"

#define SAMPLE_S 1e-5

enum {
    BINS = 12
};

enum source {
    THINNING,
    ESCAPE,
    GRAIN,
    WANDER,
    WHITE,
    SOURCES
};

struct bench {
    struct charge_noise noise;
    int samples; /* In a bin. */
    struct bins bins;
    struct flow flow;
};

static double pass(double tail_s, double input, double *state)
{
    const double kept = tail_s > 0 ? exp(-SAMPLE_S / tail_s) : 0;
    return *state = kept * *state + (isinf(tail_s) ? 1 : 1 - kept) * input;
}

/* The bins' sums from one deviation of `source` at sample `when`. */
static void respond(const struct bench *bench, enum source source, int when, double *sums)
{
    const struct charge_noise *noise = &bench->noise;
    const double tail_s = noise->tail_s - noise->blur_s, kept = exp(-SAMPLE_S / noise->wander_s);
    double mean_light = 0, light = 0, output = 0, wander = 0, walk = 0, lead = 0;
    for (int i = 0; i < BINS * bench->samples; i++) {
        const int bin = i / bench->samples;
        const double charge = bench->flow.charge[bin] / bench->samples;
        double kicks[SOURCES] = {0};
        kicks[source] = i == when;
        walk += kicks[ESCAPE] * sqrt(noise->shot * noise->regular * charge);
        const double escapes = bench->flow.chance[bin] * walk - lead;
        lead += escapes;
        pass(tail_s, charge, &mean_light);
        pass(tail_s, escapes + kicks[THINNING] * sqrt(noise->shot * (1 - noise->regular) * charge),
             &light);
        pass(noise->is_summed ? INFINITY : noise->blur_s,
             light + kicks[GRAIN] * sqrt(noise->grain * mean_light), &output);
        wander = kept * wander + kicks[WANDER] * sqrt(noise->wander * (i ? 1 - kept * kept : 1));
        sums[bin] += output + wander + kicks[WHITE] * sqrt(noise->white);
    }
}

static void set_up(struct bench *bench)
{
    bench->noise.per_signal = bench->noise.shot + bench->noise.grain;
    bench->bins.count = BINS;
    for (int i = 0; i < BINS; i++) {
        bench->bins.edge_s[i + 1] = (i + 1) * bench->samples * SAMPLE_S;
        bench->bins.exposure[i] = bench->samples;
        bench->flow.charge[i] = i < 3 ? 0 : 5 * exp(i / 3.0);
        bench->flow.chance[i] = 1 - 0.07 * i;
    }
}

static void check_whitening(struct charge_noise noise, int samples)
{
    struct bench bench = {noise, samples};
    struct kalman kalman;
    double covariance[BINS][BINS] = {0};
    set_up(&bench);
    kalman_build(&bench.bins, &bench.noise, &bench.flow, &kalman);
    for (enum source source = 0; source < SOURCES; source++)
        for (int when = 0; when < BINS * samples; when++) {
            double sums[CHARGE_ROWS] = {0};
            respond(&bench, source, when, sums);
            kalman_whiten(&kalman, &sums, 1);
            for (int i = 0; i < BINS * BINS; i++)
                covariance[i / BINS][i % BINS] += sums[i / BINS] * sums[i % BINS];
        }
    for (int i = 0; i < BINS * BINS; i++)
        assert_near(covariance[i / BINS][i % BINS], i / BINS == i % BINS, 1e-9);
}

static void an_amplifier_with_a_wandering_baseline(void **state)
{
    (void)state;
    check_whitening(
        (struct charge_noise){.shot = 2, .tail_s = 7e-5, .white = 1, .wander = 3, .wander_s = 1e-4},
        5);
}

static void an_integrator(void **state)
{
    (void)state;
    check_whitening((struct charge_noise){.shot = 2, .is_summed = true, .white = 4, .wander_s = 1},
                    3);
}

static void an_integrator_behind_a_phosphor(void **state)
{
    (void)state;
    check_whitening(
        (struct charge_noise){
            .shot = 2, .grain = 1, .tail_s = 9e-5, .is_summed = true, .white = 4, .wander_s = 1},
        1);
}

/* Within a longer bin, the second pole and the escapes' lead are only approximated. */
static void a_phosphor_behind_regular_escapes(void **state)
{
    (void)state;
    check_whitening((struct charge_noise){.shot = 2,
                                          .grain = 1,
                                          .regular = 0.7,
                                          .tail_s = 9e-5,
                                          .blur_s = 1e-5,
                                          .white = 0.1,
                                          .wander_s = 1},
                    1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_amplifier_with_a_wandering_baseline),
        cmocka_unit_test(an_integrator),
        cmocka_unit_test(an_integrator_behind_a_phosphor),
        cmocka_unit_test(a_phosphor_behind_regular_escapes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
