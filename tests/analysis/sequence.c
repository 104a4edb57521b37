#include "tests/analysis/sequence.h"

#include <gsl/gsl_randist.h>
#include <stdlib.h>

#include "daemon/analysis/block_queue.h"
#include "drivers/sim/shot.h"
#include "proto/memory.h"
#include "tests/check.h"

enum {
    MAX_CODE = 65535,
    TICKS_PER_SCAN = 1 << 14,
};

struct player {
    const struct sequence *sequence;
    struct trial trial;
    struct acquisition acquisition;
    gsl_rng *random;
    struct sim_shots *shots;
    uint64_t shot_count, scan;
    double signal_V;
    struct block_buffer block;
    uint64_t *ticks; /* Of the present scan. */
    size_t tick_count, tick_capacity;

    struct run_finder *finder;
    struct analysis *analysis;
    uint64_t passed_scan;
    struct found found;
};

static void begin_run(void *context, struct run_opening opening)
{
    struct player *player = context;
    assert_null(player->analysis);
    assert_true(player->found.count < MOST_FOUND_RUNS);
    player->found.runs[player->found.count] = (struct found_run){opening};
    struct error error;
    struct settings *settings = settings_copy(player->trial.settings);
    assert_true(!opening.polarity ||
                settings_set(settings, "ramp.polarity", opening.polarity, &error));
    player->analysis = analysis_new(settings, &player->acquisition, &error);
    settings_free(settings);
}

static void pass(struct player *player, const struct block *block)
{
    const struct sequence *sequence = player->sequence;
    if (player->passed_scan == sequence->lost_scan)
        player->passed_scan += sequence->lost_scans;
    assert_int_equal(block->first_scan, player->passed_scan);
    player->passed_scan = block_end_scan(block);
    if (player->scan - block->first_scan > player->found.longest_held_scans)
        player->found.longest_held_scans = player->scan - block->first_scan;
}

static void take_block(void *context, const struct block *block)
{
    struct player *player = context;
    struct found_run *run = &player->found.runs[player->found.count];
    pass(player, block);
    if (run->end_scan == 0)
        run->first_scan = block->first_scan;
    run->end_scan = block_end_scan(block);
    analysis_add(player->analysis, block);
}

static void end_run(void *context, enum run_ending ending)
{
    struct player *player = context;
    struct found_run *run = &player->found.runs[player->found.count++];
    run->ending = ending;
    run->result = analysis_finish(player->analysis);
    analysis_free(player->analysis);
    player->analysis = NULL;
}

static void take_outside(void *context, const struct block *block)
{
    struct player *player = context;
    assert_null(player->analysis);
    pass(player, block);
    player->found.counts_outside += block_count_photons(block, player->acquisition.mode);
}

static void deliver(struct player *player)
{
    if (player->block.block.scan_count > 0)
        run_finder_add(player->finder, &player->block.block);
    block_buffer_clear(&player->block);
}

static int32_t convert(struct player *player, double volts, double noise_V)
{
    volts += gsl_ran_gaussian_ziggurat(player->random, noise_V);
    return (int32_t)lround(fmin(fmax((volts + 10) / 20, 0), 1) * MAX_CODE);
}

static void add_photon(struct player *player, double share_of_scan)
{
    player->ticks = memory_reserve(player->ticks, &player->tick_capacity, player->tick_count + 1,
                                   sizeof(uint64_t));
    const uint64_t tick =
        player->scan * TICKS_PER_SCAN + (uint64_t)(share_of_scan * (TICKS_PER_SCAN - 1));
    size_t place = player->tick_count++;
    for (; place > 0 && player->ticks[place - 1] > tick; place--)
        player->ticks[place] = player->ticks[place - 1];
    player->ticks[place] = tick;
}

/* The sample at the start of this scan, whose photons show in the next. */
static int32_t sample_detector(struct player *player)
{
    const struct sim_setup *setup = &player->trial.setup;
    const int32_t code =
        convert(player, setup->signal_sign * player->signal_V, setup->signal_noise_V);
    const double kept = setup->signal == SIM_SIGNAL_INTEGRATED;
    player->signal_V = kept * player->signal_V + setup->pulse_height_V * (double)player->tick_count;
    return code;
}

static void end_scan(struct player *player, double monitor_V)
{
    const struct sequence *sequence = player->sequence;
    const enum detector_mode mode = player->acquisition.mode;
    const int32_t ramp_code = convert(player, sequence->is_mirrored ? -monitor_V : monitor_V,
                                      player->trial.setup.ramp_noise_V);
    const int32_t detector_code =
        mode == DETECTOR_ANALOG ? sample_detector(player) : (int32_t)player->tick_count;
    struct block scan = {player->scan, 1, .ramp_codes = &ramp_code};
    if (mode == DETECTOR_TIMESTAMPS) {
        scan.photon_ticks = player->ticks;
        scan.photon_count = player->tick_count;
    } else {
        scan.detector_codes = &detector_code;
    }
    const bool is_lost = player->scan++ - sequence->lost_scan < sequence->lost_scans;
    if (!is_lost)
        block_buffer_append(&player->block, &scan);
    if (is_lost ||
        player->block.block.scan_count == (sequence->block_scans ? sequence->block_scans : 1000))
        deliver(player);
    player->tick_count = 0;
}

static double hum_V(const struct player *player, uint64_t scan)
{
    const struct sequence *sequence = player->sequence;
    const double phase =
        2 * M_PI * sequence->hum_Hz * (double)scan * player->acquisition.scan_period_s + 1;
    if (sequence->hum_V == 0)
        return 0;
    return sequence->hum_V *
           (sin(phase) + sequence->harmonic_share * (cos(2 * phase) + sin(3 * phase)));
}

/* -INFINITY once the trap is empty. */
static double next_escape_V(struct player *player)
{
    double escape_V;
    return sim_shots_read(player->shots, &escape_V, 1) ? escape_V : -INFINITY;
}

static void play_leg(struct player *player, double from_V, const struct leg *leg)
{
    const struct sequence *sequence = player->sequence;
    const struct sim_setup *setup = &player->trial.setup;
    const uint64_t scans = (uint64_t)llround(leg->duration_s / setup->scan_period_s);
    const double step_V = (leg->to_V - from_V) / (double)scans;
    const double background =
        setup->dark_rate_per_s * setup->scan_period_s + leg->stray_counts / (double)scans;
    const double sign = step_V > 0 ? -1 : 1; /* Of the particles that this move lets go. */
    double escape_V = -INFINITY, offset_V = 0;
    if (leg->onset_share > 0) {
        sim_shots_begin(player->shots, setup->seed, player->shot_count++);
        escape_V = next_escape_V(player);
        offset_V = sign * (from_V + leg->onset_share * (leg->to_V - from_V)) - escape_V;
    }
    if (step_V > 0) /* The return resets a running sum. */
        player->signal_V = 0;

    double hum_now_V = hum_V(player, player->scan);
    for (uint64_t i = 0; i < scans; i++) {
        const double ramp_V = from_V + step_V * (double)i;
        const double hum_next_V = hum_V(player, player->scan + 1);
        const double high_V = sign * (ramp_V + sequence->is_hum_real * hum_now_V) - offset_V;
        const double low_V =
            sign * (ramp_V + step_V + sequence->is_hum_real * hum_next_V) - offset_V;
        while (escape_V > low_V) {
            add_photon(player, fmax((high_V - escape_V) / (high_V - low_V), 0));
            escape_V = next_escape_V(player);
        }
        for (unsigned n = background > 0 ? gsl_ran_poisson(player->random, background) : 0; n; n--)
            add_photon(player, gsl_rng_uniform(player->random));
        end_scan(player, sequence->is_monitor_dead ? 0 : ramp_V + hum_now_V);
        hum_now_V = hum_next_V;
    }
}

struct found sequence_play(const struct sequence *sequence)
{
    struct player player = {sequence, trial_new(sequence->settings)};
    const struct sim_setup *setup = &player.trial.setup;
    player.acquisition = (struct acquisition){
        setup->mode, setup->scan_period_s, setup->scan_period_s / TICKS_PER_SCAN,
        .ramp = channel_linear(-10, 10, MAX_CODE), .detector = channel_linear(-10, 10, MAX_CODE)};
    player.random = gsl_rng_alloc(gsl_rng_taus2);
    gsl_rng_set(player.random, setup->seed);
    player.shots = sim_shots_new(&setup->plasma);
    player.found.true_K = setup->plasma.temperature_K;
    struct error error;
    player.finder = run_finder_new(
        player.trial.settings, &player.acquisition, false,
        (struct run_sink){&player, begin_run, take_block, end_run, take_outside}, &error);

    size_t leg_count = 0;
    while (leg_count < MOST_LEGS && sequence->legs[leg_count].duration_s > 0)
        leg_count++;
    for (size_t cycle = 0; cycle < sequence->cycles; cycle++)
        for (size_t i = 0; i < leg_count; i++)
            play_leg(&player, sequence->legs[(i ? i : leg_count) - 1].to_V, &sequence->legs[i]);
    deliver(&player);
    run_finder_close(player.finder);
    assert_int_equal(player.passed_scan, player.scan);

    free(player.ticks);
    block_buffer_free(&player.block);
    sim_shots_free(player.shots);
    gsl_rng_free(player.random);
    trial_free(&player.trial);
    return player.found;
}

void found_free(struct found *found)
{
    for (size_t i = 0; i < found->count; i++)
        json_decref(found->runs[i].result);
}
