/* The power spectrum of a signal's fluctuations about its smooth mean, over a stretch of a shot. */
#pragma once

#include "tools/cli/calibrate/totals.h"

enum {
    BANDS_PER_OCTAVE = 4,
    BANDS = 16 * BANDS_PER_OCTAVE,
    FIRST_MODE = 5 /* Slower cosines are taken for the mean. */
};

/* Sums over the cosines whose frequencies fall in a band. */
struct band {
    double modes;
    double angle; /* Radians per cell. */
    double power; /* 1 for each mode, if the counts are Poisson's. */
};

/* Band i begins at an angle of pi 2^((i - BANDS) / BANDS_PER_OCTAVE). */
struct spectrum {
    double cell_s;
    double growth_per_s; /* Of the logarithm of the mean. */
    struct band bands[BANDS];
};

/* Takes the totals from `from_s` to at most `to_s`, less a baseline, in cells of at least
 * `least_cell_s`. It leaves the spectrum alone if the stretch is too short, or has no smooth mean.
 */
void spectrum_measure(const struct totals *totals, double baseline_per_s, double from_s,
                      double to_s, double least_cell_s, struct spectrum *spectrum);
