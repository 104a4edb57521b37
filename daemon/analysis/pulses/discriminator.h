/* Finds pulses in a sampled waveform that goes upward from a drifting baseline. A pulse is a rise
 * by the threshold, from the baseline or from the tail of the pulse before. */
#pragma once

#include <stdbool.h>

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

void discriminator_begin(struct discriminator *discriminator, double baseline);

/* Whether a pulse began since the last sample; if so `*samples_ago`, from 0 to 1, says when. */
bool discriminator_step(struct discriminator *discriminator, double sample, double *samples_ago);
