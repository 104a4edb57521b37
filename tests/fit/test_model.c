/* The model and its likelihood, against independent integrations and finite differences. */
#include <stdio.h>
#include <stdlib.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/likelihood.h"
#include "tests/check.h"

static struct tpar_options plasma_options(double density_per_m3, double radius_m)
{
    struct tpar_options options;
    tpar_options_init(&options);
    options.length_m = 0.01;
    options.density_per_m3 = density_per_m3;
    options.plasma_radius_m = radius_m;
    return options;
}

static double centre_V(const struct tpar_options *options)
{
    const double radius_m = options->plasma_radius_m;
    return CHARGE_C * options->density_per_m3 * radius_m * radius_m / (4 * EPSILON_0_F_PER_M) *
           (1 + 2 * log(options->wall_radius_m / radius_m));
}

static void curve_matches_direct_integration(void **state)
{
    (void)state;
    FILE *file = fopen(REFERENCE_FOLDER "/beck_curve.csv", "r");
    char line[256];
    assert_true(file && fgets(line, sizeof line, file));
    size_t rows = 0;
    double worst = 0;
    for (; fgets(line, sizeof line, file); rows++) {
        double cells[9];
        char *rest = line;
        for (size_t i = 0; i < 9; i++, rest++)
            cells[i] = strtod(rest, &rest);
        struct tpar_options options = plasma_options(cells[1], cells[2]);
        options.length_m = cells[3];
        options.wall_radius_m = cells[4];
        const struct model model = model_from_options(&options, false, false);
        const struct parameters parameters = {cells[0] * VOLTS_PER_KELVIN, centre_V(&options),
                                              tpar_debye_cylinder_count(cells[0], cells[3])};
        struct shape shape;
        model_shape(&model, &parameters, &shape);
        const double error = shape_counts_above(&shape, cells[7]) / cells[8] - 1;
        assert_near(error, 0, 1e-4);
        worst = fmax(worst, fabs(error));
    }
    fclose(file);
    assert_int_equal(rows, 96);
    print_message("worst relative error in N_esc: %.2g\n", worst);
}

static void fill_bins(const struct parameters *parameters, struct bins *bins)
{
    bins->count = 37;
    for (size_t i = 0; i <= bins->count; i++) {
        bins->edge_V[i] = parameters->centre_V + (9 - 0.25 * (double)i) * parameters->thermal_V;
        bins->counts[i] = floor(exp(0.15 * (double)i)) - (double)(i % 2);
        bins->exposure[i] = 1e-3;
        bins->live[i] = 1 - 0.003 * (double)i;
    }
}

/* A plasma of each kind: wide, narrow, under the constraint, with a free amplitude, and the line.
 */
static void for_each_problem(void (*check)(const struct problem *, const struct point *))
{
    for (int kind = 0; kind < 5; kind++) {
        struct tpar_options options = plasma_options(1e14, kind == 1 ? 1e-4 : 1e-3);
        const struct parameters parameters = {26.6 * VOLTS_PER_KELVIN, centre_V(&options), 3000,
                                              400};
        if (kind == 2) {
            options.particles = 1e14 * M_PI * 1e-6 * options.length_m;
            options.density_per_m3 = options.plasma_radius_m = 0;
        }
        struct model model = model_from_options(&options, kind >= 3, true);
        model.is_line = kind == 4;
        struct bins bins;
        fill_bins(&parameters, &bins);
        const struct problem problem = {&model, &bins, true};
        const struct point point = problem_point(&problem, &parameters);
        check(&problem, &point);
    }
}

static void check_gradient(const struct problem *problem, const struct point *point)
{
    struct cost cost, above, below;
    problem_cost(problem, point, &cost);
    /* The derivative by the radius of a narrow plasma is interpolated, to about a percent. */
    const double tolerance = problem->model->plasma.radius_m == 1e-4 ? 1e-2 : 1e-4;
    for (size_t k = 0; k < PARAMETERS; k++) {
        if (!(problem_free_variables(problem) >> k & 1))
            continue;
        const double step = k == BACKGROUND ? 1e-2 : 1e-5;
        struct point moved = *point;
        moved.x[k] += step;
        problem_cost(problem, &moved, &above);
        moved.x[k] -= 2 * step;
        problem_cost(problem, &moved, &below);
        const double slope = (above.value - below.value) / (2 * step);
        assert_near(cost.gradient[k], slope, tolerance * fabs(slope));
    }
}

static void gradient_matches_finite_differences(void **state)
{
    (void)state;
    for_each_problem(check_gradient);
}

static void check_portable_cost(const struct problem *problem, const struct point *point)
{
    struct model model = *problem->model;
    model.kernels = &portable_kernels;
    struct cost best, portable;
    problem_cost(problem, point, &best);
    problem_cost(&(struct problem){&model, problem->bins, true}, point, &portable);
    assert_near(best.value, portable.value, 1e-11 * fabs(portable.value));
    for (size_t i = 0; i < PARAMETERS; i++) {
        const double scale = sqrt(portable.information[i][i]);
        assert_near(best.gradient[i], portable.gradient[i], 1e-9 * scale);
        for (size_t j = 0; j < PARAMETERS; j++)
            assert_near(best.information[i][j], portable.information[i][j],
                        1e-10 * scale * sqrt(portable.information[j][j]) + 1e-20);
    }
}

static void vector_kernels_agree_with_portable_ones(void **state)
{
    (void)state;
    if (best_kernels() == &portable_kernels)
        skip();
    for_each_problem(check_portable_cost);

    double times[101], values[2][101], sums[2][5];
    for (size_t i = 0; i < 101; i++)
        times[i] = 0.01 * (double)i;
    const struct kernels *both[2] = {best_kernels(), &portable_kernels};
    for (size_t k = 0; k < 2; k++) {
        both[k]->evaluate_cubic((double[]){3, -2, 0.5, 7}, 0.4, times, 101, values[k]);
        both[k]->sum_moments(values[k], 101, sums[k]);
    }
    for (size_t i = 0; i < 101; i++)
        assert_near(values[0][i], values[1][i], 1e-14);
    for (size_t i = 0; i < 5; i++)
        assert_near(sums[0][i], sums[1][i], 1e-11);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(curve_matches_direct_integration),
        cmocka_unit_test(gradient_matches_finite_differences),
        cmocka_unit_test(vector_kernels_agree_with_portable_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
