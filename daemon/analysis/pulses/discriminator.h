/* Finds pulses in a sampled waveform that goes upward from a drifting baseline. A pulse is a rise
 * by the threshold, from the baseline or from the tail of the pulse before. It is all inline,
 * as it runs for every sample. */
#pragma once

#include <math.h>
#include <stdbool.h>

#define DISCRIMINATOR_BASELINE_SAMPLES 256.0 /* The time constant of its tracking. */

/* After so many samples away from it, the baseline has moved. */
enum {
    DISCRIMINATOR_LONGEST_EXCURSION = 1 << 14
};

/* Set the first two, in the unit of the samples, then call discriminator_begin. */
struct discriminator {
    double threshold;
    double hysteresis; /* The fall from a peak after which another pulse can begin. */

    double baseline, previous;
    bool is_armed;
    double
        foot; /* Armed: the lowest sample since the last peak. Otherwise: where the pulse began. */
    double peak;           /* Of the last pulse. */
    unsigned busy_samples; /* Since the signal was last at the baseline. */
};

static inline void discriminator_begin(struct discriminator *discriminator, double baseline)
{
    discriminator->baseline = discriminator->previous = discriminator->foot = baseline;
    discriminator->is_armed = true;
    discriminator->busy_samples = 0;
}

/* Pulses only go upward, so all that lies below is baseline too. */
static inline void discriminator_track_baseline(struct discriminator *d, double sample)
{
    const bool is_quiet = d->is_armed && sample < d->baseline + d->threshold / 2;
    d->busy_samples = is_quiet ? 0 : d->busy_samples + 1;
    if (is_quiet || d->busy_samples > DISCRIMINATOR_LONGEST_EXCURSION)
        d->baseline += (sample - d->baseline) / DISCRIMINATOR_BASELINE_SAMPLES;
}

/* Whether a pulse began since the last sample; if so `*samples_ago`, from 0 to 1, says when. */
static inline bool discriminator_step(struct discriminator *d, double sample, double *samples_ago)
{
    /* An undershoot is no foot to rise from, or ringing would count. */
    const double foot = d->foot > d->baseline ? d->foot : d->baseline;
    const double level = foot + d->threshold;
    const bool fires = d->is_armed && sample >= level;
    if (fires) {
        *samples_ago =
            sample > d->previous ? fmin((sample - level) / (sample - d->previous), 1) : 0;
        d->is_armed = false;
        d->foot = foot;
        d->peak = sample;
    } else if (d->is_armed) {
        /* The foot follows a slow rise, which is no pulse, and any fall at once. */
        const double risen = d->foot + (sample - d->foot) / DISCRIMINATOR_BASELINE_SAMPLES;
        d->foot = sample < risen ? sample : risen;
    } else if (sample > d->peak) {
        d->peak = sample;
    } else if (sample < d->peak - d->hysteresis ||
               d->busy_samples > DISCRIMINATOR_LONGEST_EXCURSION) {
        d->is_armed = true;
        d->foot = sample;
    }
    discriminator_track_baseline(d, sample);
    d->previous = sample;
    return fires;
}
