/* Windows in volts, and the scan of a window's size, on simulated shots. */
#include <stdlib.h>

#include "daemon/analysis/options.h"
#include "daemon/fit/measure.h"
#include "daemon/fit/window_scan.h"
#include "proto/memory.h"
#include "tests/analysis/trial.h"
#include "tests/check.h"

#define CYLINDERS 2.5 /* In a list. */

static struct error error;

static struct tpar_setup options_of(const struct trial *trial)
{
    struct tpar_setup options;
    assert_true(options_from_settings(trial->settings, &options, &error));
    return options;
}

/* A detector that tires keeps 1 / (1 + escapes / halving_count) of them. */
static struct tpar_record *list(const struct trial *trial, uint64_t shot, double halving_count)
{
    const size_t count = (size_t)(CYLINDERS * sim_cylinder_count(&trial->setup.plasma));
    double *escape_V = memory_new(count, sizeof(double)), seen = 0;
    sim_first_escapes(&trial->setup.plasma, trial->setup.seed, shot, escape_V, count);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        seen += 1 / (1 + (double)i / halving_count);
        if (seen > (double)kept)
            escape_V[kept++] = escape_V[i];
    }
    const char *why;
    struct tpar_record *record =
        tpar_record_from_voltages(escape_V, kept, TPAR_POLARITY_AUTO, &why);
    free(escape_V);
    return record;
}

static struct fit_result fit(const struct tpar_record *record, struct tpar_setup options,
                             struct stated_window window)
{
    struct fit_result result;
    options.window = window;
    measure_once(record, &options, &result, NULL);
    return result;
}

static struct stated_window between(double from_V, double to_V)
{
    return (struct stated_window){from_V, to_V, .has_from = true, .has_to = true};
}

static double half_width_K(const struct fit_result *result)
{
    return (result->temperature.high_K - result->temperature.low_K) / 2;
}

/* The usual end fades out and a stated one is sharp, which is all that differs. */
static void a_results_own_window_gives_it_back(void **state)
{
    (void)state;
    enum {
        SHOTS = 20
    };
    for (const char *const *model = WORDS("fit.model=beck", "fit.model=line", "fit.model=feedback",
                                          "fit.amplitude=free", "fit.four_parameter=yes");
         *model; model++) {
        struct trial trial = trial_new(*model);
        double squares = 0;
        for (uint64_t shot = 0; shot < SHOTS; shot++) {
            struct tpar_record *record = list(&trial, shot, INFINITY);
            const struct fit_result usual =
                fit(record, options_of(&trial), (struct stated_window){0});
            const double sign = shot % 2 ? 1 : -1;
            const struct fit_result again =
                fit(record, options_of(&trial),
                    between(sign * usual.window_high_V, sign * usual.window_low_V));
            assert_near(again.window_low_V, usual.window_low_V, 0);
            assert_near(again.counts_used, usual.counts_used, 0);
            squares += pow(
                (again.temperature.value_K - usual.temperature.value_K) / half_width_K(&usual), 2);
            tpar_record_free(record);
        }
        print_message("%s: %.2f of the error\n", *model, sqrt(squares / SHOTS));
        assert_true(sqrt(squares / SHOTS) < 0.3);
        trial_free(&trial);
    }
}

static void a_late_beginning_leaves_a_hot_tail_out(void **state)
{
    (void)state;
    struct trial trial = trial_new("sim.hot_share=0.5%");
    const double true_K = trial.setup.plasma.temperature_K;
    struct tpar_record *record = list(&trial, 0, INFINITY);
    const double cylinder = sim_cylinder_count(&trial.setup.plasma);
    const size_t first = record_mark_past(record, 0.3 * cylinder, 0);
    const size_t last = record_mark_past(record, cylinder, 0);
    const struct fit_result whole = fit(record, options_of(&trial), (struct stated_window){0});
    const struct fit_result late =
        fit(record, options_of(&trial), between(record->barrier_V[first], record->barrier_V[last]));
    assert_true(whole.doubtful && whole.temperature.low_K > true_K);
    assert_false(late.doubtful);
    assert_near(late.temperature.value_K, true_K, 3 * half_width_K(&late));
    assert_near(late.counts_used, record->counts[last] - record->counts[first], 0);
    tpar_record_free(record);
    trial_free(&trial);
}

/* With some 60 counts a run, offsets that were not allowed for would show as 2.5%. */
static void joint_fits_have_no_bias(void **state)
{
    (void)state;
    enum {
        RUNS = 1500
    };
    struct trial trial = trial_new("sim.temperature=1K detector.background=0");
    struct tpar_record *records[RUNS];
    for (size_t i = 0; i < RUNS; i++)
        records[i] = list(&trial, i, INFINITY);
    struct tpar_setup options = options_of(&trial);
    const struct fit_result one = fit(records[0], options, (struct stated_window){0});
    const struct stated_window windows[] = {{.to_V = one.window_low_V, .has_to = true},
                                            {.width_V = 0.5e-3}};
    for (size_t i = 0; i < COUNT_OF(windows); i++) {
        struct fit_result joint;
        options.window = windows[i];
        measure_jointly((const struct tpar_record *const *)records, RUNS, &options, &joint);
        print_message("%.4f +- %.4f K, %.0f counts a run\n", joint.temperature.value_K,
                      half_width_K(&joint), joint.counts_used / RUNS);
        assert_near(joint.temperature.value_K, 1, 3.3 * half_width_K(&joint));
    }
    for (size_t i = 0; i < RUNS; i++)
        tpar_record_free(records[i]);
    trial_free(&trial);
}

/* It is wider than the usual one, past which estimates would otherwise stop. */
static void live_estimates_fill_a_stated_window(void **state)
{
    (void)state;
    struct trial trial = trial_new("sim.ramp=linear sim.temperature=2.66K fit.window_volts=8mV");
    struct analysis *analysis = trial_begin_run(&trial, 0);
    json_auto_t *last = NULL;
    const double enough = 12 * sim_cylinder_count(&trial.setup.plasma);
    double photons = 0;
    for (const struct block *block; photons < enough && (block = trial_next_block(&trial, 5));) {
        analysis_add(analysis, block);
        photons += (double)block->photon_count;
        json_t *estimate = analysis_estimate(analysis);
        if (estimate) {
            json_decref(last);
            last = estimate;
        }
    }
    json_auto_t *result = analysis_finish(analysis);
    const double counts = result_number(result, "counts_used");
    assert_true(counts > 2 * sim_cylinder_count(&trial.setup.plasma));
    assert_near(result_number(last, "counts_used"), counts, 0.03 * counts);
    assert_false(result_warns(last, "window_incomplete"));
    analysis_free(analysis);
    trial_free(&trial);
}

static double count_unstable(const char *assignments, double halving_count, size_t shots)
{
    struct trial trial = trial_new(assignments);
    const struct tpar_setup options = options_of(&trial);
    double unstable = 0;
    for (size_t shot = 0; shot < shots; shot++) {
        struct tpar_record *record = list(&trial, shot, halving_count);
        struct measurement measurement = {0};
        struct fit_result result;
        struct window_scan scan;
        measure(record, &options, MEASURE_FINAL, &measurement, &result);
        window_scan(record, &options, &measurement, &scan);
        assert_int_not_equal(scan.verdict, SCAN_UNDECIDED);
        unstable += scan.verdict == SCAN_UNSTABLE;
        tpar_record_free(record);
    }
    print_message("%s, halving at %g: %.0f of %zu unstable\n", assignments, halving_count, unstable,
                  shots);
    trial_free(&trial);
    return unstable;
}

static void sound_shots_are_seldom_unstable(void **state)
{
    (void)state;
    for (const char *const *shot =
             WORDS("sim.temperature=2.66K", "sim.temperature=10K fit.amplitude=free",
                   "sim.temperature=10K fit.model=line");
         *shot; shot++)
        assert_true(count_unstable(*shot, INFINITY, 100) <= most_shots(100, 0.01));
}

static void faults_are_unstable(void **state)
{
    (void)state;
    const double fewest = fewest_shots(20, 0.9);
    assert_true(count_unstable("sim.hot_share=1%", INFINITY, 20) >= fewest);
    assert_true(count_unstable("plasma.length=12mm", INFINITY, 20) >= fewest);
    assert_true(count_unstable("sim.temperature=26.6K", 1e4, 20) >= fewest);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_results_own_window_gives_it_back),
        cmocka_unit_test(a_late_beginning_leaves_a_hot_tail_out),
        cmocka_unit_test(joint_fits_have_no_bias),
        cmocka_unit_test(live_estimates_fill_a_stated_window),
        cmocka_unit_test(sound_shots_are_seldom_unstable),
        cmocka_unit_test(faults_are_unstable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
