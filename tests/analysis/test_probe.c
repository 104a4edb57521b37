/* With the trap model, only the final result may ask for curves. */
#include "daemon/fit/trap/store.h"
#include "tests/analysis/trial.h"
#include "tests/check.h"

/* The ideal plasma's escapes serve, moved to where this trap's would be. */
#define TRAP                                                                                       \
    "fit.model=trap sim.ramp=linear sim.radius=0.25mm barrier.offset=24.7V "                       \
    "plasma.wall_radius=22.275mm plasma.particles=2.6e6 plasma.rms_radius=0.5833mm "               \
    "fit.amplitude=free"

/* Loses one block before the onset, and one long after the window. */
static struct analysis *run_with_gaps(struct trial *trial, struct tpar_curves *curves)
{
    struct analysis *analysis = trial_begin_run(trial, 0);
    analysis_use_curves(analysis, curves);
    size_t block_count = 0, photon_count = 0;
    bool has_late_gap = false;
    for (const struct block *block; (block = trial_next_block(trial, 100));) {
        photon_count += block->photon_count;
        if (photon_count > 30000 && !has_late_gap)
            has_late_gap = true;
        else if (++block_count != 5)
            analysis_add(analysis, block);
    }
    assert_true(has_late_gap);
    return analysis;
}

static void gaps_and_probes_need_no_curves(void **state)
{
    (void)state;
    struct error error;
    struct trial trial = trial_new(TRAP);
    assert_true(settings_set(trial.settings, "barrier.electrodes",
                             "0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm ramp", &error));
    struct tpar_curves *empty = tpar_curves_new(""), *usual = tpar_curves_new(NULL);
    struct analysis *analysis = run_with_gaps(&trial, empty);
    json_auto_t *probed = analysis_probe(analysis);
    assert_true(result_is_ok(probed));
    assert_int_equal(curves_progress(empty).pending + curves_progress(empty).solved, 0);

    analysis_use_curves(analysis, usual);
    json_auto_t *result = analysis_finish(analysis);
    assert_true(result_is_ok(result) && result_warns(result, "gap"));
    assert_string_equal(json_string_value(json_object_get(result, "model")), "trap");

    /* The probe leaves no trace. */
    struct analysis *unprobed = run_with_gaps(&trial, usual);
    json_auto_t *direct = analysis_finish(unprobed);
    assert_true(json_equal(result, direct));
    analysis_free(unprobed);
    analysis_free(analysis);
    tpar_curves_free(empty);
    tpar_curves_free(usual);
    trial_free(&trial);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(gaps_and_probes_need_no_curves)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
