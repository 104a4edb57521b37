/* The curve of counts, against sums over the curve of escapes and finite differences. */
#include "daemon/fit/constants.h"
#include "daemon/fit/likelihood.h"
#include "daemon/fit/task.h"
#include "tests/check.h"

#define TEMPERATURE_K 2.66
#define LENGTH_M 0.01
#define SPEED_V_PER_S 10.0
#define PARTICLE_KG 4e-28 /* It bounces in 2 kT/q, well short of where the bounce is held. */

static const struct effects {
    double bounce_s, mass_kg, halving_cylinders, decay_s;
} all_effects[] = {
    {.bounce_s = 100e-6},       {.bounce_s = 2e-3},  {.mass_kg = PARTICLE_KG},
    {.halving_cylinders = 0.5}, {.decay_s = 2e-6},   {.decay_s = 30e-6},
    {.decay_s = 400e-6},        {.decay_s = 100e-3}, {0, PARTICLE_KG, 0.5, 50e-6},
};

#define EFFECTS_END (all_effects + sizeof all_effects / sizeof *all_effects)

static const struct parameters plasma = {TEMPERATURE_K * VOLTS_PER_KELVIN, 3, 398, 400};

static struct model model_with(const struct effects *effects)
{
    struct tpar_setup options = setup_defaults();
    options.length_m = LENGTH_M;
    options.density_per_m3 = 1e14;
    options.plasma_radius_m = 1e-3;
    options.bounce_time_s = effects->bounce_s;
    options.mass_kg = effects->mass_kg;
    options.response_time_s = effects->decay_s;
    options.halving_particles =
        effects->halving_cylinders * tpar_debye_cylinder_count(TEMPERATURE_K, LENGTH_M);
    const struct survey survey = {NO_CLUSTERS, SPEED_V_PER_S};
    return task_from_options(&(struct tpar_record){0}, &options, &survey, false).model;
}

enum {
    STEPS = 2000
};

static double arrived(const struct shape *escapes, const struct effects *effects, double barrier_V)
{
    const double speed_m_per_s = sqrt(2 * BOLTZMANN_J_PER_K * TEMPERATURE_K / effects->mass_kg);
    const double bounce_V = SPEED_V_PER_S * (effects->bounce_s + 2 * LENGTH_M / speed_m_per_s);
    const int steps = bounce_V > 0 ? (effects->decay_s > 0 ? STEPS / 20 : STEPS) : 1;
    double counts = 0;
    for (int i = 0; i < steps; i++)
        counts += shape_counts_above(escapes, barrier_V + bounce_V * (i + 0.5) / steps) / steps;
    const double halving = effects->halving_cylinders * plasma.cylinder_counts;
    return halving > 0 ? halving / M_LN2 * (1 - exp2(-counts / halving)) : counts;
}

static double counted(const struct shape *escapes, const struct effects *effects, double barrier_V)
{
    const double decay_V = SPEED_V_PER_S * effects->decay_s;
    if (decay_V == 0)
        return arrived(escapes, effects, barrier_V);
    const double step_V = fmin(20 * decay_V, 40 * plasma.thermal_V) / STEPS;
    double counts = 0;
    for (int i = 0; i < STEPS; i++)
        counts += arrived(escapes, effects, barrier_V + (i + 0.5) * step_V) *
                  exp(-i * step_V / decay_V) * -expm1(-step_V / decay_V);
    return counts;
}

static void counts_are_the_escapes_delayed_and_thinned(void **state)
{
    (void)state;
    for (const struct effects *effects = all_effects; effects < EFFECTS_END; effects++) {
        const struct model model = model_with(effects);
        struct shape counts, escapes;
        model_shape(&model, &plasma, &counts);
        escapes = counts;
        model_undo_response(&model, &escapes);
        for (int u = 9; u >= -8; u--) {
            const double barrier_V = plasma.centre_V + u * plasma.thermal_V;
            assert_near(shape_counts_above(&counts, barrier_V) /
                            counted(&escapes, effects, barrier_V),
                        1, 2e-3);
        }
    }
}

static void gradient_matches_finite_differences(void **state)
{
    (void)state;
    struct bins bins = {.count = 40, .strays_per_V = 1};
    for (size_t i = 0; i <= bins.count; i++) {
        bins.edge_V[i] = plasma.centre_V + (8 - 0.3 * (double)i) * plasma.thermal_V;
        bins.counts[i] = floor(exp(0.1 * (double)i));
        bins.exposure[i] = 1e-3;
        bins.live[i] = 1;
    }
    for (const struct effects *effects = all_effects; effects < EFFECTS_END; effects++) {
        const struct model model = model_with(effects);
        const struct problem problem = {&model, &bins, false};
        const struct point point = problem_point(&problem, &plasma);
        struct cost cost, above, below;
        problem_cost(&problem, &point, &cost);
        for (size_t k = LOG_THERMAL; k <= LAST_U; k++) {
            const double step = 1e-4;
            struct point moved = point;
            moved.x[k] += step;
            problem_cost(&problem, &moved, &above);
            moved.x[k] -= 2 * step;
            problem_cost(&problem, &moved, &below);
            const double slope = (above.value - below.value) / (2 * step);
            assert_near(cost.gradient[k], slope, 5e-3 * fabs(slope));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_are_the_escapes_delayed_and_thinned),
        cmocka_unit_test(gradient_matches_finite_differences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
