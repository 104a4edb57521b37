/* The public interface, through libtpar and tpar.h alone. */
#include <stdio.h>
#include <stdlib.h>

#include "daemon/fit/tpar.h"
#include "tests/check.h"

static struct tpar_record *record;
static struct tpar_setup *setup;

static int read_shot(void **state)
{
    (void)state;
    static double escape_V[2000];
    FILE *file = fopen(REFERENCE_FOLDER "/shots/shot_13.3K.csv", "r");
    char line[64];
    size_t count = 0;
    assert_true(file && fgets(line, sizeof line, file));
    while (count < 2000 && fgets(line, sizeof line, file))
        escape_V[count++] = strtod(line, NULL);
    fclose(file);
    const char *why;
    record = tpar_record_from_voltages(escape_V, count, TPAR_POLARITY_AUTO, &why);
    setup = tpar_setup_new();
    assert_null(tpar_setup_set_number(setup, "length_m", 0.01));
    assert_null(tpar_setup_set_number(setup, "density_per_m3", 1e14));
    return 0;
}

static int free_shot(void **state)
{
    (void)state;
    tpar_record_free(record);
    tpar_setup_free(setup);
    return 0;
}

static double fit_number(const char *key)
{
    struct tpar_report *report = tpar_fit(record, setup);
    const double value = tpar_report_number(report, key);
    tpar_report_free(report);
    return value;
}

static void a_refused_value_is_named_and_changes_nothing(void **state)
{
    (void)state;
    const double before_K = fit_number("temperature_K");
    assert_contains(tpar_setup_set_number(setup, "efficiency", 1.5), "efficiency must be");
    assert_contains(tpar_setup_set_number(setup, "length_m", NAN), "length_m must be");
    assert_contains(tpar_setup_set_number(setup, "dark_rate_per_s", -1), "dark_rate_per_s must");
    assert_contains(tpar_setup_set_number(setup, "length", 1), "no such key");
    assert_contains(tpar_setup_set_number(setup, "model", 1), "another kind");
    assert_contains(tpar_setup_set_word(setup, "model", "bec"), "beck, line, feedback or trap");
    assert_contains(tpar_setup_set_word(setup, "length_m", "1cm"), "another kind");
    assert_true(fit_number("temperature_K") == before_K);

    assert_null(tpar_setup_set_number(setup, "plasma_radius_m", 1));
    assert_contains(tpar_setup_check(setup), "smaller than the wall");
    struct tpar_report *report = tpar_fit(record, setup);
    assert_string_equal(tpar_report_word(report, "status", 0), "bad_options");
    tpar_report_free(report);
}

static void a_report_has_by_key_what_the_first_interface_gives(void **state)
{
    (void)state;
    struct tpar_options options;
    tpar_options_init(&options);
    options.length_m = 0.01;
    options.density_per_m3 = 1e14;
    options.background_mode = TPAR_BACKGROUND_PER_VOLT;
    options.background = 2000;
    assert_null(tpar_setup_set_number(setup, "background_per_V", 2000));
    struct tpar_result result;
    struct tpar_curve curve;
    tpar_measure(record, &options, &result, &curve);

    struct tpar_report *report = tpar_fit(record, setup);
    const double *values;
    assert_true(tpar_report_number(report, "temperature_K") == result.temperature.value_K);
    assert_near(tpar_report_number(report, "background_per_V"), 2000, 1e-6);
    assert_int_equal(tpar_report_numbers(report, "line_interval_K", &values), 2);
    assert_true(values[0] == result.line.low_K && values[1] == result.line.high_K);
    assert_int_equal(tpar_report_numbers(report, "edges_V", &values), curve.bin_count + 1);
    assert_memory_equal(values, curve.edges_V, (curve.bin_count + 1) * sizeof *values);
    assert_int_equal(tpar_report_numbers(report, "burst_counts", &values), 0);
    assert_true(isnan(tpar_report_number(report, "none")) && !tpar_report_word(report, "none", 0));
    assert_string_equal(tpar_report_word(report, "warnings", 0), "end_effects_ignored");
    assert_string_equal(tpar_report_word(report, "warnings", 1), "efficiency_assumed");
    assert_null(tpar_report_word(report, "warnings", 2));
    assert_string_equal(tpar_advice("poor_fit"), tpar_warning_advice(TPAR_POOR_FIT));
    tpar_report_free(report);
}

static void reserved_fields_must_be_zero(void **state)
{
    (void)state;
    struct tpar_options options;
    tpar_options_init(&options);
    options.reserved[14] = 1;
    assert_contains(tpar_options_check(&options), "reserved");
    struct tpar_result result, joint;
    tpar_measure(record, &options, &result, NULL);
    tpar_measure_jointly((const struct tpar_record *const[]){record}, 1, &options, &joint);
    assert_true(result.status == TPAR_BAD_OPTIONS && joint.status == TPAR_BAD_OPTIONS);
}

static double joint_width_K(void)
{
    struct tpar_report *report =
        tpar_fit_jointly((const struct tpar_record *const[]){record, record}, 2, setup);
    const double *interval_K;
    assert_int_equal(tpar_report_numbers(report, "interval_K", &interval_K), 2);
    const double width_K = interval_K[1] - interval_K[0];
    tpar_report_free(report);
    return width_K;
}

/* Both scale the amplitude alike, though the efficiency can be no higher than it is. */
static void an_uncertain_efficiency_of_one_widens_as_an_uncertain_length(void **state)
{
    (void)state;
    const double exact_K = joint_width_K();
    assert_null(tpar_setup_set_number(setup, "length_uncertainty", 0.3));
    const double by_length_K = joint_width_K();
    assert_null(tpar_setup_set_number(setup, "length_uncertainty", 0));
    assert_null(tpar_setup_set_number(setup, "efficiency_uncertainty", 0.3));
    assert_near(joint_width_K() / by_length_K, 1, 1e-6);
    assert_true(by_length_K > 1.2 * exact_K);
}

#define WITH_SHOT(test) cmocka_unit_test_setup_teardown(test, read_shot, free_shot)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_SHOT(a_refused_value_is_named_and_changes_nothing),
        WITH_SHOT(a_report_has_by_key_what_the_first_interface_gives),
        WITH_SHOT(reserved_fields_must_be_zero),
        WITH_SHOT(an_uncertain_efficiency_of_one_widens_as_an_uncertain_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
