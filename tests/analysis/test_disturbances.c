/* Strays, short backgrounds, bursts and hot tails, each as a list and as photon times. A shot
 * misleads if it is off by more than two half-widths of its interval and is not doubtful. */
#include <gsl/gsl_randist.h>
#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

#include "daemon/fit/onset.h"
#include "proto/memory.h"
#include "tests/analysis/made_shot.h"
#include "tests/check.h"

#define COLD "sim.temperature=2.66K sim.efficiency=60% detector.background=auto"
#define WARM "sim.temperature=26.6K sim.efficiency=60% detector.background=auto"

enum {
    SHOTS = 200
};

struct disturbance {
    const char *name, *assignments;
    double cylinders;
    void (*apply)(struct made_shot *shot); /* May be NULL. */
};

/* Numbers of shots, but for the last. A shot has moved against the same one undisturbed. */
struct outcome {
    double lost, doubtful, misleading, noted, moved_1_percent, moved_3_percent;
    double median_p_value;
};

static void count_shot(const json_t *result, double true_K, double undisturbed_K,
                       struct outcome *outcome)
{
    const double found_K = result_number(result, "temperature_K");
    const json_t *interval = json_object_get(result, "interval_K");
    const double width_K = json_number_value(json_array_get(interval, 1)) -
                           json_number_value(json_array_get(interval, 0));
    const bool is_doubtful = json_is_true(json_object_get(result, "doubtful"));
    outcome->lost += !result_is_ok(result);
    outcome->doubtful += is_doubtful;
    outcome->misleading += !is_doubtful && fabs(found_K - true_K) > width_K;
    outcome->noted += result_number(result, "burst_counts") > 0;
    outcome->moved_1_percent += fabs(found_K / undisturbed_K - 1) > 0.01;
    outcome->moved_3_percent += fabs(found_K / undisturbed_K - 1) > 0.03;
}

static void try_in_both_forms(struct disturbance disturbance, struct outcome outcomes[SHOT_FORMS])
{
    struct trial trial = trial_new(disturbance.assignments);
    double p_values[SHOT_FORMS][SHOTS];
    memset(outcomes, 0, SHOT_FORMS * sizeof *outcomes);
    for (uint64_t number = 0; number < SHOTS; number++) {
        struct made_shot shot = made_shot_new(&trial, number, disturbance.cylinders);
        double undisturbed_K[SHOT_FORMS] = {NAN, NAN};
        for (enum shot_form form = 0; disturbance.apply && form < SHOT_FORMS; form++) {
            json_auto_t *result = made_shot_fit(&trial, &shot, form);
            undisturbed_K[form] = result_number(result, "temperature_K");
        }
        if (disturbance.apply)
            disturbance.apply(&shot);
        for (enum shot_form form = 0; form < SHOT_FORMS; form++) {
            json_auto_t *result = made_shot_fit(&trial, &shot, form);
            count_shot(result, trial.setup.plasma.temperature_K, undisturbed_K[form],
                       &outcomes[form]);
            p_values[form][number] = fmax(result_number(result, "p_value"), 0);
        }
        made_shot_free(&shot);
    }
    for (enum shot_form form = 0; form < SHOT_FORMS; form++) {
        struct outcome *o = &outcomes[form];
        o->median_p_value = gsl_stats_median(p_values[form], 1, SHOTS);
        print_message("%s at %g K, %s: lost %g, doubtful %g, misleading %g, bursts noted %g, moved "
                      "by 1%% %g, by 3%% %g, of %d; median p %.2f\n",
                      disturbance.name, trial.setup.plasma.temperature_K,
                      form == AS_LIST ? "lists" : "photon times", o->lost, o->doubtful,
                      o->misleading, o->noted, o->moved_1_percent, o->moved_3_percent, SHOTS,
                      o->median_p_value);
    }
    trial_free(&trial);
}

#define FOR_EACH_OUTCOME(each, ...)                                                                \
    struct outcome outcomes[SHOT_FORMS];                                                           \
    try_in_both_forms((struct disturbance){__VA_ARGS__}, outcomes);                                \
    for (const struct outcome *each = outcomes; (each) < outcomes + SHOT_FORMS; (each)++)

static void add_one_stray(struct made_shot *shot)
{
    made_shot_add(shot, shot->onset_V + 100 * shot->thermal_V);
}

static void one_stray_moves_nothing(void **state)
{
    (void)state;
    FOR_EACH_OUTCOME(seen, "one stray", COLD " detector.background=0", 1.5, add_one_stray)
    {
        assert_true(seen->lost == 0);
        assert_between(seen->moved_1_percent, 0, most_shots(SHOTS, 0.005));
    }
}

static void add_five_strays(struct made_shot *shot)
{
    for (int i = 0; i < 5; i++)
        made_shot_add(shot,
                      shot->onset_V + (10 + gsl_ran_gaussian(shot->random, 3)) * shot->thermal_V);
}

static void begin_just_before_the_onset(struct made_shot *shot)
{
    shot->start_V = shot->onset_V + 5 * shot->thermal_V;
    made_shot_add_background(shot, 2);
}

static void early_counts_seldom_mislead(void **state)
{
    (void)state;
    const struct disturbance cases[] = {
        {"five strays", COLD, 1.5, add_five_strays},
        {"five strays, background 0", COLD " detector.background=0", 1.5, add_five_strays},
        {"a short background", COLD, 1.5, begin_just_before_the_onset},
    };
    for (const struct disturbance *c = cases; c < cases + COUNT_OF(cases); c++) {
        FOR_EACH_OUTCOME(seen, c->name, c->assignments, c->cylinders, c->apply)
        {
            assert_between(seen->lost, 0, most_shots(SHOTS, 0.01));
            assert_between(seen->misleading, 0, most_shots(SHOTS, 0.1));
        }
    }
}

/* From 10 to 200 counts within 2 us, and from 10 to 100 kT/q away. */
static void add_burst(struct made_shot *shot, double from_V, double sign)
{
    const double at_V =
        from_V + sign * shot->thermal_V * pow(10, 1 + gsl_rng_uniform(shot->random));
    for (int left = (int)(10 * pow(20, gsl_rng_uniform(shot->random))); left > 0; left--)
        made_shot_add(shot, at_V + 2e-6 * gsl_rng_uniform(shot->random));
}

static void add_early_burst(struct made_shot *shot)
{
    add_burst(shot, shot->onset_V, 1);
}

static void add_late_burst(struct made_shot *shot)
{
    add_burst(shot, shot->window_V, -1);
}

static void add_three_early_bursts(struct made_shot *shot)
{
    for (int i = 0; i < 3; i++)
        add_early_burst(shot);
}

static void add_late_stray(struct made_shot *shot)
{
    made_shot_add(shot, shot->last_V - 20 * shot->thermal_V);
}

static void a_stray_past_the_last_escape_moves_nothing(void **state)
{
    (void)state;
    struct outcome outcomes[SHOT_FORMS];
    try_in_both_forms((struct disturbance){"a late stray", COLD, 0.5, add_late_stray}, outcomes);
    assert_true(outcomes[AS_LIST].lost == 0 && outcomes[AS_LIST].moved_1_percent == 0);
}

static void bursts_are_set_aside(void **state)
{
    (void)state;
    const struct disturbance cases[] = {
        {"an early burst", COLD, 1.5, add_early_burst},
        {"an early burst", WARM, 0.5, add_early_burst},
        {"three early bursts", COLD, 1.5, add_three_early_bursts},
        {"a late burst", COLD, 8, add_late_burst},
        {"a burst past the last escape", COLD, 1.5, add_late_burst},
        {"a burst past the last escape", WARM, 0.5, add_late_burst},
    };
    for (const struct disturbance *c = cases; c < cases + COUNT_OF(cases); c++) {
        FOR_EACH_OUTCOME(seen, c->name, c->assignments, c->cylinders, c->apply)
        {
            assert_between(seen->lost, 0, most_shots(SHOTS, 0.01));
            assert_between(seen->moved_3_percent, 0, most_shots(SHOTS, 0.01));
            assert_between(seen->noted, fewest_shots(SHOTS, 0.9), SHOTS);
        }
    }
}

static void hot_tails_are_flagged(void **state)
{
    (void)state;
    const struct {
        const char *name, *assignments;
        double power;
    } cases[] = {{"1% at 5 T", WARM " sim.hot_share=1%", 0.9},
                 {"10% at 2 T", WARM " sim.hot_share=10% sim.hot_factor=2", 0.45}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        FOR_EACH_OUTCOME(seen, cases[i].name, cases[i].assignments, 0.7)
        assert_between(seen->doubtful, fewest_shots(SHOTS, cases[i].power), SHOTS);
    }
}

static void clean_shots_are_left_alone(void **state)
{
    (void)state;
    for (int is_warm = 0; is_warm < 2; is_warm++) {
        FOR_EACH_OUTCOME(seen, "clean", is_warm ? WARM : COLD, is_warm ? 0.5 : 1.5)
        {
            assert_true(seen->lost == 0 && seen->noted == 0);
            assert_between(seen->doubtful, 0, most_shots(SHOTS, 0.03));
            assert_between(seen->misleading, 0, most_shots(SHOTS, 0.05));
            /* The median of so many uniform numbers has a standard error of 0.035. */
            assert_between(seen->median_p_value, 0.5 - 0.11, 0.6 + 0.11);
        }
    }
}

static json_t *short_list(struct trial *trial, uint64_t number)
{
    struct made_shot shot = made_shot_new(trial, number, 0.3);
    json_t *result = made_shot_fit(trial, &shot, AS_LIST);
    made_shot_free(&shot);
    return result;
}

static json_t *reversed_list(struct trial *trial, uint64_t number)
{
    struct made_shot shot = made_shot_new(trial, number, 0.5);
    for (size_t i = 0; i < shot.count; i++)
        shot.volts[i] = 10 - shot.volts[i];
    json_t *result = made_shot_fit(trial, &shot, AS_LIST);
    made_shot_free(&shot);
    return result;
}

/* Its first escape then looks like a stray past the last. */
static void a_list_whose_sign_misleads_is_turned_round(void **state)
{
    (void)state;
    struct tally tally = trial_tally(WARM, reversed_list, SHOTS);
    assert_true(tally.measured == SHOTS);
    assert_between(tally.scatter, 0, tally_scatter_limit(&tally, 0.05));
    tally_free(&tally);
}

/* The rates that the thresholds of the readings give. */
static void short_lists_are_found_and_read_plainly(void **state)
{
    (void)state;
    struct trial trial = trial_new(COLD);
    const uint64_t shots = 4000;
    double lost = 0, with_background = 0, late = 0, doubtful = 0;
    for (uint64_t number = 0; number < shots; number++) {
        json_auto_t *result = short_list(&trial, number);
        lost += !result_is_ok(result);
        with_background += result_number(result, "background_per_V") > 0;
        late += result_warns(result, "onset_missed");
        doubtful += json_is_true(json_object_get(result, "doubtful"));
    }
    print_message(
        "clean lists of 0.3 N_cyl: lost %g, with a background %g, begun late %g, doubtful "
        "%g, of %d\n",
        lost, with_background, late, doubtful, (int)shots);
    assert_between(lost, 0, most_shots(shots, 1.0 / 2000));
    assert_between(with_background + late, 0, most_shots(shots, 0.01));
    assert_between(doubtful, 0, most_shots(shots, 0.03));
    trial_free(&trial);
}

/* From 10 to 1000 Poisson counts, at 0.1 to 3 per kT/q. */
static json_t *list_of_noise(struct trial *trial, uint64_t number)
{
    struct made_shot shot = made_shot_new(trial, number, 0.26);
    const double per_kT = 0.1 * pow(30, gsl_rng_uniform(shot.random));
    shot.count = 0;
    shot.last_V =
        shot.start_V - pow(10, 1 + 2 * gsl_rng_uniform(shot.random)) * shot.thermal_V / per_kT;
    made_shot_add_background(&shot, per_kT);
    json_t *result = made_shot_fit(trial, &shot, AS_LIST);
    made_shot_free(&shot);
    return result;
}

static void lists_of_noise_give_no_temperature(void **state)
{
    (void)state;
    struct tally tally = trial_tally(COLD, list_of_noise, 2000);
    assert_between(tally.measured, 0, most_shots(tally.shots, 0.001));
    tally_free(&tally);
}

static void poisson_counts_show_no_rise_and_no_burst(void **state)
{
    (void)state;
    const int records = 40000, counts = 1000;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_taus2);
    struct tpar_record record = {0};
    double rises = 0, with_burst = 0;
    for (int number = 0; number < records; number++) {
        record.mark_count = 0;
        for (struct cut cut = {0}; cut.counts <= counts; cut.counts++) {
            assert_true(record_append(&record, cut, cut.counts > 0));
            cut.barrier_V -= gsl_ran_exponential(random, 1);
        }
        struct onset onset;
        struct bursts bursts;
        rises += onset_find(&(struct counting){&record}, record.mark_count - 1, &onset);
        bursts_find(&record, 0, BURSTS_ALL, &bursts);
        with_burst += bursts.count > 0;
    }
    print_message("records of %d Poisson counts: with a rise %g, with a burst %g, of %d\n", counts,
                  rises, with_burst, records);
    assert_between(rises, 0, most_shots(records, 1e-4));
    assert_between(with_burst, 0, most_shots(records, 1e-3));
    record_release(&record);
    gsl_rng_free(random);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_stray_moves_nothing),
        cmocka_unit_test(early_counts_seldom_mislead),
        cmocka_unit_test(a_stray_past_the_last_escape_moves_nothing),
        cmocka_unit_test(bursts_are_set_aside),
        cmocka_unit_test(hot_tails_are_flagged),
        cmocka_unit_test(clean_shots_are_left_alone),
        cmocka_unit_test(short_lists_are_found_and_read_plainly),
        cmocka_unit_test(a_list_whose_sign_misleads_is_turned_round),
        cmocka_unit_test(lists_of_noise_give_no_temperature),
        cmocka_unit_test(poisson_counts_show_no_rise_and_no_burst),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
