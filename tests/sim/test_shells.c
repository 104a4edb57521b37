/* The fast shell Monte Carlo against Appendix B done literally. */
#include <stdlib.h>

#include "drivers/sim/literal.h"
#include "drivers/sim/random.h"
#include "drivers/sim/shot.h"
#include "drivers/sim/tournament.h"
#include "proto/memory.h"
#include "tests/check.h"
#include "tests/sim/support.h"

enum {
    SHOTS = 600,
    TRAITS = 6,
    MOST_ESCAPES = 1000,
};

typedef void generator(const struct sim_plasma *, uint64_t, uint64_t, double *, size_t);

static void draw_traits(generator *generate, const struct sim_plasma *plasma, uint64_t seed,
                        size_t count, double traits[TRAITS][SHOTS])
{
    for (size_t shot = 0; shot < SHOTS; shot++) {
        double v[MOST_ESCAPES];
        generate(plasma, seed, shot, v, count);
        const size_t last = count - 1;
        const double each[TRAITS] = {v[0],
                                     v[last],
                                     v[0] - v[1],
                                     v[count / 10] - v[count / 2],
                                     v[count / 2] - v[last],
                                     v[last - 1] - v[last]};
        for (size_t i = 0; i < TRAITS; i++)
            traits[i][shot] = each[i];
    }
}

static double worst_distance(struct sim_plasma fast, struct sim_plasma literal, size_t count)
{
    static double ours[TRAITS][SHOTS], theirs[TRAITS][SHOTS];
    draw_traits(sim_first_escapes, &fast, 1, count, ours);
    draw_traits(sim_literal_escapes, &literal, 2, count, theirs);
    double worst = 0;
    for (size_t i = 0; i < TRAITS; i++)
        worst = fmax(worst, ks_distance(ours[i], theirs[i], SHOTS));
    return worst;
}

static void assert_like_literal(struct sim_plasma plasma, size_t count)
{
    assert_between(worst_distance(plasma, plasma, count), 0, KS_LIMIT);
}

static void a_quarter_cylinder_is_like_the_literal(void **state)
{
    (void)state;
    assert_like_literal(narrow_plasma(2.66, 12000), 100);
}

static void three_cold_cylinders_are_like_the_literal(void **state)
{
    (void)state;
    assert_like_literal(narrow_plasma(0.3, 8000), 135);
}

static void a_plasma_narrower_than_a_debye_length_is_like_the_literal(void **state)
{
    (void)state;
    assert_like_literal(narrow_plasma(30000, 5000), 200);
}

static void a_trap_emptied_is_like_the_literal(void **state)
{
    (void)state;
    const struct sim_plasma plasma = narrow_plasma(0.3, 600);
    assert_like_literal(plasma, sim_particle_count(&plasma));
}

static void a_hot_tail_is_like_the_literal(void **state)
{
    (void)state;
    struct sim_plasma plasma = narrow_plasma(1, 8000);
    plasma.hot_share = 0.02;
    plasma.hot_factor = 5;
    assert_like_literal(plasma, 80);
}

static void the_comparison_sees_a_few_percent_in_temperature(void **state)
{
    (void)state;
    assert_true(worst_distance(narrow_plasma(2.66 * 1.06, 12000), narrow_plasma(2.66, 12000), 100) >
                KS_LIMIT);
}

static void the_tournament_is_the_papers_update_rule(void **state)
{
    (void)state;
    enum {
        COUNT = 777
    };
    gsl_rng *random = sim_random_new(1, SIM_RANDOM_PLASMA, 0);
    struct shell shells[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        shells[i] = (struct shell){500 * gsl_rng_uniform(random), log(1e4 / (i + 1))};
    gsl_rng_free(random);
    double energies[COUNT];
    tournament_play(shells, COUNT, energies, COUNT);

    for (size_t escape = 0; escape < COUNT; escape++) {
        size_t best = 0;
        for (size_t i = 0; i < COUNT; i++)
            best = shells[i].energy > shells[best].energy ? i : best;
        assert_near(energies[escape], shells[best].energy, 1e-9);
        shells[best].energy = -INFINITY;
        for (size_t i = 0; i < COUNT; i++)
            shells[i].energy -= fmin(shells[i].depth, shells[best].depth);
    }
}

static void a_shot_depends_on_seed_and_number(void **state)
{
    (void)state;
    const struct sim_plasma plasma = sim_paper_plasma(2.66);
    const uint64_t seeds[] = {1, 1, 1, 2, 1 + (1ULL << 32)}, shots[] = {0, 0, 1, 0, 0};
    double escape_V[COUNT_OF(seeds)][100];
    for (size_t i = 0; i < COUNT_OF(seeds); i++)
        sim_first_escapes(&plasma, seeds[i], shots[i], escape_V[i], 100);
    assert_memory_equal(escape_V[0], escape_V[1], sizeof escape_V[0]);
    for (size_t i = 2; i < COUNT_OF(seeds); i++)
        assert_memory_not_equal(escape_V[i - 1], escape_V[i], sizeof escape_V[0]);
    assert_memory_not_equal(escape_V[0], escape_V[4], sizeof escape_V[0]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_quarter_cylinder_is_like_the_literal),
        cmocka_unit_test(three_cold_cylinders_are_like_the_literal),
        cmocka_unit_test(a_plasma_narrower_than_a_debye_length_is_like_the_literal),
        cmocka_unit_test(a_trap_emptied_is_like_the_literal),
        cmocka_unit_test(a_hot_tail_is_like_the_literal),
        cmocka_unit_test(the_comparison_sees_a_few_percent_in_temperature),
        cmocka_unit_test(the_tournament_is_the_papers_update_rule),
        cmocka_unit_test(a_shot_depends_on_seed_and_number),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
