/* Bias, scatter and coverage of each estimator on simulated shots. */
#include <stdlib.h>

#include "daemon/analysis/options.h"
#include "daemon/analysis/report.h"
#include "daemon/fit/measure.h"
#include "proto/memory.h"
#include "tests/analysis/trial.h"
#include "tests/check.h"

typedef json_t *measurer(struct trial *, uint64_t);

static void check_figures(const char *assignments, measurer *fit_shot, size_t shots, double bias,
                          double scatter)
{
    struct tally tally = trial_tally(assignments, fit_shot, shots);
    assert_between(tally.measured, fewest_shots(shots, 0.999), shots);
    assert_near(tally.bias, 0, tally_bias_limit(&tally, bias));
    assert_between(tally.scatter, 0, tally_scatter_limit(&tally, scatter));
    tally_free(&tally);
}

static void beck_fit_at_the_papers_baseline(void **state)
{
    (void)state;
    check_figures("sim.temperature=2.66K", trial_list, 1000, 0.035, 0.12);
    check_figures("sim.temperature=2.66K plasma.particles=3141593 plasma.radius=none "
                  "plasma.density=none",
                  trial_list, 300, 0.035, 0.12);
    check_figures("sim.temperature=2.66K plasma.radius=none plasma.density=none", trial_list, 300,
                  0.035, 0.12);
}

/* Scatter goes as the root of temperature, so 15% in the limit is 7.5% in the scatter. */
static void ten_percent_is_reached_where_the_paper_says(void **state)
{
    (void)state;
    check_figures("sim.temperature=3K", trial_list, 500, 0.035, 0.1075);
    check_figures("sim.temperature=13K fit.window=0.05", trial_list, 500, 0.035, 0.1075);
    check_figures("sim.temperature=1.5K fit.window=1", trial_list, 500, 0.035, 0.1075);
}

static void feedback_passes_the_papers_limit(void **state)
{
    (void)state;
    check_figures("sim.temperature=1K fit.window=1 fit.model=feedback", trial_list, 1000, 0.025,
                  0.105);
}

static void free_amplitude_and_line_need_no_geometry(void **state)
{
    (void)state;
    check_figures("sim.temperature=26.6K fit.amplitude=free", trial_list, 200, 0.02, 0.07);
    check_figures("sim.temperature=26.6K fit.model=line plasma.length=none plasma.radius=none "
                  "plasma.density=none",
                  trial_list, 200, 0.05, 0.09);
}

static void the_interval_covers_the_truth(void **state)
{
    (void)state;
    const char *const cases[] = {"sim.temperature=2.66K", "sim.temperature=26.6K",
                                 "sim.temperature=266K"};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct tally tally = trial_tally(cases[i], trial_list, i < 2 ? 1000 : 200);
        assert_between(tally.coverage * tally.measured, fewest_shots(tally.measured, 0.64),
                       most_shots(tally.measured, 0.77));
        assert_between(tally_count(&tally, "poor_fit") + tally_count(&tally, "amplitude_mismatch"),
                       0, most_shots(tally.shots, 0.03));
        tally_free(&tally);
    }
}

static void a_real_detector_leaves_little_bias(void **state)
{
    (void)state;
    const char *const backgrounds[] = {"", "detector.background=fit", "detector.background=before"};
    for (size_t i = 0; i < COUNT_OF(backgrounds); i++) {
        char assignments[256];
        /* 2 counts per kT/q at 10 V/s. */
        snprintf(assignments, sizeof assignments,
                 "sim.ramp=linear sim.efficiency=60%% sim.dead_time=50ns sim.dark_rate=8726Hz %s",
                 backgrounds[i]);
        check_figures(assignments, trial_run, 150, 0.02, 0.055);
    }
}

static void a_charge_signal_gives_the_temperature(void **state)
{
    (void)state;
    check_figures("sim.ramp=linear sim.mode=analog sim.signal=charge", trial_run, 60, 0.03, 0.08);
}

static void the_reference_method_agrees(void **state)
{
    (void)state;
    const char *const cases[] = {"sim.temperature=2.66K", "sim.temperature=266K"};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        struct trial fast = trial_new(cases[i]), reference = trial_new(cases[i]);
        assert_true(settings_set(reference.settings, "fit.method", "reference", &error));
        for (uint64_t shot = 0; shot < 3; shot++) {
            json_auto_t *ours = trial_list(&fast, shot);
            json_auto_t *papers = trial_list(&reference, shot);
            const double ratio =
                result_number(papers, "temperature_K") / result_number(ours, "temperature_K");
            assert_near(ratio, 1, 0.003);
            assert_true(ratio != 1);
        }
        trial_free(&fast);
        trial_free(&reference);
    }
}

static json_t *ten_jointly(struct trial *trial, uint64_t group)
{
    struct tpar_record *records[10];
    for (size_t i = 0; i < COUNT_OF(records); i++) {
        size_t count;
        const char *why;
        double *escape_V = trial_escapes(trial, group * COUNT_OF(records) + i, &count);
        for (size_t j = 0; j < count; j++)
            escape_V[j] += 0.01 * i;
        records[i] = tpar_record_from_voltages(escape_V, count, TPAR_POLARITY_AUTO, &why);
        free(escape_V);
    }
    struct error error;
    struct tpar_setup options;
    struct fit_result result;
    assert_true(options_from_settings(trial->settings, &options, &error));
    measure_jointly((const struct tpar_record *const *)records, COUNT_OF(records), &options,
                    &result);
    for (size_t i = 0; i < COUNT_OF(records); i++)
        tpar_record_free(records[i]);
    return report_result(&result);
}

static void ten_cold_runs_jointly_pass_the_single_shot_limit(void **state)
{
    (void)state;
    check_figures("sim.temperature=0.5K", ten_jointly, 1000, 0.025, 0.095);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(beck_fit_at_the_papers_baseline),
        cmocka_unit_test(ten_percent_is_reached_where_the_paper_says),
        cmocka_unit_test(feedback_passes_the_papers_limit),
        cmocka_unit_test(free_amplitude_and_line_need_no_geometry),
        cmocka_unit_test(the_interval_covers_the_truth),
        cmocka_unit_test(a_real_detector_leaves_little_bias),
        cmocka_unit_test(a_charge_signal_gives_the_temperature),
        cmocka_unit_test(the_reference_method_agrees),
        cmocka_unit_test(ten_cold_runs_jointly_pass_the_single_shot_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
