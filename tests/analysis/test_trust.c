/* Doubtful runs are flagged, and clean ones are not. */
#include <gsl/gsl_randist.h>
#include <stdlib.h>

#include "proto/memory.h"
#include "tests/analysis/trial.h"
#include "tests/check.h"

static void check_share(const char *assignments, json_t *(*measure)(struct trial *, uint64_t),
                        size_t shots, const char *name, double least, double most)
{
    struct tally tally = trial_tally(assignments, measure, shots);
    assert_between(tally_count(&tally, name), least > 0 ? fewest_shots(shots, least) : 0,
                   most < 1 ? most_shots(shots, most) : shots);
    tally_free(&tally);
}

static void background_alone_gives_no_temperature(void **state)
{
    (void)state;
    check_share("sim.ramp=linear sim.plasma=no sim.dark_rate=300Hz detector.background=auto",
                trial_run, 1000, "ok", 0, 0.001);
    check_share("sim.ramp=linear sim.plasma=no sim.dark_rate=100kHz detector.background=auto",
                trial_run, 300, "ok", 0, 0.001);
}

/* A shot's list with Poisson dark counts, 2 per kT/q from 30 kT/q before its first escapes. */
static json_t *list_with_background(struct trial *trial, uint64_t shot)
{
    size_t count;
    double *escape_V = trial_escapes(trial, shot, &count);
    const double thermal_V = sim_thermal_V(&trial->setup.plasma), last_V = escape_V[count - 1];
    size_t capacity = count;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(random, shot + 1);
    for (double dark_V = escape_V[3] + 30 * thermal_V; dark_V > last_V;) {
        escape_V = memory_reserve(escape_V, &capacity, count + 1, sizeof *escape_V);
        escape_V[count++] = dark_V;
        dark_V -= gsl_ran_exponential(random, thermal_V / 2);
    }
    json_t *result = trial_fit_list(trial, escape_V, count);
    gsl_rng_free(random);
    free(escape_V);
    return result;
}

static void background_in_a_list_is_not_taken_for_plasma(void **state)
{
    (void)state;
    struct tally tally = trial_tally("detector.background=auto", list_with_background, 200);
    assert_true(tally.measured == 200);
    assert_between(fabs(tally.bias), 0, tally_bias_limit(&tally, 0.01));
    assert_between(tally.scatter, 0, tally_scatter_limit(&tally, 0.04));
    tally_free(&tally);
}

static void each_flaw_has_its_warning(void **state)
{
    (void)state;
    const struct {
        const char *name, *assignments;
    } cases[] = {
        {"amplitude_mismatch", "sim.efficiency=20% detector.efficiency=100%"},
        {"amplitude_mismatch", "sim.efficiency=10% detector.efficiency=100% sim.radius=0.25mm"},
        {"amplitude_mismatch", "sim.efficiency=20% detector.efficiency=100% sim.radius=0.25mm"},
        {"poor_fit", "sim.hot_share=1%"},
        {"poor_fit", "sim.burst=0.1"},
        {"few_counts", "sim.temperature=0.5K"},
        {"small_plasma", "sim.radius=0.15mm"},
        {"dead_time", "sim.dead_time=200ns"},
        {"line_past_bend", "fit.model=line fit.window=0.25"},
        {"line_past_bend", "fit.model=line fit.counts=1000"},

        {"ramp_too_fast", "plasma.species=antiproton sim.ramp_speed=100V/s sim.scan_period=1us"},
        {"ramp_too_slow", "plasma.collision_rate=1MHz"},
        {"density_assumed", "plasma.density=none plasma.radius=none"},
        {"length_unknown", "plasma.length=none"},
        {"degenerate", "fit.four_parameter=yes plasma.density=none plasma.radius=none"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char assignments[256];
        snprintf(assignments, sizeof assignments, "sim.ramp=linear %s", cases[i].assignments);
        check_share(assignments, trial_run, 30, cases[i].name, 0.95, 1);
    }
}

static void clean_runs_have_no_warning(void **state)
{
    (void)state;
    struct tally tally = trial_tally("sim.ramp=linear plasma.species=electron", trial_run, 200);
    const double doubted =
        tally_count(&tally, "poor_fit") + tally_count(&tally, "amplitude_mismatch");
    assert_between(doubted, 0, most_shots(200, 0.03));
    json_object_del(tally.names, "poor_fit");
    json_object_del(tally.names, "amplitude_mismatch");
    assert_int_equal(json_object_size(tally.names), 1);
    tally_free(&tally);
}

static void steps_too_small_to_see_are_no_poor_fit(void **state)
{
    (void)state;
    check_share("sim.radius=0.25mm sim.ramp=stepped sim.ramp_speed=3V/s sim.ramp_step=0.1mV",
                trial_run, 100, "poor_fit", 0, 0.03);
}

static void stated_uncertainties_widen_the_interval(void **state)
{
    (void)state;
    const char *const cases[] = {"", "plasma.length_uncertainty=20%",
                                 "detector.efficiency_uncertainty=20%",
                                 ("plasma.particles=3141593 plasma.density=none plasma.radius=none "
                                  "plasma.particles_uncertainty=20%")};
    double widths_K[COUNT_OF(cases)];
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct trial trial = trial_new(cases[i]);
        json_auto_t *result = trial_list(&trial, 0);
        const json_t *interval = json_object_get(result, "interval_K");
        widths_K[i] = json_number_value(json_array_get(interval, 1)) -
                      json_number_value(json_array_get(interval, 0));
        trial_free(&trial);
    }
    /* The temperature moves by about 0.4 of an error in the amplitude, against 3.7% of shot noise.
     */
    assert_between(widths_K[1] / widths_K[0], 1.5, 3);
    assert_near(widths_K[2] / widths_K[1], 1, 0.1);
    /* The particle number acts only through the density, of which the curve has the logarithm. */
    assert_between(widths_K[3], widths_K[0], widths_K[1]);
}

/* Leaves out the scans whose barrier lies between two heights over the plasma's potential. */
static json_t *run_without(double high_kT, double low_kT)
{
    struct trial trial = trial_new("sim.ramp=linear sim.ramp_noise=0 sim.radius=0.3mm");
    struct analysis *analysis = trial_begin_run(&trial, 0);
    const struct sim_plasma *plasma = &trial.setup.plasma;
    for (const struct block *block; (block = trial_next_block(&trial, 5));) {
        const double barrier_V =
            channel_volts(&sim_trap_acquisition(trial.trap)->ramp, block->ramp_codes[0]);
        const double height_kT = (barrier_V - sim_centre_V(plasma)) / sim_thermal_V(plasma);
        if (height_kT > high_kT || height_kT < low_kT)
            analysis_add(analysis, block);
    }
    json_t *result = analysis_finish(analysis);
    analysis_free(analysis);
    trial_free(&trial);
    return result;
}

static void missing_data_is_never_fitted_across(void **state)
{
    (void)state;
    json_auto_t *whole = run_without(0, 1);
    json_auto_t *early = run_without(100, 50);
    json_auto_t *late = run_without(-20, -40);
    json_auto_t *within = run_without(2.5, 2);
    json_auto_t *over_onset = run_without(30, -10);
    json_auto_t *begun_late = run_without(INFINITY, 3);
    const double whole_K = result_number(whole, "temperature_K");
    assert_true(result_warns(early, "gap") && result_warns(late, "gap") &&
                !result_warns(whole, "gap"));
    assert_near(result_number(early, "temperature_K") / whole_K, 1, 0.01);
    assert_near(result_number(late, "temperature_K") / whole_K, 1, 0.01);
    assert_true(result_warns(within, "gap") && result_warns(within, "window_incomplete"));
    assert_near(result_number(within, "temperature_K") / whole_K, 1, 0.25);
    assert_false(result_is_ok(over_onset));
    assert_true(!result_is_ok(begun_late) || result_warns(begun_late, "onset_missed"));
}

static void check_constant_ramp(int32_t code, const char *status)
{
    struct trial trial = trial_new("sim.ramp=linear sim.radius=0.3mm");
    struct analysis *analysis = trial_begin_run(&trial, 0);
    int32_t codes[100];
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        codes[i] = code;
    for (const struct block *block; (block = trial_next_block(&trial, COUNT_OF(codes)));) {
        struct block changed = *block;
        changed.ramp_codes = codes;
        analysis_add(analysis, &changed);
    }
    json_auto_t *result = analysis_finish(analysis);
    assert_string_equal(json_string_value(json_object_get(result, "status")), status);
    analysis_free(analysis);
    trial_free(&trial);
}

static void a_dead_ramp_channel_is_named(void **state)
{
    (void)state;
    check_constant_ramp(40000, "ramp_stuck");
    check_constant_ramp(65535, "ramp_railed");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(background_alone_gives_no_temperature),
        cmocka_unit_test(background_in_a_list_is_not_taken_for_plasma),
        cmocka_unit_test(each_flaw_has_its_warning),
        cmocka_unit_test(clean_runs_have_no_warning),
        cmocka_unit_test(steps_too_small_to_see_are_no_poor_fit),
        cmocka_unit_test(stated_uncertainties_widen_the_interval),
        cmocka_unit_test(missing_data_is_never_fitted_across),
        cmocka_unit_test(a_dead_ramp_channel_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
