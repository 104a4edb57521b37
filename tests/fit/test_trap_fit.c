/* The trap model's fit of curves without noise. The argument "range" chooses the long tests. */
#include "tests/check.h"
#include "tests/fit/traps.h"

static struct tpar_curves *curves;

static struct reference_case named(const char *file)
{
    struct reference_case found = reference_case_named(file);
    found.setup.curves = curves;
    return found;
}

static struct fit_result fit_case(const struct reference_case *given)
{
    return fit_and_free(reference_record(given, 0, 1), &given->setup);
}

static void check_case(const char *file)
{
    struct reference_case given = named(file);
    assert_null(tpar_setup_set_number(&given.setup, "initial_voltage_V", given.at_ramp_V));
    const struct fit_result result = fit_case(&given);
    const bool is_deep = strstr(file, "from_deep");
    const double ratio =
        (is_deep ? result.collisionless : result.temperature).value_K / given.temperature_K;
    const double beck = result.beck.value_K / given.temperature_K;
    print_message("%-26s reads %.3f, Beck %.2f\n", file, ratio, beck);
    assert_near(ratio, 1, 0.03);
    assert_int_equal(result.warnings, 0);
    if (is_deep) {
        assert_between(result.collisional.value_K, 1.03 * result.temperature.value_K,
                       0.9 * result.collisionless.value_K);
        return;
    }
    assert_near(beck / given.beck_over_true, 1, 0.04);
    assert_near(result.length_m / given.length_m, 1, 0.01);
    assert_near(result.onset_V, given.at_ramp_V, 0.002 * given.at_ramp_V);
    assert_near(result.expected_onset_V, given.at_ramp_V, 0.1);
}

static void reads_two_reference_curves(void **state)
{
    (void)state;
    check_case("small_100K.csv");
    check_case("small_1000K.csv");
}

static void reads_every_reference_curve(void **state)
{
    (void)state;
    struct reference_case each;
    size_t count = 0;
    for (; reference_case_at(count, &each); count++)
        check_case(each.file);
    assert_int_equal(count, 11);
}

static void check_between_nodes(const char *file, double particles, double temperature_K)
{
    struct tpar_setup setup = named(file).setup;
    setup.particles = particles;
    const struct solution solution = solve_setup(&setup, temperature_K, 1);
    const struct fit_result result = fit_and_free(solution_record(&solution), &setup);
    print_message("%g particles at %g K read %.4f\n", particles, temperature_K,
                  result.temperature.value_K / temperature_K);
    assert_near(result.temperature.value_K / temperature_K, 1, 0.01);
    assert_int_equal(result.warnings, 0);
}

static void loses_little_between_nodes(void **state)
{
    (void)state;
    check_between_nodes("small_100K.csv", 2.82e5, 90.5);
}

static void loses_little_from_cold_to_the_warmest_held(void **state)
{
    (void)state;
    check_between_nodes("short_26.6K.csv", 2.82e6, 2.83);
    check_between_nodes("short_26.6K.csv", 2.6e6, 2700);
    check_between_nodes("long_266K.csv", 4.5e7, 1400); /* A million counts. */
}

static void the_offset_is_free_but_a_far_onset_is_named(void **state)
{
    (void)state;
    const struct reference_case given = named("small_100K.csv");
    const struct fit_result usual = fit_case(&given);
    const struct fit_result near = fit_and_free(reference_record(&given, 0.3, 1), &given.setup);
    const struct fit_result far = fit_and_free(reference_record(&given, -3, 1), &given.setup);
    assert_near(near.temperature.value_K, usual.temperature.value_K, 0.1);
    assert_near(far.temperature.value_K, usual.temperature.value_K, 0.1);
    assert_near(near.onset_V - usual.onset_V, 0.3, 0.002);
    assert_int_equal(near.warnings, 0);
    assert_int_equal(far.warnings, WARNING(TPAR_ONSET_UNEXPECTED));
    assert_true(far.doubtful);
}

static void a_free_amplitude_finds_the_efficiency(void **state)
{
    (void)state;
    struct reference_case given = named("small_100K.csv");
    given.setup.free_amplitude = true;
    given.setup.efficiency = 0.2;
    const struct fit_result result = fit_case(&given);
    assert_near(result.temperature.value_K, 100, 3);
    assert_near(result.cylinder_counts / tpar_debye_cylinder_count(100, given.length_m), 1, 0.1);
}

/* Its record is against another voltage, in which the ramp is slower and the background denser. */
static void beck_beside_it_allows_for_the_detector_too(void **state)
{
    (void)state;
    struct reference_case given = named("small_100K.csv");
    const double speed_V_per_s = 10, dead_time_s = 20e-9, background_per_V = 300;
    struct tpar_record *record = reference_record(&given, 0, 1);
    double before = 0;
    for (size_t i = 1; i < record->mark_count; i++) {
        const double width_V = record->barrier_V[i - 1] - record->barrier_V[i];
        const double counts = record->counts[i] - before + background_per_V * width_V;
        before = record->counts[i];
        record->counts[i] =
            record->counts[i - 1] + counts / (1 + counts * dead_time_s * speed_V_per_s / width_V);
    }
    const struct fit_result clean = fit_case(&given);
    given.setup.ramp_speed_V_per_s = speed_V_per_s;
    given.setup.dead_time_s = dead_time_s;
    assert_null(tpar_setup_set_number(&given.setup, "background_per_V", background_per_V));
    const struct fit_result result = fit_and_free(record, &given.setup);
    assert_near(result.temperature.value_K / clean.temperature.value_K, 1, 0.003);
    assert_near(result.beck.value_K / clean.beck.value_K, 1, 0.01);
}

/* Each share must be what stating that value wrongly does. */
static void the_budget_lists_what_each_error_does(void **state)
{
    (void)state;
    const struct reference_case given = named("small_100K.csv");
    struct reference_case unsure = given, more = given, wider = given, blinder = given;
    unsure.setup.particles_uncertainty = unsure.setup.radius_uncertainty = 0.1;
    unsure.setup.efficiency_uncertainty = unsure.setup.gain_uncertainty = 0.1;
    more.setup.particles *= 1.1;
    wider.setup.rms_radius_m *= 1.1;
    blinder.setup.efficiency /= 1.1;
    struct tpar_record *stretched = reference_record(&given, 0, 1);
    for (size_t i = 0; i < stretched->mark_count; i++)
        stretched->barrier_V[i] *= 1.1;

    const struct fit_result usual = fit_case(&given), result = fit_case(&unsure);
    const struct error_budget budget = result.errors;
    const double listed[] = {budget.particles, budget.radius, budget.efficiency, budget.gain};
    const struct fit_result wrong[] = {fit_case(&more), fit_case(&wider), fit_case(&blinder),
                                       fit_and_free(stretched, &given.setup)};
    double variance = pow(budget.counting, 2) + pow(budget.solver, 2);
    for (size_t i = 0; i < 4; i++) {
        const double moved = fabs(log(wrong[i].temperature.value_K / usual.temperature.value_K));
        print_message("listed %.4f, moved %.4f\n", listed[i], moved);
        assert_near(listed[i], moved, 0.003 + 0.1 * moved);
        variance += pow(listed[i], 2);
    }
    assert_near(budget.counting, usual.errors.counting, 1e-9);
    assert_near(log(result.temperature.high_K / result.temperature.low_K) / 2, sqrt(variance),
                1e-3);
}

static void runs_fit_jointly(void **state)
{
    (void)state;
    const struct reference_case given = named("small_100K.csv");
    struct tpar_record *records[] = {reference_record(&given, 0.1, 1),
                                     reference_record(&given, -0.1, 1)};
    struct fit_result joint;
    measure_jointly((const struct tpar_record *const *)records, 2, &given.setup, &joint);
    const struct fit_result single = fit_and_free(records[0], &given.setup);
    tpar_record_free(records[1]);
    assert_near(joint.temperature.value_K, single.temperature.value_K, 0.3);
    assert_near(joint.errors.counting * M_SQRT2 / single.errors.counting, 1, 0.05);
    assert_near(joint.beck.value_K / joint.temperature.value_K, given.beck_over_true, 0.04);
    assert_near(joint.onset_V, given.at_ramp_V, 0.02);
}

static void gives_no_number_beyond_its_reach(void **state)
{
    (void)state;
    struct reference_case given = named("small_1000K.csv");
    given.setup.free_amplitude = true;
    struct tpar_record *record = reference_record(&given, 0, 1);
    for (size_t i = 0; i < record->mark_count; i++)
        record->barrier_V[i] *= 100;
    const struct fit_result hot = fit_and_free(record, &given.setup);
    assert_int_equal(hot.status, TPAR_BEYOND_SOLVER);
    assert_true(isnan(hot.temperature.value_K) && isnan(hot.beck.value_K) &&
                isnan(hot.line.value_K));

    given.setup.particles = 1e10;
    assert_int_equal(fit_case(&given).status, TPAR_PLASMA_DOES_NOT_FIT);
    given.setup.charge_sign = -1;
    assert_int_equal(fit_case(&given).status, TPAR_NO_BARRIER);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest usual[] = {
        cmocka_unit_test(reads_two_reference_curves),
        cmocka_unit_test(loses_little_between_nodes),
        cmocka_unit_test(the_offset_is_free_but_a_far_onset_is_named),
        cmocka_unit_test(a_free_amplitude_finds_the_efficiency),
        cmocka_unit_test(beck_beside_it_allows_for_the_detector_too),
        cmocka_unit_test(the_budget_lists_what_each_error_does),
        cmocka_unit_test(runs_fit_jointly),
        cmocka_unit_test(gives_no_number_beyond_its_reach),
    };
    const struct CMUnitTest range[] = {
        cmocka_unit_test(reads_every_reference_curve),
        cmocka_unit_test(loses_little_from_cold_to_the_warmest_held),
    };
    curves = tpar_curves_new(""); /* A cache on disk could hide a change of the solver. */
    const int failures = argc > 1 && strcmp(argv[1], "range") == 0
                             ? cmocka_run_group_tests(range, NULL, NULL)
                             : cmocka_run_group_tests(usual, NULL, NULL);
    tpar_curves_free(curves);
    return failures;
}
