/* The barrier at a photon's time, from a noisy 16-bit record of ramps whose truth is known. */
#include <gsl/gsl_randist.h>
#include <stdlib.h>

#include "daemon/analysis/escapes.h"
#include "daemon/analysis/settings_table.h"
#include "proto/memory.h"
#include "tests/check.h"

#define SCAN_S 1e-5
#define TICK_S 1e-8
#define STEP_V (20.0 / 65535)

enum {
    SCANS = 60000,
    TICKS_PER_SCAN = 1000,
    SCANS_PER_PHOTON = 7
};

struct trace {
    struct settings *settings;
    struct barrier *barrier;
    struct escapes *escapes;
    const struct tpar_record *record;
};

/* A photon comes in every seventh scan. With `previews` the record is also looked at on the way. */
static struct trace follow(double (*ramp_V)(double), double noise_steps, size_t block_scans,
                           bool previews)
{
    const struct acquisition acquisition = {DETECTOR_TIMESTAMPS, SCAN_S, TICK_S,
                                            .ramp = channel_linear(-10, 10, 65535)};
    int32_t *codes = memory_new(SCANS, sizeof *codes);
    uint64_t *ticks = memory_new(SCANS, sizeof *ticks);
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    struct block whole = {0, SCANS, .ramp_codes = codes, .photon_ticks = ticks};
    for (size_t scan = 0; scan < SCANS; scan++) {
        codes[scan] = (int32_t)lround((ramp_V((double)scan * SCAN_S) + 10) / STEP_V +
                                      gsl_ran_gaussian(random, noise_steps));
        if (scan % SCANS_PER_PHOTON == 0)
            ticks[whole.photon_count++] =
                scan * TICKS_PER_SCAN + gsl_rng_uniform_int(random, TICKS_PER_SCAN);
    }

    struct error error;
    struct trace trace = {settings_new()};
    settings_declare(trace.settings, analysis_settings);
    trace.barrier = barrier_new(trace.settings, &error);
    trace.escapes = escapes_new(&(struct escapes_setup){
        detector_from_settings(trace.settings, &acquisition), trace.barrier, .smoothing_s = 0.1});
    for (size_t scan = 0; scan < SCANS; scan += block_scans) {
        const struct block block = block_slice(
            &whole, &acquisition, scan, scan + block_scans < SCANS ? scan + block_scans : SCANS);
        escapes_add(trace.escapes, &block);
        if (previews)
            escapes_preview(trace.escapes);
    }
    trace.record = escapes_finish(trace.escapes);
    /* A stepped record ends with its last whole plateau, which leaves up to 73 scans. */
    assert_near(record_end(trace.record).counts, (double)whole.photon_count,
                trace.record->is_bunched ? 73.0 / SCANS_PER_PHOTON : 1);
    gsl_rng_free(random);
    free(codes);
    free(ticks);
    return trace;
}

static void release(struct trace *trace)
{
    escapes_free(trace->escapes);
    barrier_free(trace->barrier);
    settings_free(trace->settings);
}

static double rms_error_steps(double (*ramp_V)(double), double noise_steps)
{
    struct trace trace = follow(ramp_V, noise_steps, 1000, false);
    const struct tpar_record *record = trace.record;
    double squares = 0;
    for (size_t mark = 0; mark < record->mark_count; mark++)
        squares += pow(record->barrier_V[mark] - fabs(ramp_V(record->time_s[mark])), 2);
    const double rms = sqrt(squares / (double)record->mark_count) / STEP_V;
    assert_false(record->is_bunched);
    print_message("rms error: %.4f steps\n", rms);
    release(&trace);
    return rms;
}

static double linear_V(double time_s)
{
    return 8 - 10 * time_s;
}

static double curved_V(double time_s)
{
    return 9 * exp(-4 * time_s);
}

static double negative_V(double time_s)
{
    return -curved_V(time_s);
}

static double slow_V(double time_s)
{
    return 3 - 0.005 * time_s;
}

static double brief_V(double time_s)
{
    return 8 - 7 * fmin(fmax((time_s - 0.303) / 0.01, 0), 1);
}

static double stepped_V(double time_s)
{
    return 8 - 4 * STEP_V * floor(time_s / 7.3e-4);
}

static double slowly_stepped_V(double time_s)
{
    return 8 - 0.01 * floor(time_s / 0.13);
}

static void smooth_ramps_are_known_far_below_a_step(void **state)
{
    (void)state;
    /* A cubic through 10^4 samples with one step of noise is good to 2 / sqrt(10^4) steps. */
    assert_between(rms_error_steps(linear_V, 1), 0, 0.04);
    assert_between(rms_error_steps(slow_V, 1), 0, 0.04);
    assert_between(rms_error_steps(curved_V, 1), 0, 0.04);
    assert_between(rms_error_steps(negative_V, 1), 0, 0.04);
    /* Without noise, a third of the rounding error of one sample. */
    assert_between(rms_error_steps(curved_V, 0), 0, 0.1);
}

static void a_brief_ramp_between_holds_is_no_step(void **state)
{
    (void)state;
    /* It falls 230 steps a scan. The final hold stays at the lowest of the corner's samples. */
    assert_between(rms_error_steps(brief_V, 1), 0, 1);
}

static void check_plateaus(double (*ramp_V)(double), double period_s)
{
    struct trace trace = follow(ramp_V, 1, 1000, false);
    const struct tpar_record *record = trace.record;
    assert_true(record->is_bunched);
    size_t checked = 0;
    /* Until the first jump is in sight, the ramp is just a level line. */
    for (size_t mark = 1; mark < record->mark_count; mark++) {
        const double time_s = record->time_s[mark];
        if (time_s < period_s)
            continue;
        assert_near(record->barrier_V[mark], ramp_V(time_s), STEP_V);
        assert_false(record->exact[mark]);
        checked++;
    }
    assert_near((double)checked, SCANS * SCAN_S / period_s, 1 + 0.02 * (double)checked);
    release(&trace);
}

static void a_stepped_ramp_gives_a_mark_for_each_plateau(void **state)
{
    (void)state;
    check_plateaus(stepped_V, 7.3e-4);
    check_plateaus(slowly_stepped_V, 0.13);
}

static void blocks_and_previews_leave_no_trace(void **state)
{
    (void)state;
    double (*const ramps[])(double) = {curved_V, brief_V, stepped_V};
    for (size_t i = 0; i < COUNT_OF(ramps); i++) {
        struct trace whole = follow(ramps[i], 1, SCANS, false),
                     cut = follow(ramps[i], 1, 137, true);
        const size_t bytes = whole.record->mark_count * sizeof(double);
        assert_int_equal(whole.record->mark_count, cut.record->mark_count);
        assert_memory_equal(whole.record->barrier_V, cut.record->barrier_V, bytes);
        assert_memory_equal(whole.record->counts, cut.record->counts, bytes);
        assert_memory_equal(whole.record->time_s, cut.record->time_s, bytes);
        release(&whole);
        release(&cut);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(smooth_ramps_are_known_far_below_a_step),
        cmocka_unit_test(a_brief_ramp_between_holds_is_no_step),
        cmocka_unit_test(a_stepped_ramp_gives_a_mark_for_each_plateau),
        cmocka_unit_test(blocks_and_previews_leave_no_trace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
