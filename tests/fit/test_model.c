/* The model and its likelihood, against independent integrations and finite differences. */
#include <stdio.h>
#include <stdlib.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/curves/beck_nodes.h"
#include "daemon/fit/curves/curves.h"
#include "daemon/fit/likelihood.h"
#include "daemon/fit/task.h"
#include "tests/check.h"

static struct tpar_setup plasma_options(double density_per_m3, double radius_m)
{
    struct tpar_setup options = setup_defaults();
    options.length_m = 0.01;
    options.density_per_m3 = density_per_m3;
    options.plasma_radius_m = radius_m;
    return options;
}

static double centre_V(const struct tpar_setup *options)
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
        struct tpar_setup options = plasma_options(cells[1], cells[2]);
        options.length_m = cells[3];
        options.wall_radius_m = cells[4];
        const struct model model = task_from_options(&(struct tpar_record){0}, &options,
                                                     &(struct survey){NO_CLUSTERS}, false)
                                       .model;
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
    bins->strays_per_V = 1 / parameters->thermal_V;
    for (size_t i = 0; i <= bins->count; i++) {
        bins->edge_V[i] = parameters->centre_V + (9 - 0.25 * (double)i) * parameters->thermal_V;
        bins->counts[i] = floor(exp(0.15 * (double)i)) - (double)(i % 2);
        bins->exposure[i] = 1e-3;
        bins->held[i] = 0;
        bins->live[i] = 1 - 0.003 * (double)i;
    }
}

/* A plasma of each kind: wide, narrow, under the constraint, with a free amplitude, and the line.
 */
static void for_each_problem(void (*check)(const struct problem *, const struct point *))
{
    for (int kind = 0; kind < 5; kind++) {
        struct tpar_setup options = plasma_options(1e14, kind == 1 ? 1e-4 : 1e-3);
        const struct parameters parameters = {26.6 * VOLTS_PER_KELVIN, centre_V(&options), 3000,
                                              400};
        if (kind == 2) {
            options.particles = 1e14 * M_PI * 1e-6 * options.length_m;
            options.density_per_m3 = options.plasma_radius_m = 0;
        }
        options.free_amplitude = kind >= 3;
        struct model model = task_from_options(&(struct tpar_record){0}, &options,
                                               &(struct survey){NO_CLUSTERS}, true)
                                 .model;
        model.kind = kind == 4 ? &line_curve : &beck_curve;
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
    const struct parameters parameters = problem_parameters(problem, point);
    struct shape shape;
    model_shape(problem->model, &parameters, &shape);
    struct cost costs[2];
    const struct kernels *both[2] = {best_kernels(), &kernels_portable};
    for (size_t k = 0; k < 2; k++) {
        struct expectation expected;
        both[k]->expect(&shape, problem->bins, &expected);
        both[k]->sum_cost(problem->bins, &expected, &costs[k]);
    }
    const struct cost best = costs[0], portable = costs[1];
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
    if (best_kernels() == &kernels_portable)
        skip();
    for_each_problem(check_portable_cost);

    for (int log_radius = 0; log_radius <= 3; log_radius++) {
        const struct beck_geometry geometry = {7, log_radius, -0.5};
        struct curve_nodes nodes;
        struct curve best, portable;
        VECTOR_BEST(beck_nodes)(geometry, &nodes);
        best_kernels()->join_nodes(&nodes, &best);
        beck_nodes_portable(geometry, &nodes);
        kernels_portable.join_nodes(&nodes, &portable);
        for (int u = -10; u < 30; u++)
            assert_near(curve_g(&best, u) / curve_g(&portable, u), 1, 1e-9);
    }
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
