/* The solver against exact limits, against itself on a finer grid, and at the edges of its range.
 * The argument "range" chooses the long tests. */
#include <gsl/gsl_sf_bessel.h>

#include "daemon/fit/trap/vacuum.h"
#include "daemon/fit/trap/well.h"
#include "tests/check.h"
#include "tests/fit/traps.h"

static struct tpar_setup with_electrodes(struct tpar_setup setup, const double (*rows)[4],
                                         size_t count)
{
    assert_null(tpar_setup_set_table(&setup, "electrodes", rows[0], 4 * count));
    return setup;
}

#define STACK(setup, ...)                                                                          \
    with_electrodes(setup, (const double[][4]){__VA_ARGS__},                                       \
                    sizeof((const double[][4]){__VA_ARGS__}) / sizeof(double[4]))

/* The ramp across the usual window. The fitted temperature goes as its 1.2th power or less. */
static double window_V(const struct solution *solution)
{
    assert_int_equal(solution->status, TPAR_OK);
    const double end = solution_reach(solution) / 14;
    return fabs(solution_point(solution, end / 30).ramp_V - solution_point(solution, end).ramp_V);
}

/* Past a lone step of the wall the potential is a Fourier-Bessel series. */
static void vacuum_matches_the_other_series(void **state)
{
    (void)state;
    const struct stack stack = {0.02, 0, 2, {{-1, 0, 7, 0}, {0, 1, 0, 1}}};
    const double r_m[] = {0, 0.005, 0.016}, z_m[] = {0.004, 0.03, 0.5};
    double fixed_V[9], ramped[9];
    assert_true(vacuum_potential(&stack, (struct places){3, 3, r_m, z_m, 3}, fixed_V, ramped));
    for (size_t node = 0; node < 9; node++) {
        double tail = 0;
        for (unsigned n = 1; n < 60; n++) {
            const double zero = gsl_sf_bessel_zero_J0(n);
            tail += exp(-zero * z_m[node / 3] / 0.02) *
                    gsl_sf_bessel_J0(zero * r_m[node % 3] / 0.02) / (zero * gsl_sf_bessel_J1(zero));
        }
        assert_near(fixed_V[node], 7 * tail, 7e-8);
        assert_near(ramped[node], 1 - tail, 1e-8);
    }
}

static void sign_end_gain_and_offset_change_only_the_ramp(void **state)
{
    (void)state;
    const struct tpar_setup given = reference_case_named("small_100K.csv").setup;
    const struct solution usual = solve_setup(&given, 100, 1);
    const struct {
        struct tpar_setup setup;
        double gain, offset_V;
    } others[] = {
        {STACK(given, {0, .025, -130}, {.025, .075, -50}, {.075, .1, 0, 1}), -1, 0},
        {STACK(given, {0, .025, 0, 1}, {.025, .075, 50}, {.075, .1, 130}), 1, 0},
        {STACK(given, {0, .025, 130}, {.025, .075, 50}, {.075, .1, 20, -4}), -4, 20},
        {STACK(given, {0, .01, 0, 1}, {.01, .025, 0, 1}, {.025, .075, 50}, {.075, .1, 130}), 1, 0},
        {STACK(given, {-.05, 0, 0}, {0, .025, -130}, {.025, .075, -50}, {.075, .08, 0, 1},
               {.08, .1, 0, 1}, {.1, .12, 0}),
         -1, 0},
    };
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        const struct solution other = solve_setup(&others[i].setup, 100, 1);
        assert_near(window_V(&other) * fabs(others[i].gain) / window_V(&usual), 1, 0.003);
        assert_near(others[i].offset_V + others[i].gain * other.points[0].ramp_V,
                    usual.points[0].ramp_V, 0.005);
        assert_near(other.length_m / usual.length_m, 1, 0.003);
    }
}

/* Each could also hold the other sign, in the electrode that closes the end. */
static void guards_and_ramped_ends_do_not_change_the_reading(void **state)
{
    (void)state;
    const struct stack stacks[] = {
        {.022, 0, 4, {{-.02, 0, 0}, {0, .02, 40}, {.02, .04, 0}, {.04, .06, 0, 1}}},
        {.022,
         0,
         5,
         {{-.02, 0, 0}, {0, .02, 40}, {.02, .04, 0}, {.04, .06, 0, 1}, {.06, .1, -100}}},
        {.022, 0, 5, {{-.02, 0, 0}, {0, .02, 0, 1}, {.02, .04, 0}, {.04, .06, 40}, {.06, .1, 0}}},
        {.022, 0, 3, {{0, .02, 15, 1}, {.02, .04, 0}, {.04, .06, 0, 1}}},
        {.022, 0, 3, {{0, .02, 65, -1}, {.02, .04, 0}, {.04, .06, 0, 1}}},
    };
    static struct well well;
    for (size_t i = 0; i < sizeof stacks / sizeof *stacks; i++) {
        assert_null(well_find(&stacks[i], &well));
        assert_true(well.opens && well.charge_sign == 1 && well.ramp_sign == 1);
        assert_int_equal(well.exits_first, i == 2);
    }
}

static void a_raised_floor_opens_as_the_ramp_rises(void **state)
{
    (void)state;
    const struct tpar_setup given = reference_case_named("small_100K.csv").setup;
    const struct tpar_setup setup =
        STACK(given, {0, .025, 130}, {.025, .075, 0, 1}, {.075, .1, 60});
    const struct solution raised = solve_setup(&setup, 100, 1);
    assert_int_equal(raised.status, TPAR_OK);
    assert_true(raised.points[1].ramp_V > raised.points[0].ramp_V);

    /* At the onset it is the same trap as one whose barrier has been lowered to 60 V. */
    const struct tpar_setup twin =
        STACK(given, {0, .025, 130}, {.025, .075, raised.points[0].ramp_V}, {.075, .1, 0, 1});
    assert_near(solve_setup(&twin, 100, 1).points[0].ramp_V, 60, 0.005);

    /* And as one in which both ends have come down together. */
    const struct tpar_setup both =
        STACK(given, {0, .025, 70, 1}, {.025, .075, raised.points[0].ramp_V}, {.075, .1, 0, 1});
    assert_near(solve_setup(&both, 100, 1).points[0].ramp_V, 60, 0.005);
}

/* Far from the stack's ends, a voltage common to all electrodes changes nothing. */
static void a_well_below_ground_opens_to_an_electrode_beyond(void **state)
{
    (void)state;
    const struct tpar_setup given = reference_case_named("small_100K.csv").setup;
    const struct tpar_setup above =
        STACK(given, {-.1, .025, 130}, {.025, .075, 50}, {.075, .1, 0, 1}, {.1, .2, 0});
    const struct tpar_setup below =
        STACK(given, {-.1, .025, 0}, {.025, .075, -80}, {.075, .1, 0, 1}, {.1, .2, -130});
    const struct solution usual = solve_setup(&above, 100, 1), other = solve_setup(&below, 100, 1);
    assert_near(window_V(&other) / window_V(&usual), 1, 0.003);
    assert_near(other.points[0].ramp_V + 130, usual.points[0].ramp_V, 0.005);
}

static void density_and_profile_serve_for_the_radius(void **state)
{
    (void)state;
    struct tpar_setup setup = reference_case_named("short_266K.csv").setup;
    const struct solution usual = solve_setup(&setup, 100, 1);
    setup.rms_radius_m = 0;
    setup.density_per_m3 = usual.peak_density_per_m3;
    const struct solution by_density = solve_setup(&setup, 100, 1);
    assert_near(by_density.rms_radius_m / usual.rms_radius_m, 1, 0.01);
    assert_near(window_V(&by_density) / window_V(&usual), 1, 0.005);

    /* A short, cold plasma is nearly a spheroid, whose radius is the root of 5/2 rms radii. */
    double rows[300][2];
    for (size_t i = 0; i < 300; i++) {
        rows[i][0] = 2 * usual.rms_radius_m * (double)i / 300;
        rows[i][1] = sqrt(fmax(1 - pow(rows[i][0] / usual.rms_radius_m, 2) / 2.5, 0));
    }
    assert_null(tpar_setup_set_table(&setup, "radial_profile", rows[0], 600));
    const struct solution by_profile = solve_setup(&setup, 100, 1);
    assert_near(by_profile.rms_radius_m / usual.rms_radius_m, 1, 0.02);
    assert_near(window_V(&by_profile) / window_V(&usual), 1, 0.03);
}

static void says_why_it_cannot(void **state)
{
    (void)state;
    const struct tpar_setup given = reference_case_named("short_266K.csv").setup;
    struct tpar_setup setup = given;
    setup.particles = 1.1e7; /* Nearly full: the onset is close to the closed end's 40 V. */
    assert_between(solve_setup(&setup, 100, 1).points[0].ramp_V, 37, 40);
    setup.particles = 1.6e7;
    assert_int_equal(solve_setup(&setup, 10, 1).status, TPAR_PLASMA_DOES_NOT_FIT);
    assert_int_equal(solve_setup(&given, 2e4, 1).status, TPAR_BEYOND_SOLVER);
    setup = given;
    setup.charge_sign = -1;
    assert_int_equal(solve_setup(&setup, 10, 1).status, TPAR_NO_BARRIER);
    const struct tpar_setup stacks[] = {
        STACK(given, {0, .02, 5}, {.02, .04, 5}, {.04, .06, 0, 1}),
        STACK(given, {0, .02, 0, 1}, {.02, .04, 0}, {.04, .06, 0, 1}),
        STACK(given, {0, .04, 40}, {.04, .08, 0}, {.08, .12, 0, 1}, {.12, .2, 30}),
    };
    for (size_t i = 0; i < sizeof stacks / sizeof *stacks; i++)
        assert_int_equal(solve_setup(&stacks[i], 10, 1).status, TPAR_NO_BARRIER);
}

/* Beck's fit, given the true plasma and the vacuum well's depth, over the truth. */
static double beck_factor_at(double middle_m, double barrier_m)
{
    struct tpar_setup setup =
        STACK(reference_case_named("long_266K.csv").setup, {0, .05, 40}, {.05, .05 + middle_m, 0},
              {.05 + middle_m, .05 + middle_m + barrier_m, 0, 1});
    setup.particles = 2.5e8 * middle_m;
    const struct solution solution = solve_setup(&setup, 266, 1);
    struct trap trap;
    static struct well well;
    setup_trap(&setup, &trap);
    assert_null(well_find(&trap.stack, &well));
    struct tpar_record *record = solution_record(&solution);
    for (size_t i = 0; i < record->mark_count; i++)
        record->barrier_V[i] = well_depth_V(&well, record->barrier_V[i]);
    setup.model = TPAR_MODEL_BECK;
    setup.particles = 0;
    setup.length_m = solution.length_m;
    setup.density_per_m3 = solution.peak_density_per_m3;
    return fit_and_free(record, &setup).temperature.value_K / 266;
}

/* The barrier's electrode must be long too, or the plasma's own potential reaches its saddle. */
static void a_long_trap_tends_to_beck(void **state)
{
    (void)state;
    const double excess[] = {beck_factor_at(0.2, 0.05) - 1, beck_factor_at(0.4, 0.1) - 1,
                             beck_factor_at(1.6, 0.4) - 1};
    print_message("Beck reads high by %.4f, %.4f, %.4f\n", excess[0], excess[1], excess[2]);
    assert_between(excess[0], 0.08, 0.14);
    assert_near(excess[1], 0, 0.02);
    assert_near(excess[2], 0, 0.005);
}

static void check_refinement(const char *file, double temperature_K)
{
    const struct tpar_setup setup = reference_case_named(file).setup;
    const struct solution usual = solve_setup(&setup, temperature_K, 1);
    const struct solution fine = solve_setup(&setup, temperature_K, 2);
    const double change = window_V(&fine) / window_V(&usual) - 1;
    print_message("%s at %g K: half the steps move the window by %.2f%%\n", file, temperature_K,
                  100 * change);
    assert_near(change, 0, 0.01);
}

static void half_the_steps_change_little(void **state)
{
    (void)state;
    check_refinement("small_100K.csv", 100);
}

static void half_the_steps_change_little_when_cold(void **state)
{
    (void)state;
    check_refinement("short_26.6K.csv", 2.66);
    check_refinement("long_26.6K.csv", 26.6);
}

static void converges_across_its_range(void **state)
{
    (void)state;
    const struct tpar_setup given = reference_case_named("long_266K.csv").setup;
    const struct {
        double middle_m, particles, rms_radius_m;
    } plasmas[] = {
        {.03, 1e3, 2e-4}, {.2, 1e3, 1e-3}, {.02, 1e6, 3e-4}, {.05, 1e5, 3e-3}, {.22, 1e8, 2e-3}};
    for (size_t i = 0; i < sizeof plasmas / sizeof *plasmas; i++) {
        const double end_m = .03 + plasmas[i].middle_m;
        struct tpar_setup setup =
            STACK(given, {0, .03, 150}, {.03, end_m, 0}, {end_m, end_m + .03, 0, 1});
        setup.particles = plasmas[i].particles;
        setup.rms_radius_m = plasmas[i].rms_radius_m;
        double last_V = 0;
        for (int decade = 0; decade <= 4; decade++) {
            const struct solution solution = solve_setup(&setup, pow(10, decade), 1);
            print_message("%g particles at 1e%d K: %.1f mm\n", setup.particles, decade,
                          1e3 * solution.length_m);
            assert_true(window_V(&solution) > last_V);
            last_V = window_V(&solution);
        }
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest usual[] = {
        cmocka_unit_test(vacuum_matches_the_other_series),
        cmocka_unit_test(sign_end_gain_and_offset_change_only_the_ramp),
        cmocka_unit_test(guards_and_ramped_ends_do_not_change_the_reading),
        cmocka_unit_test(a_raised_floor_opens_as_the_ramp_rises),
        cmocka_unit_test(a_well_below_ground_opens_to_an_electrode_beyond),
        cmocka_unit_test(density_and_profile_serve_for_the_radius),
        cmocka_unit_test(says_why_it_cannot),
        cmocka_unit_test(a_long_trap_tends_to_beck),
        cmocka_unit_test(half_the_steps_change_little),
    };
    const struct CMUnitTest range[] = {
        cmocka_unit_test(half_the_steps_change_little_when_cold),
        cmocka_unit_test(converges_across_its_range),
    };
    return argc > 1 && strcmp(argv[1], "range") == 0 ? cmocka_run_group_tests(range, NULL, NULL)
                                                     : cmocka_run_group_tests(usual, NULL, NULL);
}
