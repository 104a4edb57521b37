/* No dump is lost: sequences as labs run them, through the run finder and the analysis. */
#include <stdio.h>

#include "proto/memory.h"
#include "tests/analysis/sequence.h"
#include "tests/check.h"

#define SMALL "sim.radius=0.25mm "
#define CHARGE "sim.mode=analog sim.signal=charge sim.pulse_height=20mV "
#define SUM "sim.mode=analog sim.signal=integrated sim.pulse_height=1mV sim.signal_noise=0.5mV "
#define PULSES "sim.mode=analog sim.pulse_height=200mV sim.scan_period=2us "

// clang-format off
#define THROUGH_ZERO {{0.1, 2}, {0.3, -7, 0.2}, {0.02, -7}, {0.005, 2}}
#define FROM_ZERO {{0.1, 0}, {0.3, -9, 0.3}, {0.02, -9}, {0.005, 0}}
#define TO_ZERO {{0.113, 3}, {0.3, 0, 0.25}, {0.02, 0}, {0.005, 3}}
#define PARTIAL {{0.1, 3}, {0.02, 2.96, 0.25}, {0.02, 2.96}, {0.005, 3}}
#define EVAPORATION {{0.1, 4}, {0.1, 3, 0.8}, {0.3, 3}, {0.2, 0, 0.2}, {0.02, 0}, {0.005, 4}}
// clang-format on

enum {
    CYCLES = 3
};

static const char *status_of(const struct found_run *run)
{
    return json_string_value(json_object_get(run->result, "status"));
}

/* The truth lies within four of the interval's half widths. */
static void check_temperature(const struct found *found, size_t index)
{
    const json_t *result = found->runs[index].result;
    assert_string_equal(status_of(&found->runs[index]), "ok");
    const json_t *interval = json_object_get(result, "interval_K");
    const double width = log(json_number_value(json_array_get(interval, 1)) /
                             json_number_value(json_array_get(interval, 0)));
    assert_between(width, 0, 0.5);
    assert_near(log(result_number(result, "temperature_K") / found->true_K), 0, 2 * width);
}

static size_t dump_count(const struct sequence *sequence)
{
    size_t count = 0;
    for (size_t i = 0; i < MOST_LEGS; i++)
        count += sequence->legs[i].onset_share > 0;
    return count * sequence->cycles;
}

static void check_dumps(struct sequence sequence, bool are_bursts)
{
    sequence.cycles = sequence.cycles ? sequence.cycles : CYCLES;
    print_message("%s, %g V in %g s, %g V of hum\n", sequence.settings, sequence.legs[1].to_V,
                  sequence.legs[1].duration_s, sequence.hum_V);
    struct found found = sequence_play(&sequence);
    assert_int_equal(found.count, dump_count(&sequence));
    for (size_t i = 0; i < found.count; i++) {
        check_temperature(&found, i);
        assert_int_equal(found.runs[i].opening.is_burst, are_bursts);
    }
    found_free(&found);
}

static void each_dump_is_one_run_in_every_mode(void **state)
{
    (void)state;
    const struct sequence sequences[] = {
        {"", THROUGH_ZERO},
        {"", FROM_ZERO},
        {"sim.scan_period=1us sim.temperature=266K sim.radius=0.5mm sim.pulse_height=10mV",
         {{0.01, 3}, {0.001, 1, 0.3}, {0.002, 1}, {0.005, 3}}},
        {"", PARTIAL},
        {"", TO_ZERO, .hum_V = 0.06, .hum_Hz = 50},
        {"", EVAPORATION},
    };
    const char *const modes[] = {"", "sim.mode=counts ", CHARGE};
    for (size_t i = 0; i < COUNT_OF(sequences); i++)
        for (size_t k = 0; k < COUNT_OF(modes); k++) {
            char settings[256];
            snprintf(settings, sizeof settings, SMALL "%ssim.seed=%zu %s", modes[k], 10 * i + k,
                     sequences[i].settings);
            struct sequence sequence = sequences[i];
            sequence.settings = settings;
            sequence.is_mirrored = (i + k) % 2;
            check_dumps(sequence, false);
        }
}

static void so_it_is_at_other_sizes_and_speeds(void **state)
{
    (void)state;
    const struct sequence sequences[] = {
        {SMALL, {{0.05, 2}, {0.05, -7, 0.2}, {0.1, -7}, {0.3, 2}}},
        {SMALL, {{0.05, -1}, {0.1, -9, 0.3}, {0.02, -9}, {0.005, -1}}},
        {SMALL, {{0.05, 2}, {0.1, -7, 0.2}, {0.02, -7}, {0.005, 0}, {0.1, 0}, {0.1, 2}}},
        {SMALL, {{0.05, 0}, {0.001, -9, 0.8}, {0.005, 0}}},
        {SMALL, {{0.0513, 0}, {0.0003, -9, 0.3}, {1e-5, 0}, {0.01, 0}}},
        {SMALL "sim.temperature=5K sim.length=5cm", {{0.05, 3}, {0.02, 2.99, 0.25}, {0.005, 3}}},
        {SMALL "sim.ramp_noise=3mV", {{0.1, 3}, {0.3, 2.96, 0.25}, {0.005, 3}}},
        {SMALL "sim.dark_rate=20kHz", PARTIAL},
        {SMALL SUM "sim.signal_polarity=negative", PARTIAL},
        {SMALL PULSES "sim.dark_rate=300Hz", {{0.05, 3}, {0.4, 2.96, 0.25}, {0.005, 3}}, 1},
        {SMALL, {{0.1, 3}, {0.004, 2.96, 0.25}, {0.1, 2.96}, {0.004, 2.92, 0.25}, {0.005, 3}}},
        {SMALL, {{0.05, 5}, {0.3, 4, 0.9}, {0.08, 4}, {0.001, 0, 0.2}, {0.02, 0}, {0.005, 5}}},
        /* Positive particles and negative ones in turn. */
        {SMALL,
         {{0.05, 3},
          {0.1, 0, 0.3},
          {0.1, 0},
          {0.03, -3},
          {0.05, -3},
          {0.1, 0, 0.3},
          {0.1, 0},
          {0.03, 3}}},
    };
    for (size_t i = 0; i < COUNT_OF(sequences); i++)
        check_dumps(sequences[i], false);
}

static void hum_of_any_size_and_pitch_is_removed(void **state)
{
    (void)state;
    const struct sequence sequences[] = {
        {SMALL, TO_ZERO, .hum_V = 0.06, .hum_Hz = 59.93, .harmonic_share = 0.2},
        {SMALL, THROUGH_ZERO, .hum_V = 0.5, .hum_Hz = 50.1},
        {SMALL, FROM_ZERO, .hum_V = 0.02, .hum_Hz = 400},
        {SMALL "sim.ramp_noise=5mV", EVAPORATION, .hum_V = 0.06, .hum_Hz = 100},
        {SMALL, PARTIAL, .hum_V = 0.06, .hum_Hz = 60},
        {SMALL, {{0.1, 4}, {1, 3.9, 0.3}, {0.005, 4}}, 1, .hum_V = 0.06, .hum_Hz = 50},
    };
    for (size_t i = 0; i < COUNT_OF(sequences); i++)
        check_dumps(sequences[i], false);
}

/* At some phases the corner of a steep fall is the very opposite of the hum. */
static void hum_is_found_beside_a_corner(void **state)
{
    (void)state;
    for (int i = 0; i < 20; i++)
        check_dumps((struct sequence){SMALL "sim.scan_period=20us",
                                      {{0.12 + 1e-3 * i, 3}, {0.04, 1}, {0.1, 0, 0.4}, {0.005, 3}},
                                      5,
                                      .hum_V = 0.06,
                                      .hum_Hz = 50},
                    false);
}

static void hum_on_the_electrode_is_kept(void **state)
{
    (void)state;
    struct sequence sequence = {SMALL, TO_ZERO, .hum_V = 0.02, .hum_Hz = 50, .is_hum_real = true};
    check_dumps(sequence, false);
    sequence.settings = SMALL "ramp.hum=real";
    check_dumps(sequence, false);
}

static bool warns_of_hum(struct sequence sequence)
{
    struct found found = sequence_play(&sequence);
    assert_int_equal(found.count, 1);
    const bool warns = result_warns(found.runs[0].result, "ramp_hum");
    found_free(&found);
    return warns;
}

static void hum_that_the_counts_cannot_place_is_named(void **state)
{
    (void)state;
    struct sequence brief = {SMALL,
                             {{0.2, 3}, {0.002, 2.96, 0.25}, {0.02, 2.96}, {0.005, 3}},
                             1,
                             .hum_V = 0.02,
                             .hum_Hz = 50};
    assert_true(warns_of_hum(brief));
    brief.settings = SMALL "ramp.hum=pickup";
    assert_false(warns_of_hum(brief));
    assert_false(warns_of_hum((struct sequence){SMALL, TO_ZERO, 1, .hum_V = 0.02, .hum_Hz = 50}));
}

static void a_quickly_repeated_sequence_is_no_hum(void **state)
{
    (void)state;
    for (int ramp_ms = 2; ramp_ms <= 8; ramp_ms++)
        check_dumps((struct sequence){SMALL,
                                      {{0.001, 1}, {ramp_ms * 1e-3, 0, 0.5}, {0.02, 0}, {0.005, 1}},
                                      20},
                    false);
}

static void nor_are_steps_in_the_noise(void **state)
{
    (void)state;
    const char *const speeds[] = {"0.25V/s", "0.42V/s", "0.7V/s"};
    for (size_t i = 0; i < COUNT_OF(speeds); i++) {
        char settings[256];
        snprintf(settings, sizeof settings,
                 "sim.temperature=266K sim.ramp=stepped sim.ramp_step=5mV sim.ramp_noise=3mV "
                 "sim.idle=1ms sim.mode=counts sim.ramp_speed=%s",
                 speeds[i]);
        struct tally tally = trial_tally(settings, trial_run, 3);
        assert_true(tally.measured == 3 && tally_count(&tally, "ramp_hum") == 0);
        tally_free(&tally);
    }
}

static void check_empty_runs(struct sequence sequence, size_t count)
{
    struct found found = sequence_play(&sequence);
    assert_int_equal(found.count, count);
    for (size_t i = 0; i < found.count; i++) {
        assert_string_equal(status_of(&found.runs[i]), "no_signal");
        assert_string_equal(found.runs[i].opening.polarity, "positive");
    }
    found_free(&found);
}

static void an_empty_ramp_is_a_run_and_its_return_is_not(void **state)
{
    (void)state;
    check_empty_runs((struct sequence){SMALL, {{0.1, 2}, {0.1, -7}, {0.02, -7}, {0.005, 2}}, 3}, 3);
    check_empty_runs((struct sequence){SMALL, {{0.1, 0}, {0.1, -9}, {0.02, -9}, {0.005, 0}}, 3}, 3);
}

static void glitches_hum_and_dark_counts_make_no_run(void **state)
{
    (void)state;
    const char *const settings[] = {SMALL "sim.dark_rate=200kHz",
                                    SMALL CHARGE "sim.dark_rate=100Hz sim.pulse_height=200mV",
                                    SMALL SUM "sim.dark_rate=300Hz sim.pulse_height=20mV"};
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        check_empty_runs((struct sequence){settings[i],
                                           {{0.3, 3}, {3e-4, 1}, {1e-4, 3}},
                                           5,
                                           .hum_V = 0.06 * (double)i,
                                           .hum_Hz = 50},
                         0);
}

/* Steps of 40 mV, a tenth of a second apart. */
static void the_steps_of_a_ramp_are_no_pauses(void **state)
{
    (void)state;
    struct sequence sequence = {SMALL, {{0.1, 3}}, 1};
    for (size_t i = 1; i + 1 < MOST_LEGS; i++)
        sequence.legs[i] = (struct leg){i % 2 ? 1e-5 : 0.1, 3 - 0.04 * ceil((double)i / 2)};
    sequence.legs[MOST_LEGS - 1] = (struct leg){0.005, 3};
    check_empty_runs(sequence, 1);
}

static void nor_is_a_ramp_that_slows_down_in_the_noise(void **state)
{
    (void)state;
    check_empty_runs(
        (struct sequence){SMALL "sim.ramp_noise=5mV",
                          {{0.1, 3}, {0.1, 2.9}, {0.5, 2.87}, {2, 2.86}, {0.1, 2}, {0.005, 3}},
                          1},
        1);
}

/* The barrier stops at any distance from its next stride, and then twitches by less than one. */
static void noise_hides_no_pause(void **state)
{
    (void)state;
    for (int i = 0; i < 10; i++) {
        const double rest_V = 3 - 3e-4 * i, twitch_V = rest_V - 1.5e-3;
        check_empty_runs((struct sequence){SMALL "sim.scan_period=100us sim.ramp_noise=0V",
                                           {{0.1, 3.1},
                                            {0.1, rest_V},
                                            {0.04, rest_V},
                                            {2e-3, twitch_V},
                                            {2e-3, rest_V},
                                            {0.12, rest_V},
                                            {0.1, 0},
                                            {0.005, 3.1}},
                                           1},
                         2);
    }
}

static void a_stated_stall_time_bridges_a_pause(void **state)
{
    (void)state;
    struct sequence sequence = {SMALL, {{0.1, 4}, {0.1, 3}, {0.3, 3}, {0.1, 0}, {0.005, 4}}, 1};
    check_empty_runs(sequence, 2);
    sequence.settings = SMALL "run.stall_time=0.5s";
    check_empty_runs(sequence, 1);
}

static void a_dump_that_the_settings_rule_out_is_stored_as_a_burst(void **state)
{
    (void)state;
    check_dumps((struct sequence){SMALL "run.start=trigger", FROM_ZERO}, true);
    check_dumps((struct sequence){SMALL CHARGE "run.start=trigger run.duration=1s", TO_ZERO}, true);
    check_dumps((struct sequence){SMALL "run.start_fall=50mV", PARTIAL}, true);
    check_dumps((struct sequence){SMALL "run.min_duration=4ms",
                                  {{0.1, 3}, {0.001, 0, 0.3}, {0.02, 0}, {0.005, 3}}},
                true);
}

static void a_dead_monitor_loses_no_count(void **state)
{
    (void)state;
    struct found found =
        sequence_play(&(struct sequence){SMALL, TO_ZERO, CYCLES, .is_monitor_dead = true});
    assert_int_equal(found.count, CYCLES);
    assert_int_equal(found.counts_outside, 0);
    assert_int_equal(found.runs[0].first_scan, 0);
    for (size_t i = 0; i < found.count; i++)
        assert_true(found.runs[i].opening.is_burst && !result_is_ok(found.runs[i].result));
    found_free(&found);
}

static void stray_counts_keep_out_of_the_dump(void **state)
{
    (void)state;
    const struct sequence sequence = {
        SMALL,
        {{0.1, 2}, {0.001, 2, 0, 500}, {0.02, 2}, {0.2, -7, 0.2}, {0.02, -7}, {0.005, 2, 0, 500}},
        CYCLES};
    struct found found = sequence_play(&sequence);
    assert_int_equal(found.count, 3 * CYCLES);
    for (size_t i = 0; i < found.count; i++) {
        assert_int_equal(found.runs[i].opening.is_burst, i % 3 != 1);
        if (i % 3 == 1)
            check_temperature(&found, i);
    }
    found_free(&found);
}

static void a_return_taken_for_a_run_does_not_swallow_the_dump(void **state)
{
    (void)state;
    struct found found = sequence_play(&(struct sequence){
        SMALL, {{0.1, -7}, {0.005, 2}, {0.02, 2}, {0.001, -7, 0.2}, {0.01, -7}}, CYCLES});
    assert_int_equal(found.count, 1 + CYCLES);
    for (size_t i = 1; i < found.count; i++)
        check_temperature(&found, i);
    found_free(&found);
}

static void the_history_is_bounded(void **state)
{
    (void)state;
    struct found found = sequence_play(
        &(struct sequence){SMALL "sim.scan_period=100us sim.dark_rate=10kHz", {{1, 3}}, 30});
    assert_int_equal(found.count, 0);
    assert_between((double)found.longest_held_scans * 100e-6, 3, 4);
}

static void block_sizes_leave_no_trace(void **state)
{
    (void)state;
    const struct sequence sequences[] = {
        {SMALL "sim.dark_rate=1kHz", EVAPORATION, 2, .hum_V = 0.06, .hum_Hz = 50,
         .lost_scan = 35000, .lost_scans = 777},
        {SMALL CHARGE, PARTIAL, 4},
        {SMALL "sim.mode=counts run.start=trigger", FROM_ZERO, 2},
        {SMALL, {{0.1, 2}, {0.001, 2, 0, 500}, {0.1, 2}, {0.001, -7, 0.2}, {0.005, 2}}, 3},
    };
    const size_t block_scans[] = {1, 137, 1000000};
    for (size_t i = 0; i < COUNT_OF(sequences); i++) {
        struct sequence sequence = sequences[i];
        struct found usual = sequence_play(&sequence);
        assert_true(usual.count >= sequence.cycles);
        for (size_t k = 0; k < COUNT_OF(block_scans); k++) {
            sequence.block_scans = block_scans[k];
            struct found other = sequence_play(&sequence);
            assert_int_equal(other.count, usual.count);
            for (size_t run = 0; run < usual.count; run++) {
                assert_int_equal(other.runs[run].first_scan, usual.runs[run].first_scan);
                assert_int_equal(other.runs[run].end_scan, usual.runs[run].end_scan);
                assert_int_equal(other.runs[run].ending, usual.runs[run].ending);
                assert_true(json_equal(other.runs[run].result, usual.runs[run].result));
            }
            found_free(&other);
        }
        found_free(&usual);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_dump_is_one_run_in_every_mode),
        cmocka_unit_test(so_it_is_at_other_sizes_and_speeds),
        cmocka_unit_test(hum_of_any_size_and_pitch_is_removed),
        cmocka_unit_test(hum_is_found_beside_a_corner),
        cmocka_unit_test(hum_on_the_electrode_is_kept),
        cmocka_unit_test(hum_that_the_counts_cannot_place_is_named),
        cmocka_unit_test(a_quickly_repeated_sequence_is_no_hum),
        cmocka_unit_test(nor_are_steps_in_the_noise),
        cmocka_unit_test(an_empty_ramp_is_a_run_and_its_return_is_not),
        cmocka_unit_test(glitches_hum_and_dark_counts_make_no_run),
        cmocka_unit_test(the_steps_of_a_ramp_are_no_pauses),
        cmocka_unit_test(nor_is_a_ramp_that_slows_down_in_the_noise),
        cmocka_unit_test(noise_hides_no_pause),
        cmocka_unit_test(a_stated_stall_time_bridges_a_pause),
        cmocka_unit_test(a_dump_that_the_settings_rule_out_is_stored_as_a_burst),
        cmocka_unit_test(a_dead_monitor_loses_no_count),
        cmocka_unit_test(stray_counts_keep_out_of_the_dump),
        cmocka_unit_test(a_return_taken_for_a_run_does_not_swallow_the_dump),
        cmocka_unit_test(the_history_is_bounded),
        cmocka_unit_test(block_sizes_leave_no_trace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
