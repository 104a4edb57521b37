#include "daemon/analysis/pulses/discriminator.h"

#include <math.h>

#define BASELINE_SAMPLES 256.0 /* The time constant of its tracking. */

void discriminator_begin(struct discriminator *discriminator, double baseline)
{
    discriminator->baseline = discriminator->previous = discriminator->foot = baseline;
    discriminator->is_armed = true;
    discriminator->busy_samples = 0;
}

/* Pulses only go upward, so all that lies below is baseline too. */
static void track_baseline(struct discriminator *d, double sample)
{
    const bool is_quiet = d->is_armed && sample < d->baseline + d->threshold / 2;
    d->busy_samples = is_quiet ? 0 : d->busy_samples + 1;
    if (is_quiet || d->busy_samples > DISCRIMINATOR_LONGEST_EXCURSION)
        d->baseline += (sample - d->baseline) / BASELINE_SAMPLES;
}

bool discriminator_step(struct discriminator *d, double sample, double *samples_ago)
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
        /* The foot follows a slow rise, which is no pulse. */
        d->foot = sample < d->foot ? sample : d->foot + (sample - d->foot) / BASELINE_SAMPLES;
    } else if (sample > d->peak) {
        d->peak = sample;
    } else if (sample < d->peak - d->hysteresis ||
               d->busy_samples > DISCRIMINATOR_LONGEST_EXCURSION) {
        d->is_armed = true;
        d->foot = sample;
    }
    track_baseline(d, sample);
    d->previous = sample;
    return fires;
}
