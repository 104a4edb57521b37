/* Whether a run's first scans show the level before the ramp. */
#include <gsl/gsl_randist.h>

#include "daemon/analysis/initial_level.h"
#include "daemon/analysis/settings_table.h"
#include "tests/check.h"

enum {
    SCANS = 40000,
    SEEDS = 16
};

#define CODE_V 3e-4

struct shape {
    double rest_scans, slope_V; /* The slope is per scan. */
    double stair_scans;         /* Or 1. */
    double dump_scan;           /* From here it falls a hundred times as fast. */
    double noise_V, hum_V;
};

static void make_codes(struct shape shape, double sign, gsl_rng *random, int32_t codes[SCANS])
{
    for (size_t i = 0; i < SCANS; i++) {
        const double moved =
            ceil(fmax((double)i - shape.rest_scans, 0) / shape.stair_scans) * shape.stair_scans +
            100 * fmax((double)i - shape.dump_scan, 0);
        const double volts = 5 - sign * shape.slope_V * moved +
                             shape.hum_V * sin((double)i * M_PI / 1000) +
                             gsl_ran_gaussian(random, shape.noise_V);
        codes[i] = (int32_t)lround(volts / CODE_V);
    }
}

static struct initial_level look(const struct barrier *barrier, const int32_t *codes,
                                 size_t block_scans)
{
    struct initial_level initial = {barrier, {.polynomial_V = {0, CODE_V}}};
    for (size_t first = 0; first < SCANS; first += block_scans)
        initial_level_add(&initial, codes + first,
                          first + block_scans < SCANS ? block_scans : SCANS - first);
    initial_level_finish(&initial);
    return initial;
}

/* The seeds in which a level is found. It must be right, and the same for any blocks. */
static int count_found(struct shape shape)
{
    static int32_t codes[SCANS];
    struct error error;
    struct settings *settings = settings_new();
    settings_declare(settings, analysis_settings);
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    int found = 0;
    for (int seed = 0; seed < SEEDS; seed++) {
        assert_true(
            settings_set(settings, "ramp.polarity", seed % 2 ? "negative" : "positive", &error));
        struct barrier *barrier = barrier_new(settings, &error);
        make_codes(shape, seed % 2 ? -1 : 1, random, codes);
        const struct initial_level whole = look(barrier, codes, SCANS),
                                   cut = look(barrier, codes, 7);
        assert_int_equal(whole.is_found, cut.is_found);
        if (whole.is_found) {
            assert_near(cut.level_V, whole.level_V, 0);
            assert_near(whole.level_V, 5, 2e-3 + shape.hum_V);
        }
        found += whole.is_found;
        barrier_free(barrier);
    }
    gsl_rng_free(random);
    settings_free(settings);
    return found;
}

static void a_rest_is_found(void **state)
{
    (void)state;
    const struct shape shapes[] = {
        {256, 1e-4, 1, SCANS, 3e-4},         {256, 1e-4, 1, SCANS, 0},
        {256, 1e-4, 10, SCANS, 3e-4},        {256, 1e-2, 1, SCANS, 3e-3},
        {3000, 1e-6, 1, SCANS, 3e-4},        {30000, 1e-4, 1, SCANS, 3e-4},
        {12000, 1e-4, 1, SCANS, 3e-4, 5e-3},
    };
    for (size_t i = 0; i < sizeof shapes / sizeof shapes[0]; i++)
        assert_int_equal(count_found(shapes[i]), SEEDS);
}

static void a_ramp_under_way_is_no_rest(void **state)
{
    (void)state;
    const struct shape shapes[] = {
        {0, 1e-4, 1, SCANS, 3e-4},       {0, 1e-6, 1, SCANS, 3e-4},    {0, 1e-6, 1, SCANS, 0},
        {0, 0, 1, SCANS, 3e-4},          {-1, 1e-4, 300, SCANS, 3e-4}, {0, 1e-5, 1, 30000, 3e-4},
        {0, 1e-4, 1, SCANS, 3e-4, 5e-3},
    };
    for (size_t i = 0; i < sizeof shapes / sizeof shapes[0]; i++)
        assert_int_equal(count_found(shapes[i]), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rest_is_found),
        cmocka_unit_test(a_ramp_under_way_is_no_rest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
