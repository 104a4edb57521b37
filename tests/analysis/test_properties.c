/* What must hold for any shot. */
#include <stdlib.h>

#include "daemon/analysis/options.h"
#include "daemon/fit/measure.h"
#include "proto/memory.h"
#include "tests/analysis/trial.h"
#include "tests/check.h"

enum {
    SHOTS = 20
};

struct change {
    double gain, offset_V;
    bool reverses;
};

/* A gain stands for a plasma that much warmer, denser and shorter: the same in Debye units. */
static struct fit_result measure_changed(struct trial *trial, uint64_t shot, struct change change)
{
    size_t count;
    double *escape_V = trial_escapes(trial, shot, &count);
    double *changed_V = memory_new(count, sizeof(double));
    for (size_t i = 0; i < count; i++)
        changed_V[change.reverses ? count - 1 - i : i] =
            change.gain * escape_V[i] + change.offset_V;
    struct error error;
    struct tpar_setup options;
    assert_true(options_from_settings(trial->settings, &options, &error));
    options.length_m /= fabs(change.gain);
    options.density_per_m3 *= fabs(change.gain);

    const char *why;
    struct tpar_record *record =
        tpar_record_from_voltages(changed_V, count, TPAR_POLARITY_AUTO, &why);
    struct fit_result result;
    measure_once(record, &options, &result, NULL);
    tpar_record_free(record);
    free(changed_V);
    free(escape_V);
    return result;
}

static void scale_offset_polarity_and_order_change_nothing(void **state)
{
    (void)state;
    const char *const estimators[] = {"", "fit.model=line", "fit.model=feedback",
                                      "fit.amplitude=free"};
    const struct change changes[] = {{8}, {0.125}, {1, 5}, {-1}, {1, 0, true}};
    for (size_t i = 0; i < COUNT_OF(estimators); i++) {
        struct trial trial = trial_new(estimators[i]);
        for (uint64_t shot = 0; shot < SHOTS; shot++) {
            const struct fit_result plain = measure_changed(&trial, shot, (struct change){1});
            for (size_t j = 0; j < COUNT_OF(changes); j++) {
                const struct fit_result changed = measure_changed(&trial, shot, changes[j]);
                assert_near(changed.temperature.value_K / plain.temperature.value_K /
                                fabs(changes[j].gain),
                            1, 1e-6);
                assert_int_equal(changed.warnings, plain.warnings);
            }
        }
        trial_free(&trial);
    }
}

static json_t *run_in_blocks(struct trial *trial, uint64_t shot, size_t most_scans, bool fits_live)
{
    struct analysis *analysis = trial_begin_run(trial, shot);
    const struct block *block;
    for (size_t i = 0; (block = trial_next_block(trial, 1 + i * 7919 % most_scans)); i++) {
        analysis_add(analysis, block);
        if (fits_live) {
            json_decref(analysis_estimate(analysis));
            json_decref(i % 50 ? NULL : analysis_curve(analysis));
        }
    }
    json_t *result = analysis_finish(analysis);
    analysis_free(analysis);
    return result;
}

static void blocks_and_live_fits_leave_the_result_alone(void **state)
{
    (void)state;
    const char *const cases[] = {
        "sim.radius=0.3mm sim.ramp=curved sim.dark_rate=5kHz sim.dead_time=50ns",
        "sim.radius=0.3mm sim.ramp=stepped sim.ramp_speed=3V/s sim.mode=counts",
        "sim.radius=0.3mm sim.ramp=linear sim.mode=analog sim.signal=charge",
        ("sim.radius=0.1mm sim.ramp=linear sim.temperature=3K sim.mode=analog "
         "sim.ramp_speed=0.5V/s sim.scan_period=2us"),
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct trial trial = trial_new(cases[i]);
        for (uint64_t shot = 0; shot < 3; shot++) {
            json_auto_t *whole = run_in_blocks(&trial, shot, 100000, false);
            json_auto_t *tiny = run_in_blocks(&trial, shot, 1, false);
            json_auto_t *live = run_in_blocks(&trial, shot, 97, true);
            assert_true(result_is_ok(whole));
            assert_true(json_equal(whole, tiny) && json_equal(whole, live));
        }
        trial_free(&trial);
    }
}

static void the_last_estimate_is_close_to_the_result(void **state)
{
    (void)state;
    struct trial trial = trial_new("sim.radius=0.3mm sim.ramp=linear sim.ramp_speed=1V/s");
    for (uint64_t shot = 0; shot < SHOTS; shot++) {
        struct analysis *analysis = trial_begin_run(&trial, shot);
        double last_K = NAN;
        for (const struct block *block; (block = trial_next_block(&trial, 50));) {
            analysis_add(analysis, block);
            json_auto_t *estimate = analysis_estimate(analysis);
            last_K = estimate && result_is_ok(estimate) ? result_number(estimate, "temperature_K")
                                                        : last_K;
        }
        json_auto_t *result = analysis_finish(analysis);
        /* They differ only in where the window settles, which is a small part of the 3.7% interval.
         */
        assert_near(last_K / result_number(result, "temperature_K"), 1, 0.015);
        analysis_free(analysis);
    }
    trial_free(&trial);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scale_offset_polarity_and_order_change_nothing),
        cmocka_unit_test(blocks_and_live_fits_leave_the_result_alone),
        cmocka_unit_test(the_last_estimate_is_close_to_the_result),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
