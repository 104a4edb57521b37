#include "daemon/analysis/activity.h"

#include <math.h>

#include "daemon/analysis/block_queue.h"

/* In mean deviations, each 0.8 of a standard one. */
#define LOUD_SPREADS 7.0
#define CLIPPED_SPREADS 3.0

static const double MEMORY_s = 5, LONGEST_PULSE_s = 100e-6;

enum {
    /* One particle keeps a flow loud for so many samples at most, and a running sum climbing. */
    LONGEST_PULSE_SCANS = 32,
    LONGEST_STEP_SCANS = 3,
    FLOOD_COUNTS_PER_SAMPLE = 4,
    LOUDNESS_PER_COUNT = 32, /* No one particle is so loud. */
    UNCLIPPED_SCANS = 16,
};

struct activity activity_from_settings(const struct settings *settings,
                                       const struct acquisition *acquisition)
{
    return (struct activity){
        .detector = detector_from_settings(settings, acquisition),
        .longest_pulse_scans =
            fmax(LONGEST_PULSE_s / acquisition->scan_period_s, LONGEST_PULSE_SCANS),
        .memory_scans = fmax(MEMORY_s / acquisition->scan_period_s, DETECTOR_LEAD_IN_SCANS),
    };
}

/* A flood shows no single pulses, but stays away from the baseline or goes off the scale. */
static uint64_t count_pulse(struct activity *activity, int32_t code)
{
    struct detector *detector = &activity->detector;
    double samples_ago;
    const bool fires =
        discriminator_step(&detector->discriminator, detector->sign * code, &samples_ago);
    if (channel_is_railed(&detector->acquisition.detector, code))
        return FLOOD_COUNTS_PER_SAMPLE;
    return fires || detector->discriminator.busy_samples > activity->longest_pulse_scans;
}

static void learn(struct activity *activity, double excess_codes, double spread_codes)
{
    const double limit =
        activity->learnt_scans < UNCLIPPED_SCANS ? INFINITY : CLIPPED_SPREADS * spread_codes;
    const double clipped = fmin(fmax(excess_codes, -limit), limit);
    activity->learnt_scans = fmin(activity->learnt_scans + 1, activity->memory_scans);
    activity->level_codes += clipped / activity->learnt_scans;
    activity->spread_codes += (fabs(clipped) - activity->spread_codes) / activity->learnt_scans;
}

/* A flow is loud while above its level, and a running sum each time that it has climbed. What one
 * particle could do counts once, so that dark counts keep their Poisson statistics. */
static uint64_t count_charge(struct activity *activity, double sample, bool is_quiet)
{
    struct detector *detector = &activity->detector;
    const bool is_summed = detector->signal == SIGNAL_INTEGRATED;
    const double spread_codes = fmax(activity->spread_codes, 1);
    const double excess_codes = sample - activity->level_codes;
    const double loudness = excess_codes / (LOUD_SPREADS * spread_codes);
    const double level_codes = activity->level_codes;
    if (is_quiet)
        learn(activity, is_summed ? sample - detector->previous_code : excess_codes, spread_codes);
    if (is_summed)
        activity->level_codes = fabs(loudness) >= 1 ? sample : level_codes;
    detector->previous_code = sample;
    if (activity->learnt_scans < UNCLIPPED_SCANS || loudness < 1) {
        activity->loud_scans = 0;
        return 0;
    }
    const double longest = is_summed ? LONGEST_STEP_SCANS : activity->longest_pulse_scans;
    activity->loud_scans++;
    return (activity->loud_scans > longest ? FLOOD_COUNTS_PER_SAMPLE : activity->loud_scans == 1) +
           (uint64_t)(loudness / LOUDNESS_PER_COUNT);
}

uint64_t activity_count(struct activity *activity, const struct block *block, bool is_quiet)
{
    struct detector *detector = &activity->detector;
    if (detector->acquisition.mode != DETECTOR_ANALOG)
        return block_count_photons(block, detector->acquisition.mode);
    if (activity->learnt_scans == 0) {
        activity->learnt_scans = 1;
        activity->level_codes = detector->previous_code = detector->sign * block->detector_codes[0];
        discriminator_begin(&detector->discriminator, activity->level_codes);
    }
    uint64_t counts = 0;
    for (size_t i = 0; i < block->scan_count; i++) {
        const int32_t code = block->detector_codes[i];
        counts += detector->signal == SIGNAL_PULSES
                      ? count_pulse(activity, code)
                      : count_charge(activity, detector->sign * code, is_quiet);
    }
    return counts;
}
