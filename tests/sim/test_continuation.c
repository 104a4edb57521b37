/* Whole shots against the shell Monte Carlo carried to an empty trap, and the mean curve against
 * direct integration of the paper's equation. */
#include <gsl/gsl_statistics_double.h>
#include <stdio.h>
#include <stdlib.h>

#include "drivers/sim/continuum.h"
#include "drivers/sim/shot.h"
#include "proto/memory.h"
#include "tests/check.h"
#include "tests/sim/support.h"

enum {
    PARTICLES = 30000,
    SHOTS = 60,
    STRETCHES = 6,
    GAPS = 200,
};

/* Of each stretch of the continuation, in each shot. */
struct traits {
    double fall_V[STRETCHES][SHOTS];
    double roughness[STRETCHES][SHOTS]; /* Of its first gaps: standard deviation over mean. */
};

static void take_traits(const double *escape_V, size_t first, size_t total, size_t shot,
                        struct traits *traits)
{
    const double shares[STRETCHES + 1] = {0, 0.02, 0.1, 0.3, 0.6, 0.9, 0.999};
    for (size_t i = 0; i < STRETCHES; i++) {
        const double *from = escape_V + first + (size_t)(shares[i] * (total - first));
        const double *to = escape_V + first + (size_t)(shares[i + 1] * (total - first));
        traits->fall_V[i][shot] = *from - *to;
        double gaps_V[GAPS];
        for (size_t j = 0; j < GAPS; j++)
            gaps_V[j] = from[j] - from[j + 1];
        traits->roughness[i][shot] =
            gsl_stats_sd(gaps_V, 1, GAPS) / gsl_stats_mean(gaps_V, 1, GAPS);
    }
}

/* Within 4 standard errors and the allowance. */
static void assert_same_mean(const double *a, const double *b, double allowance)
{
    const double variance = gsl_stats_variance(a, 1, SHOTS) + gsl_stats_variance(b, 1, SHOTS);
    assert_near(gsl_stats_mean(a, 1, SHOTS), gsl_stats_mean(b, 1, SHOTS),
                4 * sqrt(variance / SHOTS) + allowance);
}

static void compare(double temperature_K, bool scatter_is_thermal)
{
    const struct sim_plasma plasma = narrow_plasma(temperature_K, PARTICLES);
    const size_t total = sim_particle_count(&plasma);
    struct sim_shots *shots = sim_shots_new(&plasma);
    const size_t last_exact = sim_shots_exact_count(shots) - 1;
    double *escape_V = memory_new(total, sizeof *escape_V);
    struct traits exact, continued;
    for (size_t shot = 0; shot < SHOTS; shot++) {
        sim_first_escapes(&plasma, 1, shot, escape_V, total);
        take_traits(escape_V, last_exact, total, shot, &exact);
        sim_shots_begin(shots, 2, shot);
        assert_int_equal(sim_shots_read(shots, escape_V, total), total);
        take_traits(escape_V, last_exact, total, shot, &continued);
    }
    free(escape_V);
    sim_shots_free(shots);

    for (size_t i = 0; i < STRETCHES; i++) {
        assert_same_mean(continued.fall_V[i], exact.fall_V[i], 0);
        assert_same_mean(continued.roughness[i], exact.roughness[i], 0.005);
        if (scatter_is_thermal)
            assert_near(log(gsl_stats_sd(continued.fall_V[i], 1, SHOTS) /
                            gsl_stats_sd(exact.fall_V[i], 1, SHOTS)),
                        0, 4 / sqrt(SHOTS - 1));
    }
}

static void a_cold_plasma_goes_on_as_the_exact_one(void **state)
{
    (void)state;
    compare(1, false);
}

static void a_warm_plasma_goes_on_as_the_exact_one(void **state)
{
    (void)state;
    compare(100, true);
}

static void a_hot_plasma_goes_on_as_the_exact_one(void **state)
{
    (void)state;
    compare(30000, true);
}

static double barrier_at(const struct continuum_point *points, double escaped)
{
    while (points[1].escaped < escaped)
        points++;
    const double share = (escaped - points[0].escaped) / (points[1].escaped - points[0].escaped);
    return (1 - share) * (points[0].thermal_V + points[0].charge_V) +
           share * (points[1].thermal_V + points[1].charge_V);
}

static void the_mean_curve_matches_direct_integration(void **state)
{
    (void)state;
    FILE *file = fopen(REFERENCE_FOLDER "/beck_curve.csv", "r");
    assert_non_null(file);
    struct continuum_point *points = NULL;
    struct sim_plasma solved = {0};
    size_t checked = 0, point_count;
    for (char line[256]; fgets(line, sizeof line, file);) {
        double cell[9];
        char *rest = line;
        for (size_t i = 0; i < COUNT_OF(cell); i++)
            cell[i] = strtod(rest + (i > 0), &rest);
        const double psi0 = cell[6], barrier_V = cell[7], escaped = cell[8];
        if (escaped == 0 || psi0 > 15)
            continue;
        if (cell[0] != solved.temperature_K || cell[2] != solved.radius_m) {
            solved = (struct sim_plasma){cell[0], cell[1], cell[2], cell[3], cell[4]};
            free(points);
            points = continuum_solve(&solved, &point_count);
        }
        /* The simulator rounds the number of particles down, which may cost one shell. */
        const double shell_V = sim_centre_V(&solved) / sim_particle_count(&solved);
        assert_near(barrier_at(points, escaped), barrier_V - shell_V / 2,
                    shell_V / 2 + 1e-3 * sim_thermal_V(&solved));
        checked++;
    }
    assert_true(checked > 30);
    free(points);
    fclose(file);
}

static void every_particle_leaves_in_order(void **state)
{
    (void)state;
    const struct sim_plasma plasmas[] = {sim_paper_plasma(0.3),     sim_paper_plasma(30000),
                                         narrow_plasma(0.01, 10.5), narrow_plasma(1e5, 10.5),
                                         narrow_plasma(300, 10002), narrow_plasma(1e5, 10020)};
    for (size_t i = 0; i < COUNT_OF(plasmas); i++) {
        struct sim_shots *shots = sim_shots_new(&plasmas[i]);
        sim_shots_begin(shots, 1, 0);
        size_t count = 0;
        for (double last_V = INFINITY, escape_V; sim_shots_read(shots, &escape_V, 1); count++) {
            assert_between(escape_V, 0, last_V);
            last_V = escape_V;
        }
        assert_int_equal(count, sim_particle_count(&plasmas[i]));
        sim_shots_free(shots);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cold_plasma_goes_on_as_the_exact_one),
        cmocka_unit_test(a_warm_plasma_goes_on_as_the_exact_one),
        cmocka_unit_test(a_hot_plasma_goes_on_as_the_exact_one),
        cmocka_unit_test(the_mean_curve_matches_direct_integration),
        cmocka_unit_test(every_particle_leaves_in_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
